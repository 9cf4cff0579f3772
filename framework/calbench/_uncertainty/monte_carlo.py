"""Propagation of distributions (JCGM 101) for one point, and its check of the first order."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from calbench._text import CalbenchError
from calbench._uncertainty.angles import subtract
from calbench._uncertainty.arrays import Array
from calbench._uncertainty.components import Budget, Component
from calbench._uncertainty.model import Correlated, Formula, Model, model_of
from calbench._uncertainty.propagation import first_order
from calbench._uncertainty.rounding import last_place, round_significant

Interval = tuple[float, float]

_BLOCK = 2**15  # trials at a time: a formula's intermediate arrays then stay in the cache
_BELL_SHAPED = ("normal", "type_a")


@dataclass(frozen=True, kw_only=True)
class MonteCarlo:
    """What the trials gave, beside the first-order result for the same probability.

    mean, u:     of the trials; None where a t-distribution has too few degrees of freedom for one.
    symmetric:   the coverage interval with equal probability on either side.
    first_order: value ± k·uc, with k from Student's t.
    differences: between the ends of those two intervals (d_low and d_high of 8.2).
    tolerance:   half a unit in the last meaningful digit of uc (7.9.2).
    validated:   both differences are within the tolerance.
    conclusive:  the scatter of so many trials is too small to have decided `validated`.
    """

    trials: int
    probability: float
    mean: float | None
    u: float | None
    symmetric: Interval
    shortest: Interval
    first_order: Interval
    differences: tuple[float, float]
    tolerance: float
    validated: bool
    conclusive: bool


@np.errstate(all="ignore")
def monte_carlo(
    formula: Formula,
    inputs: Mapping[str, ArrayLike],
    budget: Budget,
    *,
    index: int = 0,
    scale: ArrayLike | None = None,
    probability: float = 0.95,
    trials: int = 1_000_000,
    seed: int = 0,
    period: float | None = None,
    digits: int = 2,
) -> MonteCarlo:
    """The trials of the point `index`, from the same arguments as `propagate` takes.

    period: the value is an angle, and trials are taken within half a period of it.
    digits: how many significant digits of uc the check regards as meaningful.
    """
    model = model_of(formula, inputs, budget)
    linear = first_order(model, scale, probability)
    _check(trials, probability)
    place = np.unravel_index(index, linear.value.shape)
    value, uc, U = (float(each[place]) for each in (linear.value, linear.uc, linear.U))
    if math.isnan(uc):
        raise CalbenchError(
            "This point has no uncertainty, so there is nothing to draw trials from. "
            "Its notes say which reading or figure is missing.",
            "该点没有不确定度，无法进行蒙特卡洛试验。缺少的读数或数据见该点的备注。",
        )
    u = {
        row: limit / component.divisor
        for row, component in enumerate(model.components)
        if linear.counted[row][place] and (limit := float(linear.limits[row][place]))
    }
    results = _run_trials(_select_point(model, place), u, trials, np.random.default_rng(seed))
    results = subtract(results, value, period)
    # 7.7: an interval spans `covered` of the sorted results.
    covered = int(probability * trials + 0.5)
    _sort_tails(results, trials - covered)
    if not (math.isfinite(results[0]) and math.isfinite(results[-1])):
        lost = np.count_nonzero(~np.isfinite(results))
        raise CalbenchError(
            f"In {lost} of {trials} trials the formula has no value: the budget lets an input "
            "leave the formula's range. Check the figures of this point's budget.",
            f"{trials} 次试验中有 {lost} 次公式无解：不确定度分量使输入量超出了公式的定义域。"
            "请核对该点的不确定度分量。",
        )

    lowest = (trials - covered + 1) // 2 - 1
    shortest = int(np.argmin(results[covered:] - results[:-covered]))
    ends = np.array([lowest, lowest + covered])
    differences = abs(results[ends] - [-U, U])
    tolerance = 0.5 * 10.0 ** last_place(round_significant(uc, digits)) if uc else 0.0
    # The rank of a quantile is binomial: two standard deviations of it give the ends' scatter.
    ranks = math.ceil(2 * math.sqrt(lowest * (1 - lowest / trials)))
    scatter = (results[ends + ranks] - results[ends - ranks]) / 2
    dof = min((_t_dof(model.components[row]) for row in u), default=math.inf)

    def interval(start: int) -> Interval:
        return value + float(results[start]), value + float(results[start + covered])

    return MonteCarlo(
        trials=trials,
        probability=probability,
        mean=value + float(results.mean()) if dof > 1 else None,
        u=float(results.std(ddof=1)) if dof > 2 else None,
        symmetric=interval(lowest),
        shortest=interval(shortest),
        first_order=(value - U, value + U),
        differences=(float(differences[0]), float(differences[1])),
        tolerance=tolerance,
        validated=bool(all(differences <= tolerance)),
        conclusive=bool(
            all(differences + scatter <= tolerance) or any(differences - scatter > tolerance)
        ),
    )


def _check(trials: int, probability: float) -> None:
    needed = round(50 / min(probability, 1 - probability))
    if trials < needed:
        raise CalbenchError(
            f"{trials} trials are too few for a probability of {probability:g}. Ask for at least "
            f"{needed}; JCGM 101, 7.2 suggests a million for 0.95.",
            f"包含概率为 {probability:g} 时，{trials} 次试验太少。至少需要 {needed} 次；"
            "对于 0.95，JCGM 101 的 7.2 建议一百万次。",
        )


def _sort_tails(results: Array, count: int) -> None:
    """Put the lowest and highest `count` in place. No interval ends between them."""
    if 2 * count >= results.size:
        results.sort()
        return
    results.partition(count)
    results[count:].partition(-count)
    results[:count].sort()
    results[-count:].sort()


def _select_point(model: Model, place: tuple[np.intp, ...]) -> Model:
    inputs = {
        name: np.broadcast_to(given, model.shape)[place] if np.ndim(given) else given
        for name, given in model.inputs.items()
    }
    point = replace(model, inputs=inputs, shape=())
    if point({}).size != 1:
        raise ValueError(
            "the formula gives several values for one point; pass it everything that differs "
            "from point to point as an input"
        )
    return point


def _run_trials(
    model: Model, u: Mapping[int, float], trials: int, rng: np.random.Generator
) -> Array:
    """The formula's results, when the components at the places in `u` are drawn."""
    groups = [_drop_unused_members(group, model.components, u) for group in model.correlated]
    groups = [group for group in groups if len(group.members) > 1]
    alone = [row for row in u if not any(row in group.members for group in groups)]

    def draws(count: int) -> Iterator[tuple[int, Array]]:
        for row in alone:
            yield row, _draw(model.components[row], rng, count)
        for group in groups:
            dof = model.components[group.members[0]].dof
            yield from zip(group.members, _draw_jointly(group.matrix, dof, rng, count), strict=True)

    results = np.zeros(trials)
    for start in range(0, trials, _BLOCK):
        block = results[start : start + _BLOCK]
        changed: dict[str, Array] = {}
        for row, error in draws(block.size):
            component = model.components[row]
            error *= u[row]
            if component.on is None:
                block += error
            else:
                before = changed.get(component.on, model.inputs[component.on])
                changed[component.on] = before + (1j * error if component.imaginary else error)
        block += model(changed)
    return results


