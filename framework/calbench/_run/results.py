"""Results as a run stores them, and as `results.json` gives them."""

from dataclasses import dataclass, field
from typing import Literal

from calbench._text import Text
from calbench._uncertainty.budget_line import BudgetLine as BudgetLine
from calbench._uncertainty.not_evaluated import NotEvaluated

Status = Literal["measured", "over_range", "skipped", "pending", "undefined"]
Conformity = Literal["pass", "conditional_pass", "conditional_fail", "fail"]


@dataclass(frozen=True, kw_only=True, slots=True)
class Reported:
    """The digits that go on paper. `value` may be a display such as ">70"."""

    value: str | None = None
    U: str | None = None
    reference: str | None = None
    error: str | None = None
    U_pct: str | None = None
    k: str | None = None


@dataclass(frozen=True, kw_only=True, slots=True)
class AppliedCorrection:
    """One correction at one point. The raw value and all corrections add up to the value.

    source:       the certificates, or the run's own readings, that it comes from.
    standards:    the ids of the standards whose certified values it takes.
    plane:        where the corrected result holds.
    to_value:     what it adds to the value, in the point's unit.
    to_reference: what it adds to the standard value; None if the measurand has none.
    """

    id: str
    name: Text
    source: Text
    standards: tuple[str, ...] = ()
    plane: Text | None = None
    to_value: float | None = None
    to_reference: float | None = None


@dataclass(frozen=True, kw_only=True, slots=True)
class Point:
    """One value of a measurand. Numbers are unrounded and in `unit`.

    covariance: what correlation adds to the sum of the squared contributions.
    details:    the measurand's intermediate values, as digits; a typed input as it was read.
    readings:   the ids of the readings that it rests on.
    questioned: a typed number behind it gives an error that is hard to believe.
    raw_value, raw_reference: the two before the `corrections`; None if there are none.
    bound:      the lowest and highest that the value can be, where only that is reported.
    not_evaluated: the terms that U leaves out. They are advice, so points that differ in nothing
                else are equal, and a review of one stands for the other.
    """

    measurand: str
    where: dict[str, str | float]
    unit: str
    status: Status
    value: float | None = None
    reference: float | None = None
    error: float | None = None
    limits: tuple[float | None, float | None] = (None, None)
    within_limits: bool | None = None
    conformity: Conformity | None = None
    uc: float | None = None
    dof: float | None = None
    k: float | None = None
    U: float | None = None
    reported: Reported = Reported()
    budget: tuple[BudgetLine, ...] = ()
    covariance: float = 0.0
    details: dict[str, str | None] = field(default_factory=dict)
    readings: tuple[str, ...] = ()
    questioned: bool = False
    notes: tuple[Text, ...] = ()
    raw_value: float | None = None
    raw_reference: float | None = None
    corrections: tuple[AppliedCorrection, ...] = ()
    bound: tuple[float | None, float | None] | None = None
    not_evaluated: tuple[NotEvaluated, ...] = field(default=(), compare=False)


def lacks_uncertainty(point: Point) -> bool:
    """Whether the point has a value but no U. A bound needs no U."""
    return point.status == "measured" and point.U is None and point.bound is None
