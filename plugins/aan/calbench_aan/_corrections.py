"""What we add to the draft: corrections, and the terms that Appendix C leaves out.

All of it is network theory, and none of it is a clause.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calbench import (
    Array,
    Budget,
    Context,
    Correction,
    Figure,
    Text,
    Value,
    arcsine,
    rectangular,
)
from calbench_aan._options import Options
from calbench_instruments import loss_db, loss_to_ratio, mismatch_db, stray_terms

# The load on the RF output

_LOAD = Correction(
    "load",
    Text("Impedance of the load on the RF output", "射频输出端所接负载的阻抗"),
    plane=Text(
        "the EUT port's common-mode point, with exactly 50 Ω on the RF output",
        "EUT 端的共模点，射频输出端接理想 50 Ω",
    ),
)
LOAD_VALUES = [
    Value(
        id,
        name,
        "Ω",
        by=["frequency_hz"],
        interpolated="frequency_hz",
        model="impedance",
        correction=_LOAD,
    )
    for id, name in (
        ("resistance_ohm", Text("Load's resistance", "负载的电阻")),
        ("reactance_ohm", Text("Load's reactance", "负载的电抗")),
    )
]
# A shunt across the RF output, or a capacitance at the EUT port, weakens and turns the load's
# effect. In a network that keeps to 5.1 and 5.2, that changes it by up to about this share.
_NOT_IN_SERIES = 0.5


def correct_for_load(z: Array, load_r: Array, load_x: Array) -> Array:
    """The impedance with 50 Ω on the RF output, which is in series with the common-mode path."""
    return np.asarray(z - (load_r + 1j * load_x - 50))


def load_limit_ohm(
    job: Context[Options], frequency_hz: Array, load_r: Array, load_x: Array
) -> Array:
    """How far the load may still move the impedance, in any direction."""
    if job.has("load.resistance_ohm"):
        return np.asarray(_NOT_IN_SERIES * np.hypot(load_r - 50, load_x))
    return np.asarray(50 * (job.figure("load.vswr", frequency_hz=frequency_hz) - 1))


# The 150 Ω/50 Ω adapter, and the attenuator that feeds it

ADAPTER_VALUE = Value(
    "resistance_ohm",
    Text("Series resistance of the 150 Ω/50 Ω adapter", "150 Ω/50 Ω 适配器的串联电阻"),
    "Ω",
    by=["frequency_hz"],
    interpolated="frequency_hz",
    correction=Correction(
        "adapter_150_50",
        Text("Series resistance of the 150 Ω/50 Ω adapter", "150 Ω/50 Ω 适配器的串联电阻"),
        plane=Text(
            "the common-mode point that the adapter feeds, from exactly 150 Ω",
            "适配器所接端口的共模点，源阻抗为理想 150 Ω",
        ),
    ),
)


def adapter_ohm(job: Context[Options], frequency_hz: ArrayLike) -> Any:
    """An input: the certified resistance, or else the nominal one."""
    return job.value("adapter_150_50.resistance_ohm", frequency_hz=frequency_hz, otherwise=100)


def adapter_excess_db(adapter: Array) -> Array:
    """How much more the adapter loses than one of 100 Ω, into a port of 150 Ω."""
    return loss_db(300 / (adapter + 200))


def source_mismatch(job: Context[Options], frequency_hz: Array) -> Budget:
    """The first attenuator faces the adapter's 100 Ω and the network's 150 Ω: a VSWR of 5."""
    vswr = job.figure("attenuator_1.vswr", frequency_hz=frequency_hz)
    source = Text(
        "Mismatch of the attenuator and the 150 Ω/50 Ω adapter", "衰减器与 150 Ω/50 Ω 适配器的失配"
    )
    return [arcsine("source_mismatch", source, mismatch_db(vswr, np.asarray(5.0)))]


def ae_port_terms(adapter: Array) -> Budget:
    """The adapter is corrected as if it fed 150 Ω, but the AE port's impedance is not known.

    A short circuit doubles the adapter's effect, and an open circuit removes it.
    """
    source = Text("150 Ω/50 Ω adapter on the AE port", "AE 端所接 150 Ω/50 Ω 适配器")
    return [rectangular("ae_port", source, abs(adapter_excess_db(adapter)))]


# The LCL probe's residual

_RESIDUAL = Text("Residual imbalance of the LCL probe", "LCL 探头的残留不平衡")
RESIDUAL_CORRECTION = Correction(
    "probe_residual", _RESIDUAL, plane=Text("the LCL probe's test port", "LCL 探头的测量端")
)
REMAINDER_FIGURE = Figure(
    "remainder_lcl_db",
    Text("What is left of the probe's residual after subtraction", "扣除后 LCL 探头的剩余不平衡"),
    by=["frequency_hz"],
    positive=True,
    optional=True,
)
_REMAINDER = f"lcl_probe.{REMAINDER_FIGURE.id}"


def stray_lcl_db(job: Context[Options], frequency_hz: Array) -> Array:
    """The imbalance that the probe leaves in a result, as an LCL; NaN if the lab states none."""
    figure = _REMAINDER if job.options.subtract_residual else "lcl_probe.residual_lcl_db"
    return job.figure(figure, frequency_hz=frequency_hz) if job.has(figure) else np.asarray(np.nan)


def residual_terms(
    job: Context[Options], frequency_hz: Array, signal: Array, zero: Array
) -> Budget:
    """The probe's residual, or what its subtraction leaves, as a stray signal in the reading."""
    source = REMAINDER_FIGURE.name if job.options.subtract_residual else _RESIDUAL
    if job.options.subtract_residual and not job.has(_REMAINDER):
        return [job.not_evaluated("residual", source, _REMAINDER)]
    size = loss_to_ratio(stray_lcl_db(job, frequency_hz)) * abs(zero)
    return stray_terms("residual", source, size, on="s21", signal=signal)
