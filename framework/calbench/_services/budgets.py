"""One point's uncertainty budget: finding the point, and checking it by Monte Carlo."""

import math
from collections.abc import Sequence
from contextlib import suppress

from calbench._evaluate.monte_carlo import check
from calbench._lab.toml_files import unknown
from calbench._numerals import read_decimal, unit_of_key
from calbench._plan.job_validation import plan_again
from calbench._run.results import Point
from calbench._run.run import Run
from calbench._services.lab import OpenLab
from calbench._services.output import with_results
from calbench._text import CalbenchError, InvalidInputError, NotFoundError
from calbench._uncertainty.monte_carlo import MonteCarlo


def load_results(lab: OpenLab, id: str) -> Run:
    """The run with its points, even if it was cut off before it stored them."""
    return with_results(lab.journal.load(id), lab.plugins)


def check_by_monte_carlo(
    lab: OpenLab, run: Run, point: Point, *, trials: int, seed: int
) -> MonteCarlo:
    return check(plan_again(run.snapshot, lab.plugins), run, point, trials=trials, seed=seed)


def find_point(run: Run, words: Sequence[str]) -> Point:
    """The one point that these words name: its measurand, and KEY=VALUE for each key."""
    points = list(run.points)
    for word in sorted(words, key=lambda word: "=" in word):
        points = _narrow(points, word)
    if not points:
        raise NotFoundError(f"Run {run.id} has no results yet.", f"校准记录 {run.id} 尚无结果。")
    if len(measurands := _list_values(points, "")) > 1:
        choices = {"MEASURAND": measurands}
    else:
        given = {word.rpartition("=")[0] for word in words}
        # A point that lacks one of its measurand's keys is named by all those that it has.
        points = [point for point in points if point.where.keys() <= given] or points
        choices = {f"{k}=": _list_values(points, k) for k in _list_keys(points) if k not in given}
    if len(points) > 1:
        listed = "".join(f"\n  {key}  {', '.join(each)}" for key, each in choices.items())
        raise InvalidInputError(
            f"That leaves {len(points)} points. Choose one by adding:{listed}",
            f"符合条件的校准点有 {len(points)} 个。请补充以下条件：{listed}",
        )
    return points[0]


def _narrow(points: Sequence[Point], word: str) -> list[Point]:
    key, _, stated = word.rpartition("=")
    if key and key not in _list_keys(points):
        raise NotFoundError(unknown(word, key, _list_keys(points)))
    if chosen := [point for point in points if _is_at(point, key, stated)]:
        return chosen
    raise NotFoundError(unknown(key or "MEASURAND", stated, _list_values(points, key)))


def _list_keys(points: Sequence[Point]) -> list[str]:
    return list(dict.fromkeys(key for point in points for key in point.where))


def _list_values(points: Sequence[Point], key: str) -> list[str]:
    values = (point.where.get(key) if key else point.measurand for point in points)
    return [
        value if isinstance(value, str) else f"{value:.12g}"
        for value in dict.fromkeys(values)
        if value is not None
    ]


def _is_at(point: Point, key: str, stated: str) -> bool:
    value = point.where.get(key) if key else point.measurand
    if isinstance(value, int | float):
        with suppress(CalbenchError):
            return math.isclose(value, read_decimal(stated, unit_of_key(key)), rel_tol=1e-10)
    return value == stated
