"""The law of propagation of uncertainty (JCGM 100, 5 and annex G), for all points at once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calbench._text import Text
from calbench._uncertainty.arrays import Array
from calbench._uncertainty.budget_line import BudgetLine
from calbench._uncertainty.components import Budget, Component
from calbench._uncertainty.curvature import Curvature, find_curvature
from calbench._uncertainty.model import Axis, Correlated, Formula, Model, model_of
from calbench._uncertainty.sensitivity import sensitivity

_SECOND_ORDER = Text("Second-order terms of the formula", "测量模型的二阶项")


@dataclass(frozen=True, kw_only=True, eq=False)
class Evaluation:
    """Each array has the shape of the points. `uc` and `U` are NaN where none can be stated.

    covariance: what correlation adds to the sum of the squared contributions.
    curvature:  what the first order misses; None if that was not examined.

    `limits`, `sensitivities`, `contributions` and `counted` have a row for each of `components`.
    """

    value: Array
    uc: Array
    dof: Array
    k: Array
    U: Array
    covariance: Array
    components: Sequence[Component]
    limits: Array
    sensitivities: Array
    contributions: Array
    counted: Array
    curvature: Curvature | None = None

    def lines(self, index: int | tuple[int, ...] = 0) -> tuple[BudgetLine, ...]:
        """One point's budget. A single number is an index into the flattened points."""
        if isinstance(index, tuple):
            index = int(np.ravel_multi_index(index, self.value.shape)) if index else 0
        return tuple([
            BudgetLine(
                name=component.name,
                source=component.source,
                distribution=component.distribution,
                limit=limit[index],
                divisor=component.divisor,
                sensitivity=slope[index],
                contribution=contribution[index],
                counted=counted[index],
                dof=None if component.dof == math.inf else float(component.dof),
                percent=percent[index],
                basis=component.basis,
            )
            for component, limit, slope, contribution, counted, percent in self._columns
        ] + self._second_order_lines(index))  # fmt: skip

    def _second_order_lines(self, index: int) -> list[BudgetLine]:
        if not self.curvature or not (u := math.sqrt(self.curvature.variance.flat[index])):
            return []
        dof = float(self.curvature.dof.flat[index])
        line = BudgetLine(
            name="second_order", source=_SECOND_ORDER, distribution="normal", limit=u, divisor=1.0,
            sensitivity=1.0, contribution=u, counted=True, dof=None if dof == math.inf else dof,
        )  # fmt: skip
        return [line]

    @cached_property
    def _columns(self) -> list[tuple[Any, ...]]:
        # Lists, made once: taking numbers out of arrays one by one is what would be slow.
        percents = np.full(self.limits.shape, np.nan)
        for row, component in enumerate(self.components):
            if component.percent:
                percents[row] = component.size
        tables = self.limits, self.sensitivities, self.contributions, self.counted, percents
        listed = [
            [
                [number if math.isfinite(number) else None for number in row]
                for row in table.reshape(len(self.components), self.value.size).tolist()
            ]
            for table in tables
        ]
        return list(zip(self.components, *listed, strict=True))


# A point with no reading or no figure is NaN, and must not disturb the others with warnings.
@np.errstate(all="ignore")
def propagate(
    formula: Formula,
    inputs: Mapping[str, ArrayLike],
    budget: Budget,
    *,
    scale: ArrayLike | None = None,
    probability: float | None = None,
) -> Evaluation:
    """The value of `formula(**inputs)` and its uncertainty. Points must not depend on each other.

    scale:       what a percentage of the result is a percentage of; by default the value.
    probability: the coverage probability, from which k is computed; without one, k is 2.
    """
    model = model_of(formula, inputs, budget)
    linear = first_order(model, scale, probability)
    divisors = np.array([component.divisor for component in model.components])
    u = np.where(linear.counted, (linear.limits.T / divisors).T, 0.0)
    size = np.fmax(abs(linear.value), 0.0 if scale is None else np.abs(scale))
    largest = linear.contributions.max(axis=0, initial=0)
    curvature = find_curvature(model, linear.value, size, u, linear.uc**2, largest)
    if not (curvature.variance.any() or curvature.unexplained.any()):
        return replace(linear, curvature=curvature)

    variance = np.where(curvature.unexplained, np.nan, linear.uc**2 + curvature.variance)
    joint_dof = variance**2 / (linear.uc**4 / linear.dof + curvature.variance**2 / curvature.dof)
    uc, dof = np.sqrt(variance), np.where(variance == 0, np.inf, joint_dof)
    k = coverage_factor(probability, dof)
    return replace(linear, uc=uc, dof=dof, k=k, U=np.asarray(k * uc), curvature=curvature)


