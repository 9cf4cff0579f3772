"""Values that repeat with a period, such as a phase."""

import numpy as np
from numpy.typing import ArrayLike

from calbench._uncertainty.arrays import Array


def turn_towards(angle: ArrayLike, target: ArrayLike, period: float | None) -> Array:
    """The same angle, within half a period of the target. Without a period, it is unchanged."""
    if period is None:
        return np.asarray(angle)
    turns = np.rint(np.subtract(angle, target) / period)
    return np.asarray(np.subtract(angle, period * turns))


def subtract(angle: ArrayLike, other: ArrayLike, period: float | None) -> Array:
    """The difference, the short way round: 180° minus −179° is −1°."""
    return turn_towards(np.subtract(angle, other), 0, period)
