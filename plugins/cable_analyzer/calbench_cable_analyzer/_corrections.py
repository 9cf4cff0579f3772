"""Corrections from the lab's certified values. They are network theory, and in no clause.

Each function gives inputs for an item's formula. Where the lab has no value, they change nothing.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calbench import Array, Context, Correction, Text, Value

LOAD_OHM = 100.0

_RJ45 = Text("the RJ45 plugs of the artefact", "标准器的 RJ45 插头")
_SOCKET = Text("the RJ45 socket of balun 1", "阻抗转换器 1 的 RJ45 插座")
_DECADE = Correction(
    "decade",
    Text("Certified resistance of the decade", "直流电阻箱的校准值"),
    plane=Text("the terminals of the decade", "直流电阻箱的接线端"),
)
_JUMPER = Correction("jumper", Text("Short jumper in the thru", "直通校准所用短跳线"), plane=_RJ45)
_ATTENUATOR = Correction(
    "attenuator",
    Text(
        "Certified steps of the attenuator, in place of the measurement of clause 7.6.1.1",
        "同轴步进衰减器的校准值（代替 7.6.1.1 的标定）",
    ),
    plane=Text("the connectors of the attenuator", "同轴步进衰减器的连接器"),
)
_LOAD = Correction(
    "load", Text("Impedance of the RJ45 kit's load", "RJ45 校准件负载的阻抗"), plane=_SOCKET
)
_PAIRS = Correction(
    "balun_pairs",
    Text("Difference in loss between the balun's pairs", "阻抗转换器各线对的损耗差"),
    plane=_RJ45,
)
LEAKAGE = Correction(
    "leakage", Text("Leakage between the balun's pairs", "阻抗转换器线对间的泄漏"), plane=_SOCKET
)


def _curve(
    id: str, name: Text, unit: str, correction: Correction, *keys: str, model: str | None = None
) -> Value:
    """A table that is interpolated along frequency."""
    by = [*keys, "frequency_hz"]
    return Value(
        id, name, unit, by=by, interpolated="frequency_hz", correction=correction, model=model
    )


DECADE_VALUES = [
    Value(
        "resistance_ohm",
        Text("Resistance", "电阻值"),
        "Ω",
        by=["setting_ohm"],
        correction=_DECADE,
        dial="setting_ohm",
    )
]
JUMPER_VALUES = [
    Value("delay_ns", Text("Delay of the jumper", "短跳线的时延"), "ns", correction=_JUMPER),
    _curve("loss_db", Text("Loss of the jumper", "短跳线的损耗"), "dB", _JUMPER),
]
ATTENUATOR_VALUES = [
    replace(
        _curve("attenuation_db", Text("Attenuation", "衰减值"), "dB", _ATTENUATOR, "setting_db"),
        dial="setting_db",
    )
]
KIT_VALUES = [
    _curve(id, name, "Ω", _LOAD, "pair", model="load")
    for id, name in {
        "load_resistance_ohm": Text("Resistance of the load", "负载的电阻"),
        "load_reactance_ohm": Text("Reactance of the load", "负载的电抗"),
    }.items()
]
BALUN_VALUES = [_curve("pair_loss_db", Text("Loss of a pair", "线对的损耗"), "dB", _PAIRS, "pair")]


def has_decade(job: Context[Any], settings_ohm: ArrayLike) -> bool:
    """A step needs the decade's zero too."""
    return job.has("decade.resistance_ohm", setting_ohm=np.append(settings_ohm, 0))


def decade(job: Context[Any], settings_ohm: Sequence[float]) -> dict[str, Any]:
    """The decade's resistance at these settings and at 0."""
    dial: dict[str, ArrayLike] = {"decade": settings_ohm, "decade_zero": 0}
    if not has_decade(job, settings_ohm):
        return dial
    return {
        name: job.value("decade.resistance_ohm", setting_ohm=ohms, otherwise=ohms)
        for name, ohms in dial.items()
    }


def jumper_delay(job: Context[Any]) -> dict[str, Any]:
    """The thru takes the jumper for nothing, so every delay is measured short by the jumper's."""
    return {"jumper_ns": job.value("jumper.delay_ns", otherwise=0)}


def has_jumper_loss(job: Context[Any], frequency_hz: ArrayLike) -> bool:
    return job.has("jumper.loss_db", frequency_hz=frequency_hz)


def jumper_loss(job: Context[Any], frequency_hz: ArrayLike) -> dict[str, Any]:
    """Likewise its loss, unless the analyser's definition of the kit's thru includes it."""
    if not has_jumper_loss(job, frequency_hz):
        return {"jumper_db": 0}
    return {"jumper_db": job.value("jumper.loss_db", frequency_hz=frequency_hz, otherwise=0)}


def has_attenuator(job: Context[Any], setting_db: ArrayLike, frequency_hz: ArrayLike) -> bool:
    return all(
        job.has("attenuator.attenuation_db", setting_db=db, frequency_hz=frequency_hz)
        for db in (0, setting_db)
    )


def attenuator(job: Context[Any], setting_db: float, frequency_hz: ArrayLike) -> dict[str, Any]:
    """The certified attenuation at this setting and at 0."""
    return {
        name: job.value(
            "attenuator.attenuation_db", setting_db=db, frequency_hz=frequency_hz, otherwise=db
        )
        for name, db in {"step_db": setting_db, "step_zero_db": 0}.items()
    }


def has_load(job: Context[Any], pair: str, frequency_hz: ArrayLike) -> bool:
    return all(
        job.has(f"balun_kit.{value.id}", pair=pair, frequency_hz=frequency_hz)
        for value in KIT_VALUES
    )


def load(job: Context[Any], pair: str, frequency_hz: ArrayLike) -> dict[str, Any]:
    """The impedance of the kit's load on this pair."""
    nominal = {"load_resistance_ohm": LOAD_OHM, "load_reactance_ohm": 0.0}
    if not has_load(job, pair, frequency_hz):
        return nominal
    return {
        id: job.value(f"balun_kit.{id}", pair=pair, frequency_hz=frequency_hz, otherwise=ohms)
        for id, ohms in nominal.items()
    }


def refer_to_100_ohm(s11: Array, load_ohm: Array) -> Array:
    """The calibration took the load for a match, so `s11` is referred to the load's impedance."""
    load_reflection = (load_ohm - LOAD_OHM) / (load_ohm + LOAD_OHM)
    return np.asarray((s11 + load_reflection) / (1 + load_reflection * s11))


def has_balun_pairs(job: Context[Any], pairs: str, frequency_hz: ArrayLike) -> bool:
    return all(
        job.has("balun_1.pair_loss_db", pair=pair, frequency_hz=frequency_hz)
        for pair in pairs.split("/")
    )


def balun_pairs(job: Context[Any], pairs: str, frequency_hz: ArrayLike) -> dict[str, Any]:
    """The losses of balun 1 in the disturbing pair, which F0 passes, and in the thru's pair."""
    names = ("disturber_db", "disturbed_db")
    if not has_balun_pairs(job, pairs, frequency_hz):
        return dict.fromkeys(names, 0)
    return {
        name: job.value("balun_1.pair_loss_db", pair=pair, frequency_hz=frequency_hz, otherwise=0)
        for name, pair in zip(names, pairs.split("/"), strict=True)
    }
