"""Signals that do not come straight through the artefact: leakage, the floor, and reflections.

Appendix C has no term for the first two, and only one lab's figure for the third.
"""

from collections.abc import Sequence

import numpy as np

from calbench import Array, Budget, Context, Role, Text, arcsine, larger_of
from calbench_cable_analyzer._bench import POWER_DBM
from calbench_cable_analyzer._indications import MISMATCH
from calbench_cable_analyzer._options import Options
from calbench_instruments import floor_ratio, loss_to_ratio, stray_terms

_LEAKAGE = Text("{balun}: leakage between its pairs", "{balun} 线对间的泄漏")
LEAKAGE_LEFT = Text("Leakage that its subtraction leaves", "扣除后剩余的泄漏")
_REFLECTIONS = Text("Mismatch, by the balun's and the artefact's return loss", "失配（按回波损耗）")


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


def mismatch_terms(
    job: Context[Options], role: Role, artefact: str, frequency_hz: Array, evaluated_db: Array
) -> Budget:
    """The lab's own evaluation counts, unless the return losses that it states allow more.

    A thru does not correct for them. Two pairs of balun 1 face the artefact, each at its own phase.
    """
    evaluated = arcsine("mismatch", MISMATCH, evaluated_db)
    covers = next(each.covers for each in job.standards(role.id) if each.id == artefact)
    if "return_loss_db" not in covers:
        return [evaluated]
    balun_db = job.figure("balun_1.return_loss_db", frequency_hz=frequency_hz)
    each_db = 20 / np.log(10) * loss_to_ratio(balun_db + min(covers["return_loss_db"]))
    return [larger_of(evaluated, arcsine("reflections", _REFLECTIONS, np.sqrt(2) * each_db))]


def _stray(
    job: Context[Options], name: str, source: Text, figure: str, frequency_hz: Array, of: Array,
    on: str, signal: Array,
) -> Budget:  # fmt: skip
    if not job.has(figure):
        return [job.not_evaluated(name, source, figure)]
    size = loss_to_ratio(job.figure(figure, frequency_hz=frequency_hz)) * np.abs(of)
    return stray_terms(name, source, size, on=on, signal=signal)
