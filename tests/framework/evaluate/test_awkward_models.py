"""Angles that straddle the end of their range, and curved formulas, from readings to verdicts."""

from dataclasses import replace
from math import sqrt

import pytest

import gauge
from calbench import normal
from calbench.testing import ExampleLab


@pytest.fixture
def measure(tmp_path, monkeypatch):
    """The point of one reading, with some of the gauge's measurand replaced."""

    def point(typed, level, **changes):
        measurand = replace(gauge.PRESSURE, **changes)
        monkeypatch.setattr(gauge, "PRESSURE", measurand)
        item = replace(gauge.GAUGE.items[0], measurands=[measurand])
        outcome = ExampleLab(replace(gauge.GAUGE, items=[item]), tmp_path).evaluate(
            {f"A.{level}": typed},
            options={"channels": ["A"], "levels": [level]},
            decision_rule="simple_acceptance",
        )
        return outcome.point("pressure")

    return point


ANGLE = {
    "period": 360,
    "limits": lambda level: (level - 2, level + 2),
    "credible": lambda: 10,
    "budget": lambda: [normal("a", gauge.T("a"), 0.1)],
}


@pytest.mark.parametrize(
    ("typed", "nominal", "error", "verdict"),
    [
        ("180", -179, "-1.00", "pass"),
        ("-179.5", 179, "1.50", "pass"),
        ("358", 0, "-2.00", "pass"),
        ("357.9", 0, "-2.10", "fail"),
        ("176", -179, "-5.00", "fail"),
    ],
)
def test_an_angles_error_goes_the_short_way_round(measure, typed, nominal, error, verdict):
    point = measure(typed, nominal, **ANGLE)
    assert (point.reported.value, point.reported.error, point.conformity) == (typed, error, verdict)
    assert not point.questioned


@pytest.mark.parametrize(
    "changes",
    [{"reference": None, "as_read": False}, {"limits": lambda level: (None, level + 2)}],
)
def test_an_angle_with_no_reference_or_with_one_limit(measure, changes):
    assert measure("180", -179, **ANGLE | changes).conformity == "pass"


def curved(power):
    return {
        "formula": lambda shown: shown**power,
        "budget": lambda: [normal("a", gauge.T("a"), 0.1, on="shown")],
        "remarks": None,
    }


def test_a_square_at_zero_has_its_uncertainty_and_a_note(measure):
    point = measure("0", 0, **curved(2))
    assert point.uc == pytest.approx(sqrt(2) * 0.1**2)
    assert [line.name for line in point.budget] == ["a", "second_order"]
    assert "includes its second-order terms" in point.notes[0].en


def test_a_square_near_zero_is_said_to_be_of_first_order(measure):
    assert "may be too small" in measure("0.1", 0, **curved(2)).notes[0].en


def test_a_cube_at_zero_has_no_u_and_no_verdict(measure):
    point = measure("0", 0, **curved(3))
    assert (point.U, point.conformity) == (None, None)
    [note] = point.notes
    assert "too far from linear" in note.en
