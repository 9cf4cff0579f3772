"""Budget terms that any job with a network analyser needs. They are network theory, not clauses."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calbench import Array, Budget, Text, arcsine, normal
from calbench_instruments._formulas import Z0, impedance_to_reflection, loss_db, loss_to_ratio

_DIRECTIVITY = Text("Residual directivity", "剩余方向性")
_SOURCE_MATCH = Text("Residual source match", "剩余源匹配")
_TRACKING = Text("Residual reflection tracking", "剩余反射跟踪")
_REAL = Text("{source}, real part", "{source}（实部）")
_IMAGINARY = Text("{source}, imaginary part", "{source}（虚部）")
_BOUND_WITHIN_DB = 10


def _in_both_parts(
    component: Callable[..., Any], name: str, source: Text, size: ArrayLike, **rest: Any
) -> Budget:
    return [
        component(f"{name}_real", _REAL.format(source=source), size, **rest),
        component(
            f"{name}_imaginary", _IMAGINARY.format(source=source), size, imaginary=True, **rest
        ),
    ]


def reflection_terms(
    on: str,
    reading: ArrayLike,
    *,
    directivity_db: ArrayLike,
    source_match_db: ArrayLike,
    reflection_tracking_db: ArrayLike,
    in_ohms: bool = False,
) -> Budget:
    """What a calibration leaves in a reflection: dΓ = δ + τΓ + μΓ², as in EURAMET cg-12.

    `reading` is the value of the complex input `on`: Γ, or with `in_ohms` the impedance.
    Each figure limits the magnitude of an error. An error that may lie anywhere in that circle
    has half the radius as the standard uncertainty of each part.
    """
    reflection = impedance_to_reflection(reading) if in_ohms else np.asarray(reading)
    slope = abs(2 * Z0 / (1 - reflection) ** 2) if in_ohms else 1
    tracking = 10 ** (np.asarray(reflection_tracking_db) / 20) - 1
    radii = [
        ("directivity", _DIRECTIVITY, loss_to_ratio(directivity_db)),
        ("reflection_tracking", _TRACKING, tracking * abs(reflection)),
        ("source_match", _SOURCE_MATCH, loss_to_ratio(source_match_db) * abs(reflection) ** 2),
    ]
    return [
        line
        for name, source, radius in radii
        for line in _in_both_parts(normal, name, source, radius * slope, k=2, on=on)
    ]


def stray_terms(name: str, source: Text, size: ArrayLike, *, on: str, signal: ArrayLike) -> Budget:
    """A stray signal of known size and unknown phase, added to the complex input `on` of a loss.

    `signal` is what the loss is the logarithm of: that input, less any correction. With
    ρ = size / |signal|, the loss is wrong by at most −20 lg(1 − ρ). Up to ρ = 0.53 the first order
    covers that with k = 2. Above it the terms are widened until they do, and from ρ = 1, where the
    signal may be the stray alone, there is no U.
    """
    size, magnitude = np.asarray(size, float), np.abs(signal)
    with np.errstate(divide="ignore", invalid="ignore"):
        worst_np = -np.log1p(-np.where(size < magnitude, size / magnitude, np.nan))
    widened = np.maximum(size, magnitude * worst_np / np.sqrt(2))
    return _in_both_parts(arcsine, name, source, widened, on=on)


def floor_ratio(floor_db: ArrayLike, *, power_dbm: float, path_loss_db: ArrayLike = 0) -> Array:
    """The noise floor as a magnitude of S21.

    floor_db:     how far the top of the noise and crosstalk lies below a source of 0 dBm. It is a
                  limit that 95 % of the trace keeps to, not a root mean square.
    path_loss_db: the loss of the pads and baluns that the calibration takes out.
    """
    return loss_to_ratio(np.asarray(floor_db) + power_dbm - np.asarray(path_loss_db))


def loss_bound_db(signal: ArrayLike, floor: ArrayLike) -> Array:
    """What the loss exceeds, where `signal` is within 10 dB of the floor; NaN elsewhere.

    Both are ratios to the reference of the loss.
    """
    magnitude, floor = np.abs(signal), np.asarray(floor)
    near = magnitude * loss_to_ratio(_BOUND_WITHIN_DB) <= floor
    return loss_db(np.where(near, magnitude + floor, np.nan))
