"""Results along a logarithmic key, as curves, with the nominal curve and the limits."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from calbench._declare.measurands import Key
from calbench._export.xlsx.values import Chart, Curve, Digits, words
from calbench._run.results import Point
from calbench._run.snapshot import MeasurandEntry
from calbench._text import Text

XY = tuple[tuple[float, float], ...]


def charts(measurand: MeasurandEntry, points: Sequence[Point]) -> list[Chart]:
    """One chart for each family of curves; an indication is charted as its error."""
    axis = next((key for key in measurand.keys if key.logarithmic), None)
    if axis is None:
        return []
    points = [p for p in points if isinstance(x := p.where.get(axis.id), int | float) and x > 0]
    others = [k for k in measurand.keys if k is not axis and any(k.id in p.where for p in points)]
    series = _series_key(others, axis, points)
    apart = [key for key in others if key is not series]
    families = _grouped(points, apart)
    made = [_chart(measurand, axis, series, apart, family) for family in families]
    spans = sorted(sorted(float(p.where[axis.id]) for p in family) for family in families)
    if len(spans) > 1 and all(lower[-1] <= upper[0] for lower, upper in pairwise(spans)):
        # Families that follow each other along the axis read best as one picture.
        curves = tuple(curve for chart in made for curve in chart.curves)
        made = [replace(made[0], title=words(measurand.name), curves=curves)]
    return [chart for chart in made if any(len(curve.xy) > 1 for curve in chart.curves)]


def _grouped(points: Iterable[Point], keys: Sequence[Key]) -> list[list[Point]]:
    groups: dict[tuple[object, ...], list[Point]] = {}
    for point in points:
        groups.setdefault(tuple(point.where.get(key.id) for key in keys), []).append(point)
    return list(groups.values())


def _series_key(keys: Sequence[Key], axis: Key, points: Sequence[Point]) -> Key | None:
    """The key whose values share a chart: one that leaves the limits alone, or else the first."""
    for key in keys:
        if len(_grouped(points, [key])) > 1 and all(
            len({(point.reference, point.limits) for point in group}) == 1
            for group in _grouped(points, [axis, *(other for other in keys if other is not key)])
        ):
            return key
    return keys[0] if keys else None


def _chart(
    measurand: MeasurandEntry,
    axis: Key,
    series: Key | None,
    apart: Sequence[Key],
    points: Sequence[Point],
) -> Chart:
    as_error = measurand.as_read and any(point.reference is not None for point in points)

    def xy(group: Sequence[Point], ys: Iterable[float | None]) -> XY:
        xs = (float(point.where[axis.id]) / axis.scale for point in group)
        return tuple(sorted((x, y) for x, y in zip(xs, ys, strict=True) if y is not None))

    def limit(point: Point, side: int) -> float | None:
        if (found := point.limits[side]) is None or not as_error:
            return found
        return None if point.reference is None else round(found - point.reference, 9)

    measured, guides = [], []
    for group in _grouped(points, [series] if series else []):
        name = _named(group[0], [series] if series else []) or "实测值 Measured"
        shown = [Digits((p.reported.error if as_error else p.reported.value) or "") for p in group]
        ys = [float(digits.text) if digits.number_format else None for digits in shown]
        measured.append(Curve(name, "measured", xy(group, ys)))
        if not as_error:
            references = xy(group, (point.reference for point in group))
            guides.append(Curve("标称值 Nominal", "reference", references))
        for side in (0, 1):
            stated = xy(group, (limit(p, side) for p in group))
            everywhere = len(stated) >= sum(p.status == "measured" for p in group)
            guides.append(Curve("限值 Limits", "limit", stated, everywhere))
    curves = [curve for curve in measured if curve.xy]
    curves += [guide for guide in dict.fromkeys(guides) if guide.xy and curves]
    title = " · ".join(filter(None, [words(measurand.name), _named(points[0], apart)]))
    y_title = Text("Error", "示值误差") if as_error else Text("Measured", "实测值")
    return Chart(title, _axis(axis.name, axis.unit), _axis(y_title, measurand.unit), tuple(curves))


def _named(point: Point, keys: Sequence[Key]) -> str:
    return " · ".join(words(key.show(point.where[key.id])) for key in keys if key.id in point.where)


def _axis(name: Text, unit: str) -> str:
    return f"{words(name)} / {'(°)' if unit == '°' else unit}" if unit else words(name)
