"""A plugin's `Points`, spelt out: each point's place, and the values of readings that it takes."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from calbench._declare.measurands import Array, Measurand, Points
from calbench._declare.readings import Number, Pick, Sweep
from calbench._text import Text

Where = dict[str, str | float]


@dataclass(frozen=True)
class Tap:
    """One value of one reading."""

    reading: Number | Sweep
    index: int = 0


@dataclass(frozen=True, eq=False)
class Series:
    """Points that are evaluated together.

    places:    the keys of `where` as functions get them: a word, or an array.
    taps:      for each input that comes from readings, a row for each repeat, a tap for each point.
    results:   the inputs that are other measurands.
    """

    measurand: Measurand
    where: tuple[Where, ...]
    places: Mapping[str, str | Array]
    taps: Mapping[str, Sequence[Sequence[Tap]]]
    results: Mapping[str, Measurand]
    constants: Mapping[str, Array]
    readings: Mapping[str, Number | Sweep]

    def behind(self, point: int) -> list[Number | Sweep]:
        """The readings of one point."""
        taps = (row[point] for rows in self.taps.values() for row in rows)
        return list({tap.reading.id: tap.reading for tap in taps}.values())


def repeat(reading: Number | Sweep, number: int) -> Number | Sweep:
    """The same reading, to be taken a second or later time."""
    if number == 1:
        return reading
    again = Text("{name} (repeat {n})", "{name}（第 {n} 次）")
    reading = replace(
        reading, id=f"{reading.id}.repeat-{number}", name=again.format(name=reading.name, n=number)
    )
    if isinstance(reading, Number) and (cell := reading.cell):
        return replace(reading, cell=replace(cell, table=again.format(name=cell.table, n=number)))
    return reading


@cache
def arguments(function: Callable[..., Any]) -> tuple[str, ...]:
    """The names that a measurand's function asks for."""
    parameters = inspect.signature(function).parameters.values()
    return tuple(p.name for p in parameters if p.default is p.empty)


def spell_out(points: Points, repeats_of: Callable[[Number | Sweep], int]) -> Series:
    """Raises ValueError, in the author's terms, where the points do not fit their measurand."""
    measurand = points.measurand
    if unknown := points.where.keys() - {key.id for key in measurand.keys}:
        raise ValueError(f"measurand {measurand.id!r} has no key {min(unknown)!r}")
    sizes = {len(v) for v in points.where.values() if not isinstance(v, str) and np.ndim(v)}  # type: ignore[arg-type]
    if len(sizes) > 1 or 0 in sizes:
        raise ValueError(f"the keys of {measurand.id!r} must have one length, not {sorted(sizes)}")
    count = sizes.pop() if sizes else 1
    columns = {k: np.broadcast_to(v, count) for k, v in points.where.items()}
    columns = {k: v if v.dtype.kind == "U" else v.astype(float) for k, v in columns.items()}
    where = tuple({k: column[n].item() for k, column in columns.items()} for n in range(count))

    taps, results, constants = {}, {}, {}
    for name, given in points.inputs.items():
        if isinstance(given, Measurand):
            results[name] = given
        elif row := _taps(given, where):
            times = repeats_of(row[0].reading)
            again = {
                (id, n): repeat(reading, n)
                for id, reading in {tap.reading.id: tap.reading for tap in row}.items()
                for n in range(1, times + 1)
            }
            taps[name] = [
                [Tap(again[tap.reading.id, n], tap.index) for tap in row]
                for n in range(1, times + 1)
            ]
        else:
            constants[name] = np.broadcast_to(np.asarray(given) * 1.0, count)
    _check_arguments(measurand, {*points.inputs, *points.where})
    if unread := {*measurand.weaker, *measurand.weaker.values()} - taps.keys():
        raise ValueError(
            f"`weaker` of measurand {measurand.id!r} names {min(unread)!r}, "
            "which is not among the readings that its points take"
        )
    return Series(
        measurand,
        where,
        {k: v if isinstance(v, str) else columns[k] for k, v in points.where.items()},
        taps,
        results,
        constants,
        {t.reading.id: t.reading for rows in taps.values() for row in rows for t in row},
    )


def _taps(given: object, where: Sequence[Where]) -> list[Tap]:
    if isinstance(given, Number):
        return [Tap(given)] * len(where)
    if isinstance(given, Pick | Sweep):
        sweep = given.sweep if isinstance(given, Pick) else given
        indices: Mapping[object, int] = {place: index for index, place in enumerate(sweep.at)}
        wanted = [given.place if isinstance(given, Pick) else w.get(sweep.axis) for w in where]
        if absent := [place for place in wanted if place not in indices]:
            raise ValueError(f"the sweep {sweep.id!r} has no value at {sweep.axis} = {absent[0]}")
        return [Tap(sweep, indices[place]) for place in wanted]
    if isinstance(given, list | tuple) and given and isinstance(given[0], Number):
        if len(given) != len(where):
            raise ValueError(f"{len(where)} points have {len(given)} numbers, from {given[0].id!r}")
        return [Tap(number) for number in given]
    return []


def _check_arguments(measurand: Measurand, given: set[str]) -> None:
    later = given | {"value", "reference", "job", "uc"}
    functions = [(name, getattr(measurand, name), given) for name in ("formula", "reference")]
    functions += [
        (name, getattr(measurand, name), later)
        for name in ("budget", "limits", "credible", "remarks")
    ]
    for name, function, known in functions:
        if function and (unknown := [a for a in arguments(function) if a not in known]):
            raise ValueError(
                f"the {name} of measurand {measurand.id!r} takes {unknown[0]!r}, "
                f"but its points offer only {', '.join(sorted(known))}"
            )
