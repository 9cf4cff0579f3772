import math
from dataclasses import replace
from fractions import Fraction
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calbench._evaluate.reporting import RAISED_TO_CMC, RULES, VERDICTS, report
from calbench._lab.job import DecisionRule
from calbench._lab.settings import Policy
from calbench._run.results import Conformity, Point, Reported

OPTIONS = {
    "policy": Policy(), "as_read": None, "nominal": None, "relative": False, "cmc": None,
    "rule": None,
}  # fmt: skip
HALF_EVEN = Policy(uncertainty_rounding="half_even")


def reported(value, U, reference=None, limits=(None, None), k=2, **options):
    point = Point(
        measurand="m", where={}, unit="V", status="measured", value=value, U=U, k=k,
        reference=reference, error=None if reference is None else value - reference, limits=limits,
    )  # fmt: skip
    return report(point, **OPTIONS | options)


def test_a_computed_value_against_a_tables_figure():
    point = reported(34.4123, 2.387, 34.29, nominal="34.29", relative=True)
    assert point.reported == Reported(
        value="34.4", U="2.4", reference="34.29", error="0.1", U_pct="7.0", k="2"
    )
    assert (point.value, point.U, point.within_limits, point.notes) == (34.4123, 2.387, None, ())


def test_an_indication_keeps_its_digits():
    point = reported(533, 2.39, 533.04, as_read="533", k=2.7764)
    assert point.reported == Reported(
        value="533", U="2.4", reference="533.0", error="0.0", k="2.78"
    )


def test_one_digit_half_even():
    policy = Policy(uncertainty_digits=1, uncertainty_rounding="half_even")
    assert reported(1250, 149, policy=policy).reported == Reported(value="1200", U="100", k="2")


def test_the_error_is_rounded_once_though_the_columns_then_differ():
    shown = reported(10.14, 1.2, 10.06).reported
    assert (shown.value, shown.reference, shown.error) == ("10.1", "10.1", "0.1")


@given(st.integers(-9999, 9999), st.integers(-9999, 9999), st.sampled_from([0, 1, 49, 50, 51]))
def test_an_indication_less_the_printed_reference_is_the_printed_error(read, tenths, rest):
    reference = (100 * tenths + rest) / 1000
    shown = reported(read / 10, 1.2, reference, as_read=f"{read / 10:.1f}").reported
    assert Fraction(shown.value) - Fraction(shown.reference) == Fraction(shown.error)


def test_a_tie_is_half_even_where_the_columns_do_not_decide():
    assert reported(5.25, 1.2, 5.0, as_read="5.25").reported.error == "0.2"
    assert reported(5.25, 1.2, 5.0, as_read="5.25 V").reported.error == "0.2"


@pytest.mark.parametrize("U", [None, math.nan])
def test_without_a_u_there_are_five_digits_and_no_verdict(U):
    point = reported(81.23456, U, 80, (75, None), rule="simple_acceptance", cmc=1, relative=True)
    assert point.reported == Reported(value="81.235", reference="80.000", error="1.235")
    assert (point.within_limits, point.conformity, point.notes) == (True, None, ())


def test_a_u_of_zero_does_not_round_the_value_away():
    assert reported(0.123456, 0).reported == Reported(value="0.12346", U="0", k="2")


def test_a_value_of_zero_has_no_relative_u():
    assert reported(0, 0.1, relative=True).reported == Reported(value="0.00", U="0.10", k="2")


def test_a_point_that_was_not_measured_is_left_as_it_is():
    point = Point(
        measurand="m", where={}, unit="V", status="over_range", reported=Reported(value=">70")
    )
    assert report(point, **OPTIONS) == point


def test_the_cmc_raises_only_what_is_reported():
    point = reported(-50.126, 0.34, cmc=1.5, relative=True)
    assert point.reported == Reported(value="-50.1", U="1.5", U_pct="3.0", k="2")
    assert (point.U, point.notes) == (0.34, (RAISED_TO_CMC,))
    assert report(point, **OPTIONS | {"cmc": 1.5}).notes == (RAISED_TO_CMC,)


@pytest.mark.parametrize("cmc", [0.1, 0.34, 0.1 + 0.24, math.nan])
def test_a_cmc_that_is_met_changes_nothing(cmc):
    assert reported(5, 0.335, cmc=cmc) == reported(5, 0.335)


@pytest.mark.parametrize(("U", "cmc"), [(0.05, 0.125), (0.124, 0.121)])
def test_half_even_never_takes_u_below_the_cmc(U, cmc):
    point = reported(5, U, cmc=cmc, policy=HALF_EVEN)
    assert (point.reported.U, point.notes) == ("0.13", (RAISED_TO_CMC,))


@pytest.mark.parametrize(
    ("value", "limits", "within"),
    [
        (0.1 + 0.2, (None, 0.3), True),
        (0.3, (0.1 + 0.2, None), True),
        (1000.3 - 1000.1, (0.2, 0.2), True),
        (0.3000001, (None, 0.3), False),
        (0.2999999, (0.3, math.nan), False),
        (0, (0, 1), True),
        (1, (math.nan, math.inf), None),
    ],
)
def test_limits_are_inclusive_and_take_the_unrounded_value(value, limits, within):
    assert reported(value, 0.1, limits=limits).within_limits is within


def test_a_very_precise_measurement_is_judged_as_precisely():
    assert not reported(1e7 + 2e-5, 1e-6, limits=(None, 1e7 + 1e-5)).within_limits


@pytest.mark.parametrize(
    ("inside", "verdicts"),
    [
        (0.31, ("pass", "pass", "pass")),
        (0.3, ("pass", "pass", "pass")),
        (0.299, ("pass", "fail", "conditional_pass")),
        (0, ("pass", "fail", "conditional_pass")),
        (-0.001, ("fail", "fail", "conditional_fail")),
        (-0.3, ("fail", "fail", "conditional_fail")),
        (-0.301, ("fail", "fail", "fail")),
    ],
)
@pytest.mark.parametrize("uncertainty", [{"U": 0.291}, {"U": 0.01, "cmc": 0.3}])
def test_decision_rules_use_the_reported_u(inside, verdicts, uncertainty):
    for value, limits in [
        (60.7 - inside, (55.1, 60.7)),
        (55.1 + inside, (55.1, 60.7)),
        (-0.7 - inside, (None, -0.7)),
        (55.1 + inside, (55.1, None)),
    ]:
        found = [
            reported(value, limits=limits, rule=rule, **uncertainty).conformity
            for rule in ("simple_acceptance", "guard_band", "four_outcomes")
        ]
        assert tuple(found) == verdicts


def test_nothing_passes_a_guard_band_wider_than_the_tolerance():
    assert reported(0, 2, limits=(-1, 1), rule="guard_band").conformity == "fail"


def test_no_verdict_without_a_rule_or_a_limit():
    judged = reported(0, 0.1, limits=(-1, 1), rule="guard_band")
    assert report(judged, **OPTIONS) == replace(judged, conformity=None) != judged
    assert reported(0, 0.1, rule="guard_band").conformity is None


def test_every_rule_and_verdict_has_its_words():
    assert tuple(RULES) == get_args(DecisionRule)
    assert tuple(VERDICTS) == get_args(Conformity)
