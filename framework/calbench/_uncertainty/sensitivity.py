"""Sensitivity coefficients by finite differences, so that any numpy function will do.

Five values a step apart give four rises. Where these change evenly, the formula is smooth and the
five-point rule applies. Elsewhere the step shrinks. What then remains is a jump or a corner at the
point itself, where a central difference would be huge (a phase at ±180°) or zero (abs() at 0).
Either has two branches, so three of the five values lie on one line, whose slope is taken.
"""

from collections.abc import Callable
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from calbench._uncertainty.arrays import Array

Shifted = Callable[[Array], Array]

_EVENNESS = 1e-5  # the five-point rule's error is about its square
_ROUND_OFF = 16 * float(np.finfo(float).eps)
_FINER = (2.0**-4, 2.0**-8, 2.0**-12, 2.0**-16)
_LEFT, _MIDDLE, _RIGHT = np.array(list(combinations(range(5), 3))).T


class _Stencil(NamedTuple):
    """The formula around the points: its five values, the size of their rises, and their slope."""

    step: Array
    values: tuple[Array, ...]
    height: Array
    slope: Array
    unevenness: Array

    @classmethod
    def of(cls, shifted: Shifted, value: Array, step: Array) -> "_Stencil":
        values = shifted(-2 * step), shifted(-step), value, shifted(step), shifted(2 * step)
        a, b, c, d = (right - left for left, right in pairwise(values))
        slope = (7 * (b + c) - (a + d)) / (12 * step)
        unevenness = abs(a - 2 * b + c) + abs(b - 2 * c + d)
        return cls(step, values, abs(a) + abs(d), slope, unevenness)

    def smooth(self, round_off: Array | float) -> Array:
        # A subtraction, so that an infinite rise makes NaN and is not smooth.
        return self.unevenness - _EVENNESS * self.height <= round_off


def sensitivity(shifted: Shifted, value: Array, size: Array, x: Array, u: Array) -> Array:
    """The slope of `shifted` at 0, where it is `value`, for an input `x` of uncertainty `u`.

    size: the magnitude of the numbers that make up the value, and so of their round-off.
    """
    # From u, since x may be 0 or a rounding error away from it; from x, so that x can hold it.
    step = np.fmax(1e-2 * u, 1e-5 * abs(x))
    first = _Stencil.of(shifted, value, _round_to_power_of_two(np.where(step > 0, step, 1e-6)))
    round_off = _ROUND_OFF * size
    slope, smooth = first.slope, first.smooth(round_off)

    faint = smooth & (first.height < 1e-8 * size)
    if np.count_nonzero(faint):
        # Round-off hides these rises, as in 1e7 × (1 + x) with u = 1e-13. A wider step may leave
        # the formula's range, so its slope is taken only if the first one allows it.
        growth = np.where(faint, np.minimum(1e-6 * size / first.height, 2.0**24), 1)
        wide = _Stencil.of(shifted, value, _round_to_power_of_two(first.step * growth))
        allowed = abs(wide.slope - slope) * first.step <= round_off
        slope = np.where(faint & allowed & wide.smooth(round_off), wide.slope, slope)

    rough = np.isfinite(value) & ~smooth
    if np.count_nonzero(rough):
        slope = np.where(rough, _refine_slope(shifted, value, first, round_off, rough), slope)
    return slope


def _round_to_power_of_two(step: Array) -> Array:
    """Such a step is added with no rounding, so that a sum's sensitivity is 1, not 0.9999999."""
    nearby: Array = np.ldexp(0.5, np.frexp(step)[1])
    return nearby


def _refine_slope(
    shifted: Shifted, value: Array, first: _Stencil, round_off: Array, pending: Array
) -> Array:
    """The slope from the first finer step that is smooth, or else from the least doubtful."""
    slope, doubt = _find_steepest_line(first, round_off)
    for share in _FINER:
        finer = _Stencil.of(shifted, value, first.step * share)
        # A step that is lost in round-off looks flat, which would drop the uncertainty.
        resolved = pending & (finer.height > 1e3 * round_off)
        smooth = resolved & finer.smooth(0.0)
        candidate, its_doubt = _find_steepest_line(finer, round_off)
        better = resolved & (its_doubt < doubt)
        slope = np.where(smooth, finer.slope, np.where(better, candidate, slope))
        doubt = np.where(better, its_doubt, doubt)
        pending = pending & ~smooth
        if not np.count_nonzero(pending):
            break
    return slope


def _find_steepest_line(stencil: _Stencil, round_off: Array) -> tuple[Array, Array]:
    """The steepest slope of three values in a line, and the doubt in it: bend and round-off."""
    values = np.stack(np.broadcast_arrays(*stencil.values), axis=-1)

    def rise(start: Array, end: Array) -> Array:
        return np.asarray((values[..., end] - values[..., start]) / (end - start))

    rises, bends = rise(_LEFT, _RIGHT), abs(rise(_LEFT, _MIDDLE) - rise(_MIDDLE, _RIGHT))
    in_line = bends <= bends.min(axis=-1, keepdims=True) + 0.1 * abs(rises)
    best = np.where(in_line, abs(rises), -1).argmax(axis=-1, keepdims=True)
    steepest, bend = (np.take_along_axis(each, best, axis=-1)[..., 0] for each in (rises, bends))
    defined = np.isfinite(values).all(axis=-1)
    return (
        np.where(defined, steepest / stencil.step, np.nan),
        np.where(defined, (bend + 100 * round_off) / stencil.step, np.inf),
    )
