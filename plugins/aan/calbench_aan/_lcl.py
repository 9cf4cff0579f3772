"""Clause 7.2.5: the longitudinal conversion loss, with the budget of C.5."""

from collections.abc import Iterator
from functools import partial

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
    Part,
    Points,
    Setup,
    Sweep,
    Text,
    chain,
    rectangular,
    repeatability,
)
from calbench_aan._bench import (
    AAN,
    ANALYSER,
    BY_LEVEL,
    KIT,
    LOAD,
    PAIR,
    PROBE,
    REPEATABILITY,
    lcl_adapter,
    measure,
    set_for,
)
from calbench_aan._categories import CATEGORIES
from calbench_aan._corrections import RESIDUAL_CORRECTION, residual_terms, stray_lcl_db
from calbench_aan._options import Options
from calbench_aan._standards import PROBE_MARGIN_DB
from calbench_aan._transmission import DIRECT, transmission_error
from calbench_instruments import FREQUENCY, loss_bound_db, loss_db, two_port

_NAME = Text("Longitudinal conversion loss (LCL)", "纵向转换损耗（LCL）")
CATEGORY = Key(
    "category", Text("Category", "电缆类别"), names={id: c.name for id, c in CATEGORIES.items()}
)
ZERO_DB_LOAD = Part(
    "lcl_load", Text("Calibration load (LCL = 0 dB)", "校准负载（LCL=0 dB）"), [""], role=PROBE.role
)
AE_RESISTORS = Part(
    "resistors_100",
    Text("100 Ω across each pair", "每对线间的 100 Ω 无感电阻"),
    [""],
    role="resistor_100",
)
RESISTOR_100 = Part(
    "resistor_100", Text("100 Ω resistor", "100 Ω 无感电阻"), [""], role="resistor_100"
)
RESIDUAL_LCL = Text("Residual LCL of the probe", "LCL 探头的残留纵向转换损耗")
CALIBRATION = two_port("two-port", ANALYSER, (ANALYSER["1"], ANALYSER["2"]), KIT, clause="7.2.5.1")
TO_PROBE = [(ANALYSER["1"], PROBE["in"]), (PROBE["out"], ANALYSER["2"])]


def figure_7(job: Context[Options]) -> tuple[Setup, Sweep]:
    """The probe on its 0 dB load, and a_IL2. It is a measurement, not a normalisation."""
    name = Text("LCL probe on its calibration load", "LCL 探头接校准负载")
    s21 = measure(job, "lcl-reference", name)
    setup = Setup(
        name,
        clause="7.2.5.2",
        calibration=CALIBRATION,
        wires=[*TO_PROBE, *chain(PROBE["test"], ZERO_DB_LOAD)],
        note=Text("Stand the probe on the ground plane.", "LCL 探头置于参考接地平面上。"),
        readings=[s21],
    )
    return setup, s21


def figure_e2(job: Context[Options]) -> tuple[Setup, Sweep]:
    """The probe on 100 Ω, and its residual."""
    s21 = measure(job, "probe.residual", RESIDUAL_LCL, needs_phase=job.options.subtract_residual)
    wires = [*TO_PROBE, *chain(PROBE["test"], RESISTOR_100)]
    setup = Setup(
        RESIDUAL_LCL, clause="E.2.3", calibration=CALIBRATION, wires=wires, readings=[s21]
    )
    return setup, s21


def procedure(job: Context[Options]) -> Iterator[Setup | Points]:
    setup, zero = figure_7(job)
    yield setup
    setup, swept = figure_e2(job)
    if subtract := job.options.subtract_residual:
        yield setup
    residual = RESIDUAL_CORRECTION.input(swept, otherwise=0) if subtract else 0.0
    for category in job.options.categories:
        for pair in job.options.pairs:
            name = Text("LCL, {category}, pair {pair}", "纵向转换损耗（{category}，对线 {pair}）")
            name = name.format(category=CATEGORIES[category].name, pair=pair)
            s21 = measure(job, f"{category}.{pair}.lcl", name, needs_phase=subtract)
            yield Setup(
                name,
                clause="7.2.5.3",
                calibration=CALIBRATION,
                wires=[
                    *TO_PROBE,
                    *chain(PROBE["test"], lcl_adapter(pair), AAN["eut"]),
                    *chain(AAN["output"], LOAD),
                    *chain(AAN["ae"], AE_RESISTORS),
                ],
                settings=[set_for(category)],
                readings=[s21],
            )
            yield Points(
                LCL,
                where={"category": category, "pair": pair, "frequency_hz": s21.at},
                inputs={"s21": s21, "zero": zero, "residual": residual},
            )


