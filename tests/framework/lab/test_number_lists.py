"""Several numbers typed on one line."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calbench import CalbenchError
from calbench._lab.number_lists import split_numbers


@pytest.mark.parametrize(
    ("typed", "entries"),
    [
        ("2, 5", "2|5"),
        ("2.5", "2.5"),
        ("1,10,100", "1|10|100"),
        ("0.15,0.5,1,30", "0.15|0.5|1|30"),
        ("0.15,1, 30", "0.15|1|30"),
        ("０。１５，１；３０、", "0.15|1|30"),
        ("-10 0\t+10", "-10|0|+10"),
        ("1 MHz, 2 MHz", "1 MHz|2 MHz"),
    ],
)
def test_a_list_that_can_mean_only_one_thing_is_split(typed, entries):
    assert split_numbers(typed) == entries.split("|")


@pytest.mark.parametrize(
    "typed",
    [
        *("2,5", "２，５", "2,5 MHz", "-2,5", "2,5,", "1, 2,5, 10", "0,15; 2,5", "1 2,5,10"),
        *("1,000", "1,100,250", "1,250.5", "500,1,000", "1 000"),
    ],
)
def test_what_may_be_one_number_or_several_is_refused(typed):
    with pytest.raises(CalbenchError, match=r"one value or a list|parts of one number"):
        split_numbers(typed)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(
    st.lists(st.decimals(-2000, 2000, places=2) | st.integers(0, 2000), min_size=1, max_size=6),
    st.sampled_from([", ", " ", ";", "； ", "、", "\t"]),
)
def test_decimal_points_are_read_and_decimal_commas_never_split_a_number(numbers, between):
    entries = list(map(str, numbers))
    typed = between.join(entries)
    assert split_numbers(typed) == entries
    if "." in typed:
        with pytest.raises(CalbenchError):
            split_numbers(typed.replace(".", ","))
