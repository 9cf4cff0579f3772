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
    transmission_error,
)
from calbench_aan._categories import CATEGORIES
from calbench_aan._options import Options
from calbench_instruments import FREQUENCY, loss_db, two_port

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


def procedure(job: Context[Options]) -> Iterator[Setup | Points]:
    setup, zero = figure_7(job)
    yield setup
    for category in job.options.categories:
        for pair in job.options.pairs:
            name = Text("LCL, {category}, pair {pair}", "纵向转换损耗（{category}，对线 {pair}）")
            name = name.format(category=CATEGORIES[category].name, pair=pair)
            s21 = measure(job, f"{category}.{pair}.lcl", name)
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
                inputs={"s21": s21, "zero": zero},
            )


def conversion_loss_db(s21: Array, zero: Array) -> Array:
    """Formula (7)."""
    return np.asarray(loss_db(s21) - loss_db(zero))


def level_db(value: Array, zero: Array) -> Array:
    """a_IL3, the loss that the analyser measures: the probe's own is part of it."""
    return np.asarray(value + loss_db(zero))


def budget(job: Context[Options], value: Array, zero: Array, frequency_hz: Array) -> Budget:
    """Table C.10."""
    level = np.abs(level_db(value, zero))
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
    ]


LOSSES = [
    Detail(
        "reference_loss",
        Text("Insertion loss a_IL2", "插入损耗 a_IL2"),
        "dB",
        lambda zero: loss_db(zero),
    ),
    Detail("insertion_loss", Text("Insertion loss a_IL3", "插入损耗 a_IL3"), "dB", level_db),
]
LCL = Measurand(
    "lcl",
    _NAME,
    "dB",
    keys=[CATEGORY, PAIR, FREQUENCY],
    formula=conversion_loss_db,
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
