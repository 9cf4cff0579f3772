"""Clause 7.2.4: the decoupling attenuation, with the budget of C.4."""

from collections.abc import Iterator, Mapping

import numpy as np

from calbench import (
    Array,
    Budget,
    Context,
    Detail,
    Figure,
    Item,
    Key,
    Measurand,
    Points,
    Setup,
    Text,
    chain,
    normal,
    repeatability,
)
from calbench_aan._bench import (
    AAN,
    ADAPTER_150_50,
    AE_ADAPTER,
    ANALYSER,
    BY_LEVEL,
    EUT_ADAPTER,
    GROUND,
    RECEIVER_PAD,
    REPEATABILITY,
    SOURCE_PAD,
    STATES,
    measure,
    normalisation,
    set_for_first,
)
from calbench_aan._corrections import adapter_on_ae_port
from calbench_aan._division_factor import DIVISION_FACTOR, path_errors
from calbench_aan._division_factor import ITEM as DIVISION_ITEM
from calbench_aan._options import Options
from calbench_aan._transmission import THROUGH_PADS
from calbench_instruments import FREQUENCY, loss_db

_NAME = Text("Decoupling attenuation", "去耦衰减")
EUT = Key("eut", Text("EUT port", "EUT 端"), names=STATES)


def procedure(job: Context[Options]) -> Iterator[Setup | Points]:
    calibration, thru = normalisation(job, "decoupling", _NAME, "7.2.4.1")
    # 7.2.4.2 names neither the attenuators nor the 150 Ω/50 Ω adapter; the budget of C.4 does.
    figure_6 = [
        *chain(ANALYSER["1"], SOURCE_PAD, ADAPTER_150_50, AE_ADAPTER, AAN["ae"]),
        *chain(AAN["output"], RECEIVER_PAD, ANALYSER["2"]),
    ]
    for eut, at_eut in (("open", []), ("short", chain(GROUND[""], EUT_ADAPTER, AAN["eut"]))):
        name = Text("{name}, EUT port {eut}", "{name}（EUT 端{eut}）")
        name = name.format(name=_NAME, eut=STATES[eut])
        s21 = measure(job, f"decoupling.eut-{eut}", name)
        yield Setup(
            name,
            clause="7.2.4.3",
            calibration=calibration,
            wires=[*figure_6, *at_eut],
            settings=set_for_first(job),
            readings=[s21],
        )
        yield Points(
            DECOUPLING,
            where={"eut": eut, "frequency_hz": s21.at},
            inputs={"s21": s21, "thru": thru, "factor_db": DIVISION_FACTOR},
        )


def least_db(frequency_hz: Array) -> tuple[Array, None]:
    """Clause 5.3: from 35 dB at 0.15 MHz to 55 dB at 1.5 MHz, and level from there."""
    return np.minimum(35 + 20 * np.log10(frequency_hz / 0.15e6), 55), None


def budget(
    job: Context[Options],
    value: Array,
    s21: Array,
    thru: Array,
    factor_db: Array,
    frequency_hz: Array,
    uc: Mapping[str, Array],
) -> Budget:
    """Table C.8. The analyser measures a_IL1, so that is the level."""
    level_db = np.abs(value + factor_db)
    s = job.figure("decoupling_repeatability_db", frequency_hz=frequency_hz, level_db=level_db)
    return [
        *path_errors(job, frequency_hz, level_db, adapter_on_ae_port(job, frequency_hz)),
        normal("division_factor", DIVISION_FACTOR.name, uc["factor_db"], on="factor_db"),
        repeatability("repeatability", REPEATABILITY, s),
        *THROUGH_PADS.floor_terms(job, frequency_hz, s21, thru),
    ]


def bound_db(
    job: Context[Options], s21: Array, thru: Array, factor_db: Array, frequency_hz: Array
) -> tuple[Array, None]:
    """Formula (6), where a_IL1 is too near the floor to have a value."""
    return THROUGH_PADS.bound(job, s21, thru, frequency_hz)[0] - factor_db, None


DECOUPLING = Measurand(
    "decoupling",
    _NAME,
    "dB",
    keys=[EUT, FREQUENCY],
    formula=lambda s21, thru, factor_db: loss_db(s21 / thru) - factor_db,  # formula (6)
    model=Text(
        "a_decoup = a_IL1 − F_AAN\na_IL1: the insertion loss from the AE port to the RF output; "
        "F_AAN: the voltage division factor at the same frequency",
        "a_decoup = a_IL1 − F_AAN\na_IL1：AE 端至射频输出端的插入损耗；"
        "F_AAN：同一频率下的电压分压系数",
    ),
    bound=bound_db,
    weaker={"s21": "thru"},
    limits=least_db,
    budget=budget,
    details=[
        Detail(
            "insertion_loss",
            Text("Insertion loss a_IL1", "插入损耗 a_IL1"),
            "dB",
            lambda value, factor_db: value + factor_db,
        ),
        Detail("division_factor", DIVISION_FACTOR.name, "dB", lambda factor_db: factor_db),
    ],
)

ITEM = Item(
    "decoupling",
    _NAME,
    clause="7.2.4",
    procedure=procedure,
    measurands=[DECOUPLING],
    figures=[Figure("decoupling_repeatability_db", REPEATABILITY, by=BY_LEVEL)],
    needs=[DIVISION_ITEM],
)