def _drop_unused_members(
    group: Correlated, components: Sequence[Component], u: Mapping[int, float]
) -> Correlated:
    """The group without the members that are zero or not counted."""
    kept = [place for place, row in enumerate(group.members) if row in u]
    members = [components[group.members[place]] for place in kept]
    bell_shaped = all(each.distribution in _BELL_SHAPED for each in members)
    if len(members) > 1 and not (bell_shaped and len({each.dof for each in members}) == 1):
        names = ", ".join(each.name for each in members)
        raise CalbenchError(
            f"No Monte Carlo check: the correlated components {names} are not all normal or "
            "type A with the same degrees of freedom, so r does not fix their joint distribution. "
            "The plugin can declare their common cause as an input instead.",
            f"无法进行蒙特卡洛验证：相关的分量 {names} 并非都是自由度相同的正态或 A 类分量，"
            "仅凭相关系数不能确定其联合分布。可在插件中把它们的共同来源改为输入量。",
        )
    return Correlated([group.members[place] for place in kept], group.matrix[np.ix_(kept, kept)])


def _t_dof(component: Component) -> float:
    return component.dof if component.distribution in _BELL_SHAPED else math.inf


def _draw(component: Component, rng: np.random.Generator, count: int) -> Array:
    """Errors in units of the component's standard uncertainty (6.4)."""
    dof, half_width = component.dof, component.divisor
    if component.distribution in _BELL_SHAPED:
        return rng.standard_normal(count) if dof == math.inf else rng.standard_t(dof, count)
    if component.distribution == "rectangular":
        errors = rng.uniform(-half_width, half_width, count)
    elif component.distribution == "triangular":
        errors = half_width * (rng.random(count) - rng.random(count))
    else:
        errors = half_width * np.sin(rng.uniform(-np.pi / 2, np.pi / 2, count))
    if dof < math.inf:
        # Inexact limits (6.4.3), as reliable as the degrees of freedom say (JCGM 100, G.4.2).
        inexact = 1 / math.sqrt(2 * dof)
        errors *= rng.uniform(1 - inexact, 1 + inexact, count)
    return errors


def _draw_jointly(matrix: Array, dof: float, rng: np.random.Generator, count: int) -> Array:
    """A multivariate normal (6.4.8) or t; by eigenvalues, as Cholesky's method fails at r = ±1."""
    values, vectors = np.linalg.eigh(matrix)
    factor = vectors * np.sqrt(np.maximum(values, 0))
    errors: Array = factor @ rng.standard_normal((len(matrix), count))
    if dof < math.inf:
        errors *= np.sqrt(dof / rng.chisquare(dof, count))
    return errors
