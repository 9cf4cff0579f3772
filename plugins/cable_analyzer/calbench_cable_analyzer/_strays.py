"""Signals that do not come through the artefact: the baluns' leakage and the analyser's floor.

Appendix C has no term for either.
"""

from collections.abc import Sequence

import numpy as np

from calbench import Array, Budget, Context, Role, Text
from calbench_cable_analyzer._bench import POWER_DBM
from calbench_cable_analyzer._options import Options
from calbench_instruments import floor_ratio, loss_to_ratio, stray_terms

_LEAKAGE = Text("{balun}: leakage between its pairs", "{balun} 线对间的泄漏")
LEAKAGE_LEFT = Text("Leakage that its subtraction leaves", "扣除后剩余的泄漏")


def floor(job: Context[Options], frequency_hz: Array, baluns: Sequence[Role] = ()) -> Array:
    """The floor as a ratio to a thru through these baluns; NaN if the lab does not state it."""
    losses_db = (job.figure(f"{b.id}.insertion_loss_db", frequency_hz=frequency_hz) for b in baluns)
    return floor_ratio(
        job, "analyser", frequency_hz, power_dbm=POWER_DBM, path_loss_db=sum(losses_db)
    )


def leakage_terms(
    job: Context[Options], balun: Role, frequency_hz: Array, *, of: Array, on: str, signal: Array
) -> Budget:
    """The share of the signal `of` that leaks into the crosstalk `signal`, the input named `on`."""
    name, source = f"{balun.id}_leakage", _LEAKAGE.format(balun=balun.name)
    return _stray(job, name, source, f"{balun.id}.isolation_db", frequency_hz, of, on, signal)


def leakage_left_terms(
    job: Context[Options], frequency_hz: Array, *, of: Array, on: str, signal: Array
) -> Budget:
    """As `leakage_terms`, after the sweep with the balun terminated has been subtracted.

    What the artefact reflects leaks too, and that sweep does not hold it.
    """
    figure = "next_leakage_left_db"
    return _stray(job, "leakage_left", LEAKAGE_LEFT, figure, frequency_hz, of, on, signal)


def _stray(
    job: Context[Options], name: str, source: Text, figure: str, frequency_hz: Array, of: Array,
    on: str, signal: Array,
) -> Budget:  # fmt: skip
    if not job.has(figure):
        return [job.not_evaluated(name, source, figure)]
    size = loss_to_ratio(job.figure(figure, frequency_hz=frequency_hz)) * np.abs(of)
    return stray_terms(name, source, size, on=on, signal=signal)
