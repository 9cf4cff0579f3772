"""Report a measured point: round it, compare it with its limits, and decide conformity."""

import math
from collections.abc import Mapping
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from calbench._lab.job import DecisionRule
from calbench._lab.settings import Policy
from calbench._run.results import Conformity, Point, Reported
from calbench._text import Text
from calbench._uncertainty.angles import turn_towards
from calbench._uncertainty.rounding import (
    EXACT,
    last_place,
    meant,
    printed,
    round_significant,
    round_to_place,
    round_uncertainty,
)

RULES: Mapping[DecisionRule, Text] = {
    "simple_acceptance": Text(
        "Decision rule: simple acceptance, w = 0 (ILAC G8:09/2019, 4.2.1). A result passes if it "
        "is within the limits or on one; otherwise it fails.",
        "判定规则：简单接受，w = 0（ILAC G8:09/2019，4.2.1）。"
        "测得值在限值以内（含限值）判为符合，否则判为不符合。",
    ),
    "guard_band": Text(
        "Decision rule: binary statement with a guard band, w = U (ILAC G8:09/2019, 4.2.2). "
        "A result passes if it is within the limits by at least U; otherwise it fails.",
        "判定规则：带保护带的二元判定，w = U（ILAC G8:09/2019，4.2.2）。"
        "测得值在限值以内且距限值不小于 U 判为符合，否则判为不符合。",
    ),
    "four_outcomes": Text(
        "Decision rule: non-binary statement with a guard band, w = U (ILAC G8:09/2019, 4.2.3). "
        "Pass: within the limits by at least U. Conditional pass: within them by less than U, or "
        "on one. Conditional fail: outside them by at most U. Fail: outside them by more than U.",
        "判定规则：带保护带的非二元判定，w = U（ILAC G8:09/2019，4.2.3）。"
        "测得值在限值以内且距限值不小于 U 为符合；在限值以内（含限值）但距限值小于 U 为有条件符合；"
        "超出限值但不大于 U 为有条件不符合；超出限值大于 U 为不符合。",
    ),
}

VERDICTS: Mapping[Conformity, Text] = {
    "pass": Text("Pass", "符合"),
    "conditional_pass": Text("Conditional pass", "有条件符合"),
    "conditional_fail": Text("Conditional fail", "有条件不符合"),
    "fail": Text("Fail", "不符合"),
}

RAISED_TO_CMC = Text(
    "U is raised to the lab's calibration and measurement capability (CMC)",
    "U 已按实验室的校准和测量能力（CMC）给出",
    code="raised_to_cmc",
)

ONLY_A_BOUND = Text(
    "The readings give only a bound here, so no U is stated",
    "该点只能给出界限值，不给出不确定度",
    code="only_a_bound",
)

NO_LIMIT = Text(
    "The chosen requirements set no limit here, so there is no verdict",
    "所采用的技术要求在该点未规定限值，不作判定",
    code="no_limit",
)
CONTRADICTION = Text(
    "The chosen requirements contradict each other here, so there is no verdict",
    "所采用的技术要求在该点相互矛盾，无法判定",
    code="limits_contradict",
)
JUDGED_BY_BOUND = Text(
    "Every value beyond the bound would have the same verdict",
    "界限以外的任何值判定结果均相同，据此判定",
    code="judged_by_bound",
)

_DIGITS_WITHOUT_U = 5
_DIGITS_OF_A_BOUND = 3


def report(
    point: Point,
    *,
    policy: Policy,
    as_read: str | None,
    nominal: str | None,
    relative: bool,
    cmc: float | None,
    rule: DecisionRule | None,
    period: float | None = None,
) -> Point:
    """The point with `reported`, `within_limits` and `conformity`; unchanged if not measured.

    as_read:  the indication's own digits, which are reported as the value.
    nominal:  the reference's own digits, which are reported as they are.
    relative: U is reported in percent of the value too.
    cmc:      the smallest U that the lab may report here, in the point's unit.
    period:   the value is an angle, and is judged on the turn that its limits are on.
    """
    value = _finite(point.value)
    if point.status != "measured" or value is None:
        return point
    U = U_pct = None
    raised = False
    if (exact := _finite(point.U)) is not None:
        floor = _finite(cmc) or 0.0
        U, raised = _uncertainty(exact, floor, policy)
        if relative and value and math.isfinite(100 * max(exact, floor) / value):
            U_pct, too = _uncertainty(100 * exact / abs(value), 100 * floor / abs(value), policy)
            raised |= too

    shown_value = printed(_rounded(value, U)) if as_read is None else as_read
    shown_reference = nominal
    if nominal is None and (reference := _finite(point.reference)) is not None:
        shown_reference = printed(_rounded(reference, U))
    reported = Reported(
        value=shown_value,
        U=None if U is None else printed(U),
        reference=shown_reference,
        error=_error(point, U, shown_value, shown_reference),
        U_pct=None if U_pct is None else printed(U_pct),
        k=None if U is None or point.k is None else "2" if point.k == 2 else f"{point.k:.2f}",
    )

    margin = _margin(point, _turn_to_limits(point, value, period))
    notes = tuple(note for note in point.notes if note != RAISED_TO_CMC)
    return replace(
        point,
        reported=reported,
        within_limits=None if margin is None else margin >= 0,
        conformity=_conformity(margin, U, rule),
        notes=(*notes, RAISED_TO_CMC) if raised else notes,
    )


