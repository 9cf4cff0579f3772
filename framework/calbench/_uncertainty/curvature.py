"""What first-order propagation misses where a formula is curved (JCGM 100, 5.1.2, note).

At a stationary point, such as x² at 0, every sensitivity is zero and the uncertainty is not.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from calbench._uncertainty.arrays import Array
from calbench._uncertainty.model import Axis, Model

_REACH = 3**0.5  # in standard uncertainties: the half-width of a rectangular distribution
_CLOSE = 2.0**-4  # of the reach
_ROUND_OFF = 64 * float(np.finfo(float).eps)
_CANCELLED = 1e-6  # what finite differences leave of terms that cancel
_SIGNIFICANT = 1.1**2 - 1  # of the first-order variance: it raises uc by a tenth
# A little over 1, so that a term which the plugin has put in its budget is not added again.
_DOMINANT = 1.1
_UNEXPLAINED = 10  # times the combined standard uncertainty


@dataclass(frozen=True, eq=False)
class Curvature:
    """Each array has the shape of the points.

    variance:    of the second-order terms where they outweigh the first order, and 0 elsewhere.
    dof:         the degrees of freedom of that variance.
    understated: they are left out here, though they would raise uc by more than a tenth.
    unexplained: the formula changes far more than either order says, as x³ does at 0.
    """

    variance: Array
    dof: Array
    understated: Array
    unexplained: Array


def find_curvature(
    model: Model, value: Array, size: Array, u: Array, variance: Array, largest: Array
) -> Curvature:
    """The second-order terms, for normally distributed inputs.

    size:     the magnitude of the numbers that make up the value, and so of their round-off.
    u:        each component's standard uncertainty; 0 where it is not counted.
    variance: the first-order variance.
    largest:  the largest first-order contribution, which correlation may have cancelled in that.
    """
    steps = {axis: _REACH * np.linalg.norm(u[rows], axis=0) for axis, rows in model.axes.items()}
    bends, change = _measure_bends(model, value, size, steps)
    second, dof = np.zeros(value.shape), np.full(value.shape, np.inf)
    bound = abs(bends).sum(axis=(0, 1)) ** 2
    if np.any(bound > _SIGNIFICANT * variance):
        # A jump or a corner looks like a bend too, but unlike a parabola not at every scale.
        close, _ = _measure_bends(model, value, size, {a: _CLOSE * h for a, h in steps.items()})
        close /= _CLOSE**2
        parabolic = abs(close - bends) <= 0.5 * abs(bends)
        second, dof = _second_order(model, np.where(parabolic, close, 0.0), steps, u)
        second = np.where(second > _CANCELLED * bound, second, 0.0)
    dominant = second > _DOMINANT * variance
    added = np.where(dominant, second, 0.0)
    explained = np.maximum(np.sqrt(variance + added), largest)
    unexplained = change > _UNEXPLAINED * explained + _ROUND_OFF * size
    if np.any(unexplained):
        # Half the step gives a higher power a part of its change, and a jump all of it or none.
        _, half = _measure_bends(model, value, size, {a: h / 2 for a, h in steps.items()})
        unexplained &= (change / 100 < half) & (half < change / 2)
    return Curvature(
        variance=added,
        dof=dof,
        understated=~dominant & (second > _SIGNIFICANT * variance),
        unexplained=unexplained,
    )


def _measure_bends(
    model: Model, value: Array, size: Array, steps: dict[Axis, Array]
) -> tuple[Array, Array]:
    """The second differences for each pair of axes, and the largest change along any one axis.

    A change counts only as far as both directions show it, since a jump lies to one side.
    """
    axes = list(steps)
    bends, change = np.zeros((len(axes), len(axes), *value.shape)), np.zeros(value.shape)

    def rises(*moved: Axis) -> tuple[Array, Array]:
        up = model.shift({axis: steps[axis] for axis in moved})
        down = model.shift({axis: -steps[axis] for axis in moved})
        return up - value, down - value

    for i, axis in enumerate(axes):
        up, down = rises(axis)
        bends[i, i], change = up + down, np.fmax(change, np.minimum(abs(up), abs(down)))
    for i, j in combinations(range(len(axes)), 2):
        up, down = rises(axes[i], axes[j])
        bends[i, j] = bends[j, i] = (up + down - bends[i, i] - bends[j, j]) / 2
    return np.where(np.isfinite(bends) & (abs(bends) > _ROUND_OFF * size), bends, 0.0), change


def _second_order(
    model: Model, bends: Array, steps: dict[Axis, Array], u: Array
) -> tuple[Array, Array]:
    """The variance ½ tr(HCHC) of a quadratic form, and Satterthwaite's degrees of freedom."""
    in_steps = np.zeros((len(steps), *u.shape))
    for place, (axis, rows) in enumerate(model.axes.items()):
        in_steps[place, rows] = np.where(steps[axis] > 0, u[rows] / steps[axis], 0.0)
    correlations = np.eye(len(u))
    for group in model.correlated:
        correlations[np.ix_(group.members, group.members)] = group.matrix
    product = np.einsum(
        "ai...,ab...,bj...,jk->ik...", in_steps, bends, in_steps, correlations, optimize=True
    )
    shares = np.einsum("ij...,ji...->i...", product, product)
    variance = shares.sum(axis=0) / 2
    dofs = np.array([component.dof for component in model.components])
    inverse = np.einsum("i...,i->...", (shares / variance) ** 2, 1 / dofs)
    return variance, np.where(inverse > 0, np.maximum(1 / inverse, 1), np.inf)
