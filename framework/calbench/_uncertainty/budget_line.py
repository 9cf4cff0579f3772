"""One line of an evaluated budget. Runs store it, so it needs no numpy."""

from dataclasses import dataclass
from typing import Literal

from calbench._text import Text


@dataclass(frozen=True, kw_only=True, slots=True)
class BudgetLine:
    """One component at one point: contribution = |sensitivity| × limit / divisor.

    `limit` is a half-width, a standard deviation or an expanded uncertainty, in the unit of the
    input that it acts on; `percent` is the figure that it came from, if that was relative.
    `basis` says where a repeatability came from. Numbers are None where the lab states no figure.
    """

    name: str
    source: Text
    distribution: Literal["normal", "rectangular", "triangular", "arcsine", "type_a"]
    limit: float | None
    divisor: float
    sensitivity: float | None
    contribution: float | None
    counted: bool
    dof: float | None = None
    percent: float | None = None
    basis: Text | None = None
