"""Compare stored results with re-evaluated ones. Differences in wording are ignored."""

from collections.abc import Sequence
from dataclasses import fields, is_dataclass, replace

from calbench._run.results import Point
from calbench._text import Text, says_the_same


def is_same_point(stored: Point, present: Point) -> bool:
    """Whether the two have the same numbers and the same notes."""
    return (
        len(stored.notes) == len(present.notes)
        and all(map(says_the_same, stored.notes, present.notes))
        and _agree(replace(stored, notes=()), replace(present, notes=()))
    )


def are_same_points(stored: Sequence[Point], present: Sequence[Point]) -> bool:
    return len(stored) == len(present) and all(map(is_same_point, stored, present))


def _agree(old: object, new: object) -> bool:
    """Compare recursively. A text without a code is only a label, and is ignored."""
    if isinstance(old, Text) and isinstance(new, Text):
        return not (old.code and new.code) or says_the_same(old, new)
    if isinstance(old, tuple) and isinstance(new, tuple):
        return len(old) == len(new) and all(map(_agree, old, new))
    if is_dataclass(old) and type(old) is type(new):
        compared = (field.name for field in fields(old) if field.compare)
        return all(_agree(getattr(old, name), getattr(new, name)) for name in compared)
    return old == new
