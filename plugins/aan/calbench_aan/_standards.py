"""Clause 6.2: the standards, and what the specification demands of each."""

from collections.abc import Iterator

import numpy as np

from calbench import Context, Figure, Role, Text
from calbench_aan._categories import best
from calbench_aan._corrections import ADAPTER_VALUE, LOAD_VALUES, REMAINDER_FIGURE
from calbench_aan._options import BAND_MHZ, Options
from calbench_instruments import FLOOR_FIGURE, FREQUENCY, KIT_FIGURES, REFLECTION_FIGURES

PROBE_MARGIN_DB = 10  # 6.2.5 c, E.2.3

_BAND = {"frequency_hz": (BAND_MHZ[0] * 1e6, BAND_MHZ[1] * 1e6)}
_BY_FREQUENCY = ["frequency_hz"]
_VSWR = Figure("vswr", Text("VSWR", "电压驻波比"), by=_BY_FREQUENCY, at_least=1, at_most=1.1)
_ON_IMPEDANCE = [
    Figure("magnitude_ohm", Text("Effect on |Z|", "对共模阻抗模值的影响量"), by=_BY_FREQUENCY),
    Figure("phase_deg", Text("Effect on the phase", "对共模阻抗相位的影响量"), by=_BY_FREQUENCY),
]
_ON_LCL = Figure("lcl_db", Text("Effect on the LCL", "对纵向转换损耗的影响量"), by=_BY_FREQUENCY)


def _probe_balance(job: Context[Options]) -> Iterator[Text]:
    """6.2.5 c: how good the probe must be depends on the job's best category."""
    category = best(job.options.categories)
    frequencies_hz = np.array(job.options.frequencies_hz)
    demanded_db = category.nominal_db(frequencies_hz) + PROBE_MARGIN_DB
    stated_db = job.figure("lcl_probe.residual_lcl_db", frequency_hz=frequencies_hz)
    stated_db = np.broadcast_to(stated_db, demanded_db.shape)
    if (short := stated_db < demanded_db).any():
        first = int(short.argmax())
        yield Text(
            "Standard {id}: its residual LCL at {at} is {stated:g} dB, "
            "where clause 6.2.5 c demands ≥ {demanded:.2f} dB for {category}",
            "标准器 {id} 在 {at} 的残留纵向转换损耗为 {stated:g} dB，"
            "不满足 6.2.5 c 对{category}要求的 ≥ {demanded:.2f} dB",
            code="probe_balance_too_low",
        ).format(
            id=job.standard("lcl_probe").id,
            at=FREQUENCY.show(frequencies_hz[first]),
            stated=stated_db[first],
            demanded=demanded_db[first],
            category=category.name,
        )


def _attenuator(n: int) -> Role:
    name = Text(f"10 dB attenuator {n}", f"10 dB 同轴固定衰减器 {n}")
    return Role(f"attenuator_{n}", name, clause="6.2.4", covers=_BAND, figures=[_VSWR])


def _balun(n: int) -> Role:
    name = Text(f"Balun {n}", f"平衡/不平衡转换器 {n}")
    vswr = Text("VSWR of the balanced port, with the attenuator on", "接衰减器时平衡端的电压驻波比")
    figures = [Figure("vswr", vswr, by=_BY_FREQUENCY, at_least=1)]
    return Role(f"balun_{n}", name, clause="6.2.5 f", covers=_BAND, figures=figures)


_LISTED = [
    Role(
        "analyser",
        Text("Network analyser", "网络分析仪"),
        clause="6.2.1",
        covers=_BAND,
        figures=[
            Figure(
                "impedance_pct",
                Text("Maximum permissible error of impedance", "阻抗测量最大允许误差"),
                by=["frequency_hz", "impedance_ohm"],
                at_most=5,
                up_to={"impedance_ohm": 170},
                positive=True,  # the top of 5.1
            ),
            Figure(
                "transmission_db",
                Text("Maximum permissible error of transmission", "传输系数幅值测量最大允许误差"),
                by=["frequency_hz", "level_db"],
                at_most=0.3,
                up_to={"level_db": 20},
                positive=True,  # C.4 and C.5 allow more at greater losses
            ),
            *REFLECTION_FIGURES,
            FLOOR_FIGURE,
        ],
    ),
    Role(
        "kit",
        Text("Calibration kit", "校准件"),
        clause="7.2.2.1",
        covers=_BAND,
        figures=KIT_FIGURES,
    ),
    Role(
        "load",
        Text("50 Ω precision load", "同轴精密负载"),
        clause="6.2.2",
        covers=_BAND,
        figures=[_VSWR, *_ON_IMPEDANCE, _ON_LCL],
        values=LOAD_VALUES,
    ),
    Role(
        "adapter_150_50",
        Text("150 Ω/50 Ω adapter", "标准 150 Ω/50 Ω 适配器"),
        clause="6.2.3",
        covers=_BAND,
        figures=[
            Figure(
                "error_db",
                Text("Maximum permissible error of the insertion loss", "插入损耗的最大允许误差"),
                by=_BY_FREQUENCY,
                at_most=0.2,
                positive=True,
            )
        ],
        values=[ADAPTER_VALUE],
    ),
    _attenuator(1),
    _attenuator(2),
    Role(
        "common_mode_adapter",
        Text("Common-mode adapter", "共模转换适配器"),
        clause="6.2.5 a",
        figures=_ON_IMPEDANCE,
    ),
    Role(
        "impedance_adapter",
        Text("Impedance adapter", "阻抗测量适配器"),
        clause="6.2.5 b",
        figures=[Figure("delay_ns", Text("One-way delay", "单程时延（电气长度）"))],
    ),
    Role(
        "lcl_probe",
        Text("LCL probe", "LCL 探头"),
        clause="6.2.5 c",
        covers=_BAND,
        figures=[
            Figure("residual_lcl_db", Text("Residual LCL", "残留纵向转换损耗"), by=_BY_FREQUENCY),
            _ON_LCL,
            REMAINDER_FIGURE,
        ],
        shortfalls=_probe_balance,
    ),
    Role("lcl_adapter", Text("LCL adapter", "LCL 转换适配器"), clause="6.2.5 d"),
    Role(
        "resistor_150",
        Text("150 Ω non-inductive resistor", "150 Ω 无感电阻"),
        clause="6.2.5 e",
        figures=[
            Figure(
                "division_db",
                Text("Effect on the division factor", "对电压分压系数的影响量"),
                by=_BY_FREQUENCY,
            ),
        ],
    ),
    Role(
        "resistor_100",
        Text("100 Ω non-inductive resistor", "100 Ω 无感电阻"),
        clause="6.2.5 e",
        figures=[_ON_LCL],
    ),
    _balun(1),
    _balun(2),
    Role(
        "multimeter",
        Text("Digital multimeter", "数字多用表"),
        clause="E.2.4",
        figures=[
            Figure(
                "resistance_pct",
                Text("Maximum permissible error of resistance", "电阻测量最大允许误差"),
                by=["resistance_ohm"],
                positive=True,
            )
        ],
    ),
]
ROLES = {role.id: role for role in _LISTED}
