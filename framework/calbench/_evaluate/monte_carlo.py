"""The Monte Carlo check of one point of a run, through the formula that its plugin declares."""

import math
from dataclasses import replace

from calbench._evaluate.points import Evaluator
from calbench._plan.plan import Plan, blaming
from calbench._run.results import Point
from calbench._run.run import Run
from calbench._text import CalbenchError, Cure
from calbench._uncertainty.monte_carlo import Interval, MonteCarlo, monte_carlo


def result_of(point: Point, run: Run) -> float | None:
    """The result that U applies to: the error of an indication, or else the value."""
    return point.error if run.snapshot.measurands[point.measurand].as_read else point.value


def check(plan: Plan, run: Run, point: Point, *, trials: int, seed: int) -> MonteCarlo:
    """The trials of a stored point, about its result."""
    evaluator = Evaluator(plan, run)
    found = [
        (series, index, again)
        for series in plan.series
        if series.measurand.id == point.measurand
        for index, again in enumerate(evaluator.points(series))
        if again.where == point.where and _same(again, point)
    ]
    if not found:
        raise CalbenchError(
            "The installed plugin no longer gives this point's stored result, so its trials "
            "would check another budget. Install the run's version of the plugin, or use "
            "{cure} first.",
            "现安装的插件算出的结果与该点已保存的结果不同，蒙特卡洛试验验证的将不是同一评定。"
            "请装回该次校准所用的插件版本，或先运行 {cure}。",
            cure=Cure("evaluate"),
        )
    [(series, index, _)] = found
    with blaming(plan.device_type, f"measurand {point.measurand}"):
        model = evaluator.model(series)[1]
        outcome = monte_carlo(
            model.error,
            {**series.places, **model.estimates},
            model.budget,
            index=index,
            scale=model.value,
            probability=run.snapshot.policy.coverage_probability or 0.95,
            trials=trials,
            seed=seed,
            period=series.measurand.period,
        )
    # The trials give value minus reference. Shift them onto the reported result.
    shift = (result_of(point, run) or 0.0) - sum(outcome.first_order) / 2

    def moved(interval: Interval) -> Interval:
        return interval[0] + shift, interval[1] + shift

    return replace(
        outcome,
        mean=None if outcome.mean is None else outcome.mean + shift,
        symmetric=moved(outcome.symmetric),
        shortest=moved(outcome.shortest),
        first_order=moved(outcome.first_order),
    )


def _same(first: Point, second: Point) -> bool:
    pairs = (first.value, second.value), (first.error, second.error), (first.uc, second.uc)
    slack = 1e-6 * (second.uc or 0)
    return all(
        a is b if a is None or b is None else math.isclose(a, b, abs_tol=slack) for a, b in pairs
    )
