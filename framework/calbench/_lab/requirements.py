"""A named set of limits, which a job may choose in place of its specification's."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from calbench._declare.fields import Real, Table, Words, choose
from calbench._lab.job import Named
from calbench._text import CalbenchError, Text

Basis = Literal["value", "error", "percent_of_reference", "percent_of_reading"]
Place = Mapping[str, str | float]
Interval = tuple[float | None, float | None]

BASES: dict[Basis, Text] = {
    "value": Text("Value", "测得值"),
    "error": Text("Error", "误差"),
    "percent_of_reference": Text("% of reference", "参考值的 %"),
    "percent_of_reading": Text("% of reading", "示值的 %"),
}
_SLACK = 1e-9  # 0.15 × 10⁶ must be in a band that begins at 150 000


class Limit(BaseModel):
    """One row of a measurand's limits. Its other keys say at which points it holds.

    Each of those is a word, a number, or a band [from, to] that includes both its edges.
    low_end, high_end: the limit at the band's far edge. It slopes with the logarithm of the key.
    plus:              widens a limit in percent by this much, in the measurand's unit.
    """

    model_config = ConfigDict(extra="allow", frozen=True, allow_inf_nan=False)
    __pydantic_extra__: dict[str, float | str | tuple[float, float]]

    on: Basis
    low: Real | None = None
    high: Real | None = None
    low_end: Real | None = None
    high_end: Real | None = None
    plus: Annotated[Real, Field(ge=0)] = 0

    @property
    def where(self) -> Mapping[str, float | str | tuple[float, float]]:
        return self.__pydantic_extra__

    @property
    def bands(self) -> dict[str, tuple[float, float]]:
        return {key: at for key, at in self.where.items() if isinstance(at, tuple)}

    @property
    def is_sloping(self) -> bool:
        return (self.low_end, self.high_end) != (None, None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if wrong := self._check_limits() or self._check_bands():
            raise ValueError(CalbenchError(wrong))  # so that pydantic lists it under this row
        return self

    def _check_limits(self) -> Text | None:
        sides = (self.low, self.low_end), (self.high, self.high_end)
        if any(start is None and end is not None for start, end in sides):
            return Text(
                "a sloping limit needs its value at the band's start too.",
                "斜线限值还须给出区间起点处的数值。",
            )
        if (self.low, self.high) == (None, None):
            return Text("give a lower limit, an upper limit, or both.", "请至少给出下限或上限。")
        if any(is_empty(self._slide(share)) for share in (0, 1)):
            return Text(
                "the lower limit must be below the upper one. For ±1, give -1 and 1.",
                "下限必须小于上限。±1 应填写 -1 和 1。",
            )
        if self.plus and self.on in ("value", "error"):
            return Text(
                "only a limit in percent takes a fixed part.", "只有百分数限值才能附加固定项。"
            )
        return None

    def _check_bands(self) -> Text | None:
        starts = [start for start, _ in self.bands.values()]
        if any(start >= end for start, end in self.bands.values()):
            return Text("a band must end above its start.", "区间的终点必须大于起点。")
        if self.is_sloping and (len(starts) != 1 or starts[0] <= 0):
            return Text(
                "a sloping limit needs exactly one band, which begins above zero.",
                "斜线限值须有且只有一个区间，且起点大于零。",
            )
        return None

    def holds_at(self, place: Place) -> bool:
        return all(key in place and _includes(at, place[key]) for key, at in self.where.items())

    def find_interval(self, place: Place, value: float, reference: float) -> Interval:
        """The lowest and the highest value that this row allows at a point."""
        share = 0.0
        if self.is_sloping:
            ((key, (start, end)),) = self.bands.items()
            share = min(max(math.log(float(place[key]) / start) / math.log(end / start), 0), 1)
        low, high = self._slide(share)
        zero = 0 if self.on == "value" else reference
        whole = {"percent_of_reference": reference, "percent_of_reading": value}.get(self.on)
        unit = 1 if whole is None else abs(whole) / 100
        return (
            None if low is None else zero + low * unit - self.plus,
            None if high is None else zero + high * unit + self.plus,
        )

    def _slide(self, share: float) -> Interval:
        """Both limits as stated, at this share of the way along the band."""
        low, high = (
            start if start is None or end is None else start * (1 - share) + end * share
            for start, end in ((self.low, self.low_end), (self.high, self.high_end))
        )
        return low, high


class Requirements(Table):
    """A file in `requirements/`. `limits` has the rows of each measurand, by its id."""

    name: Named
    name_en: Words = ""
    source: Named
    plugin: Named
    limits: Annotated[
        dict[str, Annotated[tuple[Limit, ...], Field(min_length=1)]], Field(min_length=1)
    ]

    @property
    def title(self) -> Text:
        return Text(self.name_en or self.name, self.name)

    @property
    def citation(self) -> Text:
        text = Text("{name} (source: {source})", "{name}（来源：{source}）")
        return text.format(name=self.title, source=self.source)

    def list_rows(self, measurand: str, place: Place) -> list[Limit]:
        return [row for row in self.limits.get(measurand, ()) if row.holds_at(place)]


def intersect(intervals: Iterable[Interval]) -> Interval:
    """What all of them allow: on each side, the strictest limit."""
    listed = list(intervals)
    return (
        max((low for low, _ in listed if low is not None), default=None),
        min((high for _, high in listed if high is not None), default=None),
    )


def find_unmatched(rows: Iterable[Limit], key: str, found: Collection[str | float]) -> list[str]:
    """What the rows state for this key, and none of the values `found` matches."""
    stated = dict.fromkeys(row.where[key] for row in rows if key in row.where)
    return [spell_word(each) for each in stated if not any(_includes(each, at) for at in found)]


def is_empty(interval: Interval) -> bool:
    low, high = interval
    return low is not None and high is not None and low >= high


def spell_word(stated: object) -> str:
    """A word such as 12 is read from a file as a number."""
    return f"{stated:.10g}" if isinstance(stated, float) else str(stated)


def _includes(stated: float | str | tuple[float, float], at: str | float) -> bool:
    if isinstance(at, str) or isinstance(stated, str):
        return choose(spell_word(stated), [spell_word(at)]) == spell_word(at)
    start, end = stated if isinstance(stated, tuple) else (stated, stated)
    return start - _SLACK * abs(start) <= at <= end + _SLACK * abs(end)
