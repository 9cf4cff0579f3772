"""The budget of near-end crosstalk: C.4, and the stray signals that it leaves out."""

from functools import partial

import numpy as np

from calbench import Array, Budget, Context, Figure, Text, arcsine, rectangular, repeatability
from calbench_cable_analyzer import _strays as strays
from calbench_cable_analyzer._artefacts import within_bands
from calbench_cable_analyzer._indications import (
    MISMATCH,
    REPEATABILITY,
    STANDARD_REPEATABILITY,
    TRANSMISSION,
    of_the_artefact,
    of_the_device,
)
from calbench_cable_analyzer._options import Options
from calbench_cable_analyzer._standards import BALUNS, NEXT_CABLES
from calbench_instruments import floor_terms, loss_bound_db, loss_db, loss_to_ratio

_BALUN = BALUNS[0]
_BY_LEVEL = ["frequency_hz", "level_db"]
FIGURES = [
    Figure("next_standard_repeatability_db", STANDARD_REPEATABILITY, by=_BY_LEVEL),
    Figure("next_mismatch_db", MISMATCH, by=_BY_LEVEL),
    Figure("next_repeatability_db", REPEATABILITY, by=_BY_LEVEL),
    Figure(
        "next_leakage_left_db",
        strays.LEAKAGE_LEFT,
        by=["frequency_hz"],
        positive=True,
        optional=True,
    ),
]


def bound(
    job: Context[Options], s21: Array, leakage: Array, base: Array, step_db: Array,
    frequency_hz: Array,
) -> tuple[Array | None, None]:  # fmt: skip
    if step_db.any():  # it is certified, and the analyser has no part in it
        return None, None
    return loss_bound_db((s21 - leakage) / base, _floor(job, base, frequency_hz) / abs(base)), None


def budget(
    job: Context[Options], reference: Array, indication: Array, s21: Array, leakage: Array,
    base: Array, step_db: Array, artefact: str, frequency_hz: Array,
) -> Budget:  # fmt: skip
    """The terms of the standard value, by where it comes from; then those of the comparison."""
    figure = partial(job.figure, frequency_hz=frequency_hz, level_db=np.abs(reference))
    if job.options.method == "remote":
        standard = _of_a_cable(job, reference, s21 - leakage, base, artefact, frequency_hz)
        specified = within_bands(
            job, frequency_hz, "next_cables.stability_db", artefact, baluns=2, rj45_kit=True
        )
        mismatch_db = specified * figure("next_mismatch_db")
        mismatch = strays.mismatch_terms(job, NEXT_CABLES, artefact, frequency_hz, mismatch_db)
    else:
        standard = [
            *_of_a_step(job, reference, s21, step_db, frequency_hz),
            # The device sees the leakage beside the attenuator's signal, whose loss is N2.
            *strays.leakage_terms(
                job, _BALUN, frequency_hz, of=s21 / loss_to_ratio(indication), on="s21", signal=s21
            ),
        ]
        specified = within_bands(
            job, frequency_hz, "attenuator.repeatability_db", artefact, baluns=1
        )
        mismatch = [arcsine("mismatch", MISMATCH, specified * figure("next_mismatch_db"))]
    return [
        *standard,
        *mismatch,
        *of_the_device(job.options.resolution_db, figure("next_repeatability_db")),
    ]


def _of_a_cable(
    job: Context[Options], reference: Array, signal: Array, thru: Array, cable: str,
    frequency_hz: Array,
) -> Budget:  # fmt: skip
    figure = partial(job.figure, frequency_hz=frequency_hz, level_db=np.abs(reference))
    if job.options.subtract_leakage:
        leakage = strays.leakage_left_terms(job, frequency_hz, of=thru, on="s21", signal=signal)
    else:
        leakage = strays.leakage_terms(job, _BALUN, frequency_hz, of=thru, on="s21", signal=signal)
    return [
        rectangular("analyser", TRANSMISSION, figure("analyser.transmission_db")),
        *of_the_artefact(
            figure("next_standard_repeatability_db"), figure("next_cables.stability_db", cable)
        ),
        *leakage,
        *floor_terms(job, "analyser", _floor(job, thru, frequency_hz), on="s21", signal=signal),
    ]


def _of_a_step(
    job: Context[Options], reference: Array, s21: Array, step_db: Array, frequency_hz: Array
) -> Budget:
    figure = partial(job.figure, frequency_hz=frequency_hz)
    if step_db.any():  # it is certified, and brings its own lines
        switching = Text("Repeatability of the attenuator", "同轴步进衰减器的重复性")
        return [rectangular("attenuator", switching, figure("attenuator.repeatability_db"))]
    # The attenuator's loss at 0 dB is not in its step, but the analyser measures it too.
    analyser_db = figure("analyser.transmission_db", level_db=np.abs(loss_db(s21)))
    s = figure("next_standard_repeatability_db", level_db=np.abs(reference))
    return [
        rectangular("analyser", TRANSMISSION, analyser_db),
        repeatability("standard_repeatability", STANDARD_REPEATABILITY, s, of="reference"),
        *floor_terms(job, "analyser", strays.floor(job, frequency_hz), on="s21", signal=s21),
    ]


def _floor(job: Context[Options], base: Array, frequency_hz: Array) -> Array:
    """On the scale of the sweep. A cable's signal passes balun 1 twice; the attenuator's, none."""
    if job.options.method == "remote":
        return np.asarray(strays.floor(job, frequency_hz, [_BALUN, _BALUN]) * np.abs(base))
    return strays.floor(job, frequency_hz)