def conversion_loss_db(s21: Array, zero: Array) -> Array:
    """Formula (7)."""
    return np.asarray(loss_db(s21) - loss_db(zero))


def bound_db(
    job: Context[Options], s21: Array, zero: Array, frequency_hz: Array
) -> tuple[Array, None]:
    """Formula (7), where a_IL3 is too near the floor to have a value."""
    return loss_bound_db(s21, DIRECT.floor(job, frequency_hz)) - loss_db(zero), None


def budget(
    job: Context[Options], s21: Array, zero: Array, residual: Array, frequency_hz: Array
) -> Budget:
    """Table C.10, and then what it leaves out. The analyser's level is a_IL3."""
    level = np.abs(loss_db(s21))
    figure = partial(job.figure, frequency_hz=frequency_hz, level_db=level)
    return [
        *transmission_error(job, frequency_hz, level),
        rectangular(
            "probe", Text("Imperfect LCL probe", "LCL 探头不理想"), figure("lcl_probe.lcl_db")
        ),
        rectangular(
            "load",
            Text("50 Ω load on the RF output", "射频输出口接 50 Ω 负载误差"),
            figure("load.lcl_db"),
        ),
        rectangular(
            "resistor",
            Text("100 Ω resistors on the AE port", "AE 端接 100 Ω 无感电阻误差"),
            figure("resistor_100.lcl_db"),
        ),
        repeatability("repeatability", REPEATABILITY, figure("lcl_repeatability_db")),
        *residual_terms(job, frequency_hz, s21 - residual, zero),
        *DIRECT.floor_terms(job, frequency_hz, s21 - residual),
    ]


def remarks(job: Context[Options], value: Array, frequency_hz: Array) -> dict[Text, Array]:
    """Say why U is large or missing where the probe is hardly better balanced than the network."""
    near = Text(
        "Within {margin} dB of the probe's own imbalance",
        "与 LCL 探头自身的不平衡相差不足 {margin} dB",
        code="near_probe_residual",
    ).format(margin=PROBE_MARGIN_DB)
    return {near: value > stray_lcl_db(job, frequency_hz) - PROBE_MARGIN_DB}


LOSSES = [
    Detail(
        "reference_loss",
        Text("Insertion loss a_IL2", "插入损耗 a_IL2"),
        "dB",
        lambda zero: loss_db(zero),
    ),
    Detail(
        "insertion_loss",
        Text("Insertion loss a_IL3", "插入损耗 a_IL3"),
        "dB",
        lambda s21: loss_db(s21),
    ),
]
LCL = Measurand(
    "lcl",
    _NAME,
    "dB",
    keys=[CATEGORY, PAIR, FREQUENCY],
    formula=lambda s21, zero, residual: conversion_loss_db(s21 - residual, zero),
    model=Text(
        "a_LCL = a_IL3 − a_IL2 = −20 lg|(S − S_res) / S_0|\nS: the probe's transmission on the "
        "network; S_0: on its 0 dB load; S_res: on 100 Ω (E.2.3) if the job subtracts it, else 0",
        "a_LCL = a_IL3 − a_IL2 = −20 lg|(S − S_res) / S_0|\nS：探头接被校网络时的传输系数；"
        "S_0：接校准负载时的传输系数；S_res：接 100 Ω 时的传输系数（E.2.3），不扣除时取 0",
    ),
    bound=lambda job, s21, zero, residual, frequency_hz: bound_db(
        job, s21 - residual, zero, frequency_hz
    ),
    remarks=remarks,
    weaker={"s21": "zero"},
    reference=lambda category, frequency_hz: CATEGORIES[category].nominal_db(frequency_hz),
    reference_decimals=2,
    limits=lambda category, frequency_hz: CATEGORIES[category].limits_db(frequency_hz),
    budget=budget,
    details=LOSSES,
)

ITEM = Item(
    "lcl",
    _NAME,
    clause="7.2.5",
    procedure=procedure,
    measurands=[LCL],
    figures=[Figure("lcl_repeatability_db", REPEATABILITY, by=BY_LEVEL)],
)
