"""The pages on which the operator types the cable analyzer's displays."""

import pytest

from benches import Scripted, Workplace, assert_true_values
from calbench._execute.prompts import Connect, Enter, Question
from calbench._readings.sheets import sheets


@pytest.fixture
def place(tmp_path):
    return Workplace(tmp_path, "cable_analyzer")


def grids(operator):
    """Each page's tables, but for the inspection's."""
    return [sheets(prompt.readings) for prompt in operator.asked(Enter) if prompt.setup.wires]


def test_the_loop_resistance_takes_two_pages_for_each_pair(place):
    operator = Scripted()
    run = place.run(operator, items=["loop_resistance"])
    assert (len(operator.asked(Connect)), len(grids(operator))) == (4, 4)
    [table] = grids(operator)[0]
    assert [row.zh for row in table.rows] == [f"置于 {n} Ω" for n in (0, 5, 10, 50, 100, 540)]
    assert not operator.asked(Question)
    assert_true_values(run, place.simulation, share_of_u=1)


@pytest.mark.parametrize(
    ("address", "pages", "rows"),
    [
        ('"manual"', 6, ["Set to 0 dB", "Set to 20 dB"]),
        ('"TCPIP::127.0.0.1::5026::SOCKET"', 12, ["0 dB"]),
    ],
)
def test_only_an_attenuator_that_is_turned_by_hand_has_a_series(place, address, pages, rows):
    place.edit("standards", '"TCPIP::127.0.0.1::5026::SOCKET"', address)
    operator = Scripted()
    options = {"method": "main", "frequencies_mhz": [100, 250], "attenuations_db": [20]}
    run = place.run(operator, items=["next"], options=options)
    [table] = grids(operator)[0]
    assert (len(grids(operator)), [row.en for row in table.rows]) == (pages, rows)
    assert_true_values(run, place.simulation, share_of_u=1)
