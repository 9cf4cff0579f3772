"""Budget terms that any job with a network analyser needs. They are network theory, not clauses."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calbench import Array, Budget, Context, Figure, Text, arcsine, normal
from calbench_instruments._formulas import Z0, impedance_to_reflection, loss_db, loss_to_ratio


def _optional(id: str, name: Text) -> Figure:
    return Figure(id, name, by=["frequency_hz"], positive=True, optional=True)


REFLECTION_FIGURES = (
    _optional("directivity_db", Text("Residual directivity", "剩余方向性")),
    _optional("reflection_tracking_db", Text("Residual reflection tracking", "剩余反射跟踪")),
    _optional("source_match_db", Text("Residual source match", "剩余源匹配")),
)
FLOOR_FIGURE = _optional("noise_floor_db", Text("Noise floor and crosstalk", "本底噪声与串扰"))
KIT_FIGURES = (
    _optional("load_return_loss_db", Text("Return loss of the match", "匹配校准件的回波损耗")),
    _optional(
        "open_short_error",
        Text("Error of the open's and the short's reflection", "开路、短路校准件的反射系数偏差"),
    ),
)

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
    job: Context[Any],
    role: str,
    frequency_hz: Array,
    *,
    on: str,
    reading: ArrayLike,
    in_ohms: bool = False,
    otherwise: Budget,
) -> Budget:
    """What a calibration leaves in a reflection: dΓ = δ + τΓ + μΓ², as in EURAMET cg-12.

    `reading` is the value of the complex input `on`: Γ, or with `in_ohms` the impedance.
    `otherwise` stands in unless the lab states all of `REFLECTION_FIGURES`.

    Each figure limits the magnitude of an error. An error that may lie anywhere in that circle
    has half the radius as the standard uncertainty of each part.
    """
    figures = {figure.id.removesuffix("_db"): figure for figure in REFLECTION_FIGURES}
    missing = [
        job.not_evaluated(name, figure.name, f"{role}.{figure.id}")
        for name, figure in figures.items()
        if not job.has(f"{role}.{figure.id}")
    ]
    if len(missing) == len(figures):
        return otherwise
    if missing:  # The lab meant to state them, and must learn why they are not used.
        return [*otherwise, *missing]

    directivity_db, tracking_db, match_db = (
        job.figure(f"{role}.{figure.id}", frequency_hz=frequency_hz) for figure in figures.values()
    )
    reflection = impedance_to_reflection(reading) if in_ohms else np.asarray(reading)
    slope = abs(2 * Z0 / (1 - reflection) ** 2) if in_ohms else 1
    radii = [
        loss_to_ratio(directivity_db),
        (10 ** (tracking_db / 20) - 1) * abs(reflection),
        loss_to_ratio(match_db) * abs(reflection) ** 2,
    ]
    return [
        line
        for (name, figure), radius in zip(figures.items(), radii, strict=True)
        for line in _in_both_parts(normal, name, figure.name, radius * slope, k=2, on=on)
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


def floor_ratio(
    job: Context[Any],
    role: str,
    frequency_hz: Array,
    *,
    power_dbm: float,
    path_loss_db: ArrayLike = 0,
) -> Array:
    """The noise floor as a magnitude of S21; NaN if the lab does not state `FLOOR_FIGURE`.

    That figure is how far the top of the noise and crosstalk lies below a source of 0 dBm: a limit
    that 95 % of the trace keeps to, not a root mean square. `path_loss_db` is the loss of the pads
    and baluns that the calibration takes out.
    """
    figure = f"{role}.{FLOOR_FIGURE.id}"
    floor_db = job.figure(figure, frequency_hz=frequency_hz) if job.has(figure) else np.nan
    return loss_to_ratio(floor_db + power_dbm - np.asarray(path_loss_db))


def floor_terms(
    job: Context[Any], role: str, floor: ArrayLike, *, on: str, signal: ArrayLike
) -> Budget:
    """The `stray_terms` of a `floor_ratio`, or the notice that the floor was not evaluated."""
    figure = f"{role}.{FLOOR_FIGURE.id}"
    if not job.has(figure):
        return [job.not_evaluated("noise_floor", FLOOR_FIGURE.name, figure)]
    return stray_terms("noise_floor", FLOOR_FIGURE.name, floor, on=on, signal=signal)


def loss_bound_db(signal: ArrayLike, floor: ArrayLike) -> Array:
    """What the loss exceeds, where `signal` is within 10 dB of the floor; NaN elsewhere.

    Both are ratios to the reference of the loss.
    """
    magnitude, floor = np.abs(signal), np.asarray(floor)
    near = magnitude * loss_to_ratio(_BOUND_WITHIN_DB) <= floor
    return loss_db(np.where(near, magnitude + floor, np.nan))
