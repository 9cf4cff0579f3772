"""Clause 7.3: the voltage division factor, with the budget of C.3."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from calbench import (
    Array,
    Budget,
    Context,
    Figure,
    Item,
    Measurand,
    Points,
    Setup,
    Text,
    arcsine,
    chain,
    rectangular,
    repeatability,
)
from calbench_amn._bench import (
    ADAPTER,
    ANALYSER,
    LINE,
    LOAD,
    MAINS_OFF,
    RECEIVER_PAD,
    SOURCE_PAD,
    TEE,
    device,
    resistor,
    selected,
)
from calbench_amn._options import Options
from calbench_instruments import FREQUENCY, loss_db, mismatch_db, sweep, thru


def procedure(job: Context[Options]) -> Iterator[Setup | Points]:
    amn, frequencies_hz = device(job.options), job.options.frequencies_hz
    s21 = partial(
        sweep, analyser=ANALYSER, quantity="S21", frequencies_hz=frequencies_hz, needs_phase=False
    )
    # The thru includes the line under test, so each line has its own (7.3.7).
    for line in job.options.lines:
        feed = [
            *chain(ANALYSER["1"], SOURCE_PAD, TEE["①"]),
            *chain(TEE["③"], ADAPTER, amn[f"eut.{line}"]),
            *(wire for n in job.options.lines for wire in chain(amn[f"mains.{n}"], resistor(n))),
        ]
        name = Text(f"Division factor reference, line {line}", f"{line} 线路分压系数的参考测量")
        reference = s21(f"{line}.division-reference", name, power_dbm=-10)
        figure_3a = Setup(
            name,
            clause="7.3.3",
            wires=[*feed, *chain(TEE["②"], RECEIVER_PAD, ANALYSER["2"]), (amn["output"], LOAD[""])],
            settings=[selected(amn, line)],
            note=Text(
                "Every line of the mains port needs its resistor, even one that is not calibrated.",
                "电源端的每根线路（含不校准的线路）均应相对机壳端接 50 Ω 无感电阻。",
            ),
            safety=MAINS_OFF,
        )
        name = Text(f"Division factor, line {line}", f"{line} 线路的分压系数")
        transmission = s21(f"{line}.division", name, power_dbm=-10)
        yield Setup(
            name,
            clause="7.3.5",
            calibration=thru(f"{line}.thru", figure_3a, reference),
            wires=[*feed, (TEE["②"], LOAD[""]), *chain(amn["output"], RECEIVER_PAD, ANALYSER["2"])],
            settings=[selected(amn, line)],
            safety=MAINS_OFF,
            readings=[transmission],
        )
        yield Points(
            DIVISION_FACTOR,
            where={"line": line, "frequency_hz": frequencies_hz},
            inputs={"s21": transmission, "thru": reference},
        )


def typical_values(job: Context[Options]) -> tuple[float | None, float | None]:
    """Clause 5.2, which knows only networks with a 10 dB attenuator or none."""
    return {0.0: (-5.0, 0.0), 10.0: (-15.0, -10.0)}.get(job.options.attenuator_db, (None, None))


_LOAD_CHANGE = Text("Change of the load impedance", "负载阻抗变化")
_REPEATABILITY = Text("Repeatability", "测量重复性")


def budget(job: Context[Options], value: Array, frequency_hz: Array) -> Budget:
    """Table C.3. A loss lies between 0 and its limit, so its half-width is half of that."""
    figure = partial(job.figure, frequency_hz=frequency_hz, level_db=np.abs(value))
    return [
        rectangular(
            "analyser",
            Text("Analyser's transmission error", "网络分析仪传输幅度测量的最大允许误差"),
            figure("analyser.transmission_db"),
        ),
        rectangular(
            "tee",
            Text("Insertion loss of the T junction", "T 型三通插入损耗"),
            figure("tee.insertion_loss_db") / 2,
        ),
        rectangular(
            "adapter",
            Text("Insertion loss of the calibration adapter", "校准适配器插入损耗"),
            figure("adapter.insertion_loss_db") / 2,
        ),
        arcsine(
            "mismatch",
            Text("Mismatch", "失配误差"),
            mismatch_db(figure("attenuator_2.vswr"), figure("analyser.vswr")),
        ),
        arcsine("load_change", _LOAD_CHANGE, figure("load_change_db")),
        repeatability("repeatability", _REPEATABILITY, figure("division_repeatability_db")),
    ]


DIVISION_FACTOR = Measurand(
    "division_factor",
    Text("Voltage division factor", "分压系数"),
    "dB",
    keys=[LINE, FREQUENCY],
    formula=lambda s21, thru: -loss_db(s21 / thru),  # S21 itself (7.3.6), so negative
    weaker={"s21": "thru"},
    limits=typical_values,
    judged=False,
    budget=budget,
    note=Text(
        "Clause 5.2 gives typical values and no tolerance. Any limits shown are those values.",
        "校准规范 5.2 只给出分压系数的典型值，未规定最大允许误差；图表中的限值均为典型值。",
    ),
)

ITEM = Item(
    "division_factor",
    DIVISION_FACTOR.name,
    clause="7.3",
    procedure=procedure,
    measurands=[DIVISION_FACTOR],
    figures=[
        Figure("load_change_db", _LOAD_CHANGE, by=["frequency_hz", "level_db"]),
        Figure("division_repeatability_db", _REPEATABILITY, by=["frequency_hz", "level_db"]),
    ],
)
