"""Appendix E.2: the check of the LCL probe, for the record only. Its budgets are ours."""

from collections.abc import Iterator

import numpy as np

from calbench import (
    Array,
    Budget,
    Context,
    Detail,
    Figure,
    Item,
    Measurand,
    Number,
    Part,
    Points,
    Setup,
    Text,
    chain,
    rectangular,
    repeatability,
)
from calbench_aan._bench import BY_LEVEL, PROBE, REPEATABILITY, measure
from calbench_aan._categories import best
from calbench_aan._lcl import (
    CALIBRATION,
    LOSSES,
    RESIDUAL_LCL,
    TO_PROBE,
    bound_db,
    conversion_loss_db,
    figure_7,
    figure_e2,
)
from calbench_aan._options import Options
from calbench_aan._standards import PROBE_MARGIN_DB
from calbench_aan._transmission import DIRECT, transmission_error
from calbench_instruments import FREQUENCY, loss_db

PI_NETWORK = Part("pi_network", Text("π network", "π 型电路"), [""], role=PROBE.role)
_RESISTORS = {
    "r1": Text("R1, from wire A to wire B", "R1（A 线与 B 线之间）"),
    "r2": Text("R2, from wire B to earth", "R2（B 线对地）"),
    "r3": Text("R3, from wire A to earth", "R3（A 线对地）"),
}
# Formula (E.2) has only ratios, so it would not show values typed in kΩ, nor always a wrong sign.
_CREDIBLE_OHM = (10, 1e7)


def procedure(job: Context[Options]) -> Iterator[Setup | Points]:
    resistances = {
        id: Number(
            f"probe.{id}",
            name,
            "Ω",
            role="multimeter",
            quantity="resistance",
            credible=_CREDIBLE_OHM,
        )
        for id, name in _RESISTORS.items()
    }
    yield Setup(
        Text("Resistors of the π network", "π 型电路的电阻值"),
        clause="E.2.4",
        note=Text(
            "Measure each resistor alone with the multimeter, not in parallel with the others.",
            "用数字多用表逐个测量，被测电阻不得与另外两个电阻并联。",
        ),
        readings=list(resistances.values()),
    )
    setup, zero = figure_7(job)
    yield setup
    where = {"frequency_hz": zero.at}
    setup, s21 = figure_e2(job)
    yield setup
    yield Points(RESIDUAL, where=where, inputs={"s21": s21, "zero": zero})
    s21 = measure(job, "probe.pi", PI.name)
    yield Setup(
        PI.name,
        clause="E.2.4",
        calibration=CALIBRATION,
        wires=[*TO_PROBE, *chain(PROBE["test"], PI_NETWORK)],
        readings=[s21],
    )
    yield Points(PI, where=where, inputs={"s21": s21, "zero": zero, **resistances})


def least_residual_db(job: Context[Options], frequency_hz: Array) -> tuple[Array, None]:
    """E.2.3, for the best of the job's categories."""
    return best(job.options.categories).nominal_db(frequency_hz) + PROBE_MARGIN_DB, None


def calculated_db(r1: Array, r2: Array, r3: Array) -> Array:
    """Formula (E.2). The note's Z_AM and Z_BM are admittances, which changes only the sign."""
    z_am = (r1 + r2 + r3) / ((r1 + r2) * r3)
    z_bm = (r1 + r2 + r3) / ((r1 + r3) * r2)
    return np.asarray(20 * np.log10(np.abs(2 * (z_am + z_bm) / (z_am - z_bm))))


def residual_budget(job: Context[Options], s21: Array, frequency_hz: Array) -> Budget:
    """C.5 less the network's terminations, and less the probe, which is what is measured."""
    level = np.abs(loss_db(s21))
    s = job.figure("probe_repeatability_db", frequency_hz=frequency_hz, level_db=level)
    return [
        *transmission_error(job, frequency_hz, level),
        repeatability("repeatability", REPEATABILITY, s),
        *DIRECT.floor_terms(job, frequency_hz, s21),
    ]


def pi_budget(
    job: Context[Options],
    s21: Array,
    frequency_hz: Array,
    r1: Array,
    r2: Array,
    r3: Array,
) -> Budget:
    """That of the measured value less the calculated one."""
    source = Text("Multimeter's error in {r}", "数字多用表测量 {r} 的最大允许误差")
    return [
        *residual_budget(job, s21, frequency_hz),
        *(
            rectangular(
                id,
                source.format(r=id.upper()),
                job.figure("multimeter.resistance_pct", resistance_ohm=ohms),
                on=id,
                percent=True,
            )
            for id, ohms in {"r1": r1, "r2": r2, "r3": r3}.items()
        ),
    ]


RESIDUAL = Measurand(
    "probe_residual_lcl",
    RESIDUAL_LCL,
    "dB",
    keys=[FREQUENCY],
    formula=conversion_loss_db,
    weaker={"s21": "zero"},
    model=Text(
        "a = a_IL3 − a_IL2\na_IL3: the probe's insertion loss on 100 Ω; a_IL2: on its 0 dB load",
        "a = a_IL3 − a_IL2\na_IL3：探头接 100 Ω 时的插入损耗；a_IL2：接校准负载时的插入损耗",
    ),
    bound=bound_db,
    limits=least_residual_db,
    budget=residual_budget,
    details=LOSSES,
    certified=False,
)
PI = Measurand(
    "probe_pi_lcl",
    Text("LCL of the π network", "π 型电路的纵向转换损耗"),
    "dB",
    keys=[FREQUENCY],
    formula=conversion_loss_db,
    weaker={"s21": "zero"},
    model=Text(
        "Δ = a_IL3 − a_IL2 − LCL(R1, R2, R3)\na_IL3: the probe's insertion loss on the π network; "
        "a_IL2: on its 0 dB load; LCL: formula (E.2)",
        "Δ = a_IL3 − a_IL2 − LCL(R1, R2, R3)\na_IL3：探头接 π 型电路时的插入损耗；"
        "a_IL2：接校准负载时的插入损耗；LCL：式（E.2）的计算值",
    ),
    reference=calculated_db,
    limits=lambda reference: (reference - 1, reference + 1),  # E.2.4
    credible=lambda: 3.0,  # beyond this, a mistyped resistance is likelier than a bad probe
    budget=pi_budget,
    details=[
        *LOSSES,
        Detail("r1", Text.same("R1"), "Ω", lambda r1: r1),
        Detail("r2", Text.same("R2"), "Ω", lambda r2: r2),
        Detail("r3", Text.same("R3"), "Ω", lambda r3: r3),
    ],
    certified=False,
)

ITEM = Item(
    "probe_check",
    Text("Check of the LCL probe", "纵向转换损耗探头的校验"),
    clause="E.2",
    procedure=procedure,
    measurands=[RESIDUAL, PI],
    figures=[Figure("probe_repeatability_db", REPEATABILITY, by=BY_LEVEL)],
    optional=True,
)
