"""Lay out a plot of points with their U, their nominal curve and their limits."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

from calbench._text import Text

Scale = Literal["linear", "logarithmic", "places"]
_Axis = Callable[[float], float]  # from a value to a position in the picture
LEFT, RIGHT, TOP, BOTTOM = 52, 408, 10, 206
_MOST_LABELS = 10  # in two rows


@dataclass(frozen=True)
class Mark:
    """One point. `guides` are its nominal value and its lower and upper limits."""

    x: float
    y: float
    U: float | None
    guides: tuple[float | None, float | None, float | None]
    troubled: bool
    link: str
    name: Text


@dataclass(frozen=True)
class Dot:
    """A mark in the picture's own units, with the ends of its bar of U."""

    mark: Mark
    x: float
    y: float
    top: float
    bottom: float


@dataclass(frozen=True)
class Plot:
    """`nominal` and `limits` are SVG paths; a tick is a place and its label."""

    title: Text
    x_title: Text
    y_title: Text
    x_ticks: list[tuple[float, Text]]
    y_ticks: list[tuple[float, str]]
    curves: list[tuple[Text, list[Dot]]]
    nominal: str
    limits: str
    joined: bool
    staggered: bool
    frame: tuple[int, int, int, int] = (LEFT, RIGHT, TOP, BOTTOM)


def plot(
    title: Text,
    x_title: Text,
    y_title: Text,
    curves: Sequence[tuple[Text, Sequence[Mark]]],
    scale: Scale,
    places: Sequence[Text] = (),
) -> Plot:
    """On a scale of `places`, a mark's x is the index of its place."""
    marks = [mark for _, own in curves for mark in own]
    across, x_ticks = _make_x_axis([mark.x for mark in marks], scale, places)
    heights = [mark.y + side * (mark.U or 0) for mark in marks for side in (-1, 1)]
    levels = _choose_ticks(heights + [g for mark in marks for g in mark.guides if g is not None])
    up = _make_linear_axis(levels[0], levels[-1], BOTTOM, TOP)

    ordered = [sorted(own, key=lambda mark: mark.x) for _, own in curves]
    placed = [
        (name, _place_dots(ordered[n], _find_offset(n, ordered), across, up))
        for n, (name, _) in enumerate(curves)
    ]

    def draw_guides(*which: int) -> str:
        lines = (
            [(across(m.x), None if (g := m.guides[index]) is None else up(g)) for m in own]
            for index in which
            for own in ordered
        )
        paths = (path for line in lines for path in _draw_paths(line, joined=scale != "places"))
        return "".join(dict.fromkeys(paths))

    return Plot(
        title,
        x_title,
        y_title,
        x_ticks,
        [(up(level), _format_tick(level)) for level in levels],
        placed,
        draw_guides(0),
        draw_guides(1, 2),
        joined=scale != "places",
        staggered=scale == "places" and len(x_ticks) > 4,
    )


def _find_offset(number: int, curves: Sequence[Sequence[Mark]]) -> float:
    """How far to shift a curve sideways, so that curves which agree do not hide each other."""
    shared = [n for n, other in enumerate(curves) if n == number or _overlap(curves[number], other)]
    return (shared.index(number) - (len(shared) - 1) / 2) * min(4, 24 / len(shared))


def _place_dots(marks: Sequence[Mark], offset: float, across: _Axis, up: _Axis) -> list[Dot]:
    return [
        Dot(m, round(across(m.x) + offset, 1), up(m.y), up(m.y + (m.U or 0)), up(m.y - (m.U or 0)))
        for m in marks
    ]


def _overlap(one: Sequence[Mark], other: Sequence[Mark]) -> bool:
    common = {mark.x for mark in one} & {mark.x for mark in other}
    return 2 * len(common) > min(len(one), len(other))


def _draw_paths(line: Sequence[tuple[float, float | None]], *, joined: bool) -> Iterator[str]:
    """No line crosses a place that has no value, and a value alone is a short bar."""
    for lacking, group in groupby(line, key=lambda xy: xy[1] is None):
        stretch = [] if lacking else list(group)
        if joined and len(stretch) > 1:
            yield "M" + "L".join(f"{x} {y}" for x, y in stretch)
        else:
            yield from (f"M{x - 14:.1f} {y}h28" for x, y in stretch)


def _make_x_axis(
    xs: Sequence[float], scale: Scale, places: Sequence[Text]
) -> tuple[_Axis, list[tuple[float, Text]]]:
    if scale == "places":
        across = _make_linear_axis(-0.5, len(places) - 0.5, LEFT, RIGHT)
        every = math.ceil(len(places) / _MOST_LABELS)
        return across, [(across(n), name) for n, name in enumerate(places)][::every]
    if scale == "linear":
        ticks = _choose_ticks(xs)
        across = _make_linear_axis(ticks[0], ticks[-1], LEFT + 14, RIGHT - 14)
    else:
        low, high = math.log10(min(xs)), math.log10(max(xs))
        on_logarithms = _make_linear_axis(low, high, LEFT + 16, RIGHT - 16)

        def across(x: float) -> float:
            return on_logarithms(math.log10(x))

        multiples = (1,) if high - low > 2.5 else (1, 2, 5)
        decades = range(math.floor(low), math.ceil(high) + 1)
        ticks = [t for d in decades for m in multiples if min(xs) <= (t := m * 10.0**d) <= max(xs)]
        ticks = ticks if len(ticks) > 1 else sorted({min(xs), max(xs)})
    return across, [(across(tick), Text.same(_format_tick(tick))) for tick in ticks]


def _make_linear_axis(low: float, high: float, start: float, end: float) -> _Axis:
    def place(value: float) -> float:
        share = (value - low) / (high - low) if high > low else 0.5
        return round(start + share * (end - start), 1)

    return place


def _choose_ticks(values: Sequence[float]) -> list[float]:
    """Up to seven round numbers, evenly spaced, that take in all the values."""
    low, high = min(values), max(values)
    if high - low <= 1e-9 * max(abs(low), abs(high), 1e-100):
        low, high = low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)
    decade = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(m * decade for m in (1, 2, 5, 10, 20) if (high - low) / (m * decade) <= 5)
    return [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _format_tick(number: float) -> str:
    return f"{number:z.10g}".replace("-", "−")