def report_bound(point: Point, rule: DecisionRule | None) -> Point:
    """The point as its `bound`, rounded outwards. It has a verdict if the bound settles one."""
    assert point.bound
    low, high, shown = _round_bound(point.bound)
    lowest = -math.inf if point.limits[0] is None else point.limits[0]
    highest = math.inf if point.limits[1] is None else point.limits[1]
    inside = lowest <= float(low) and float(high) <= highest
    settled = point.limits != (None, None) and (inside or low > highest or high < lowest)
    verdict: Conformity = "pass" if inside else "fail"
    return replace(
        point,
        error=None,
        reported=Reported(value=shown, reference=point.reported.reference),
        within_limits=inside if settled else None,
        conformity=verdict if settled and rule else None,
        notes=(*point.notes, ONLY_A_BOUND),
    )


def report_bounded_reference(point: Point) -> Point:
    """An indication whose standard value is only a bound. It has no error."""
    assert point.bound
    return replace(
        point,
        error=None,
        limits=(None, None),
        reported=Reported(value=point.reported.value, reference=_round_bound(point.bound)[2]),
        notes=(*point.notes, ONLY_A_BOUND),
    )


def judge_beyond(point: Point, at_bound: Point, side: float, rule: DecisionRule) -> Point:
    """The point with a verdict, if every error from that of `at_bound` onwards has the same one.

    side: +1 if the error is at least that of `at_bound`, and -1 if it is at most that.
    """
    low, high = at_bound.limits
    ahead = (None, high) if side > 0 else (low, None)
    toward = at_bound if ahead == (None, None) else replace(at_bound, limits=ahead)
    margin = None if at_bound.value is None else _margin(toward, at_bound.value)
    U = Decimal(at_bound.reported.U) if at_bound.reported.U else None
    verdict = _conformity(margin, U, rule)
    if margin is None or verdict != ("pass" if ahead == (None, None) else "fail"):
        return point
    return replace(
        point,
        limits=at_bound.limits,
        within_limits=True if verdict == "pass" else False if margin < 0 else None,
        conformity=verdict,
        notes=(*point.notes, JUDGED_BY_BOUND),
    )


def _round_bound(bound: tuple[float | None, float | None]) -> tuple[Decimal, Decimal, str]:
    """Both ends, and how they are printed."""
    low, high = _outwards(bound[0], ROUND_FLOOR), _outwards(bound[1], ROUND_CEILING)
    shown = [sign + printed(end) for sign, end in ((">", low), ("<", high)) if end.is_finite()]
    return low, high, ", ".join(shown)


def _outwards(end: float | None, rounding: str) -> Decimal:
    """One end of a bound; infinite if it has none on that side."""
    if end is None:
        return Decimal("-inf" if rounding == ROUND_FLOOR else "inf")
    return Context(prec=_DIGITS_OF_A_BOUND, rounding=rounding).create_decimal(f"{end:.12e}")


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None


def _uncertainty(U: float, cmc: float, policy: Policy) -> tuple[Decimal, bool]:
    """The U to report, and whether the CMC raised it."""
    own = round_uncertainty(U, policy.uncertainty_digits, policy.uncertainty_rounding)
    if not cmc or float(own) > cmc:
        return own, False
    # Upward whatever the policy: half-even could take the reported U below the CMC.
    floor = round_uncertainty(cmc, policy.uncertainty_digits, "up")
    return max(own, floor), floor > own


def _rounded(number: float, U: Decimal | None) -> Decimal:
    if U:
        return round_to_place(number, last_place(U))
    return round_significant(number, _DIGITS_WITHOUT_U)


def _error(point: Point, U: Decimal | None, value: str, reference: str | None) -> str | None:
    """The error, rounded once from the unrounded one.

    Half-even goes by parity, which a subtraction changes: 5.1 less 5.05 would print as 5.1, 5.0 and
    0.0. So at a tie, where both neighbours are as near, the one that the columns give is taken.
    """
    if (error := _finite(point.error)) is None:
        return None
    largest = max(abs(_finite(number) or 0.0) for number in (point.value, point.reference))
    place = last_place(U or _rounded(largest, None))
    rounded, unrounded = round_to_place(error, place), meant(error, place)
    other = EXACT.subtract(EXACT.multiply(2, unrounded), rounded)
    if other != rounded and other == round_to_place(other, place) and reference is not None:
        by_columns = EXACT.subtract(_number(value), _number(reference))
        if by_columns == other:
            rounded = round_to_place(other, place)
    return printed(rounded)


def _number(digits: str) -> Decimal:
    try:
        return EXACT.create_decimal(digits)
    except ArithmeticError:
        return Decimal("NaN")


def _turn_to_limits(point: Point, value: float, period: float | None) -> float:
    """An angle nearest to the middle of two limits, or else to its reference."""
    low, high = map(_finite, point.limits)
    middle = _finite(point.reference) if low is None or high is None else (low + high) / 2
    return value if middle is None else float(turn_towards(value, middle, period))


def _margin(point: Point, value: float) -> float | None:
    """How far the value is inside the nearer limit, with a float's error in its favour."""
    low, high = map(_finite, point.limits)
    sides = [(sign, limit) for sign, limit in ((1, low), (-1, high)) if limit is not None]
    margins = []
    for sign, limit in sides:
        size = max(abs(value), abs(limit), abs(_finite(point.reference) or 0.0))
        slack = 1e-11 * size
        if U := _finite(point.U):
            # Keep the allowance for float error far below U, even for very precise results.
            slack = max(min(slack, 1e-6 * U), 4 * math.ulp(size))
        margins.append(sign * (value - limit) + slack)
    return min(margins, default=None)


def _conformity(
    margin: float | None, U: Decimal | None, rule: DecisionRule | None
) -> Conformity | None:
    if margin is None or U is None or rule is None:
        return None
    guard_band = 0.0 if rule == "simple_acceptance" else float(U)
    if margin >= guard_band:
        return "pass"
    if rule != "four_outcomes" or margin < -guard_band:
        return "fail"
    return "conditional_pass" if margin >= 0 else "conditional_fail"