@np.errstate(all="ignore")
def first_order(model: Model, scale: ArrayLike | None, probability: float | None) -> Evaluation:
    """The linear part of `propagate`, for a model that is already checked."""
    value = model({})
    if value.shape != model.shape:
        value = value + np.zeros(model.shape)
    whole = value if scale is None else np.asarray(scale)
    limits, u = np.empty((2, len(model.components), *value.shape))
    for row, each in enumerate(model.components):
        limit = each.size
        if each.percent:
            limit = limit * np.abs(whole if each.on is None else model.inputs[each.on]) / 100
        limits[row], u[row] = limit, limit / each.divisor

    sensitivities = _find_sensitivities(model, value, whole, u)
    signed = np.where(u == 0, 0.0, sensitivities * u)
    contributions = np.abs(signed)
    counted = np.ones(u.shape, dtype=bool)
    for rivals in model.rivals:
        # argmax takes a NaN for the largest, so a missing figure is never ignored.
        largest = contributions[rivals].argmax(axis=0)
        counted[rivals] = np.equal.outer(np.arange(rivals.stop - rivals.start), largest)
        signed[rivals] = np.where(counted[rivals], signed[rivals], 0.0)

    variance, covariance, dof = _combine(model, signed)
    stated = np.isfinite(variance) & np.isfinite(value)
    uc, dof = np.where(stated, np.sqrt(variance), np.nan), np.where(stated, dof, np.nan)
    k = coverage_factor(probability, dof)
    return Evaluation(
        value=value, uc=uc, dof=dof, k=k, U=np.asarray(k * uc), covariance=covariance,
        components=model.components, limits=limits, sensitivities=sensitivities,
        contributions=contributions, counted=counted,
    )  # fmt: skip


def coverage_factor(probability: float | None, dof: Array) -> Array:
    """Student's t for the degrees of freedom, truncated to a whole number (JCGM 100, G.6.4)."""
    if probability is None:
        return np.full(dof.shape, 2.0)
    from scipy.special import ndtri, stdtrit

    if not 0 < probability < 1:
        raise ValueError(f"the coverage probability is {probability:g}; give one such as 0.95")
    tail = (1 + probability) / 2
    whole = np.floor(dof * (1 + 1e-7))  # 3.9999999999 is 4
    distinct, places = np.unique(whole, return_inverse=True)
    k = np.where(np.isinf(distinct), ndtri(tail), stdtrit(distinct, tail))
    return np.reshape(k[places], dof.shape)


def _find_sensitivities(model: Model, value: Array, whole: Array, u: Array) -> Array:
    sensitivities = np.ones(u.shape)
    for axis, rows in model.axes.items():
        shifted = partial(_shifted, model, axis)
        size = np.fmax(abs(value), abs(whole))
        largest = np.fmax.reduce(u[rows])
        sensitivities[rows] = sensitivity(shifted, value, size, model.inputs[axis[0]], largest)
    return sensitivities


def _shifted(model: Model, axis: Axis, step: Array) -> Array:
    return model.shift({axis: step})


def _combine(model: Model, signed: Array) -> tuple[Array, Array, Array]:
    """The variance, the part of it that is covariance, and Welch–Satterthwaite's dof.

    That formula is for independent terms, so correlated components enter it as one term, with the
    fewest degrees of freedom among them. For simultaneous observations that is exact (H.2).
    """
    terms = signed * signed
    dofs = np.empty(signed.shape)
    dofs.T[...] = [component.dof for component in model.components]
    covariance = np.zeros(signed.shape[1:])
    for group in model.correlated:
        rows = group.members
        joint, dofs[rows] = _join_correlated(group, signed[rows], dofs[rows])
        covariance += joint.sum(axis=0) - terms[rows].sum(axis=0)
        terms[rows] = joint
    variance = terms.sum(axis=0)
    inverse = ((terms / variance) ** 2 / dofs).sum(axis=0)
    return variance, covariance, np.where(inverse > 0, 1 / inverse, np.inf)


def _join_correlated(group: Correlated, signed: Array, dofs: Array) -> tuple[Array, Array]:
    """The variance of each set of linked components, in its first member's row, and its dof.

    A component that contributes nothing at a point is linked to no other there.
    """
    present = signed != 0
    linked = np.einsum("ij,i...,j...->ij...", group.matrix != 0, present, present)
    for via in range(len(signed)):  # Warshall's transitive closure
        linked |= linked[:, via, None] & linked[None, via]
    shares = signed * np.einsum("ij,j...->i...", group.matrix, signed)
    joint = np.maximum(np.where(linked, shares, 0.0).sum(axis=1), 0)
    first = (np.arange(len(signed)) == linked.argmax(axis=1).T).T
    return np.where(first, joint, 0.0), np.where(linked, dofs, np.inf).min(axis=1)
