"""The limits that a chosen set of requirements gives one point."""

import math
from typing import NamedTuple

from calbench._evaluate.reporting import CONTRADICTION, NO_LIMIT
from calbench._lab.requirements import Interval, Place, Requirements, intersect, is_empty
from calbench._text import Text


class Limits(NamedTuple):
    """The lowest and the highest value allowed. `notes` say why there are none."""

    interval: Interval = (None, None)
    notes: tuple[Text, ...] = ()


def find_limits(
    chosen: Requirements, measurand: str, place: Place, value: float | None, reference: float | None
) -> Limits:
    if not (rows := chosen.list_rows(measurand, place)):
        return Limits(notes=(NO_LIMIT,))
    known = [math.nan if number is None else number for number in (value, reference)]
    intervals = [row.find_interval(place, *known) for row in rows]
    if any(math.isnan(limit or 0) for interval in intervals for limit in interval):
        return Limits()
    strictest = intersect(intervals)
    # A percentage of zero leaves no room, though its row contradicts no other.
    contradicts = is_empty(strictest) and strictest not in intervals
    return Limits(notes=(CONTRADICTION,)) if contradicts else Limits(strictest)
