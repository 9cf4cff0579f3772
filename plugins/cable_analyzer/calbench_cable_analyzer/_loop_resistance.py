"""Clause 7.3: the DC loop resistance, with the budget of C.1."""

from collections.abc import Iterator
from itertools import groupby

from calbench import (
    Array,
    Budget,
    Cell,
    Context,
    Detail,
    Figure,
    Item,
    Key,
    Measurand,
    Number,
    Part,
    Points,
    Setting,
    Setup,
    Text,
    Wire,
    rectangular,
)
from calbench_cable_analyzer import _corrections as corrections
from calbench_cable_analyzer import _standards as roles
from calbench_cable_analyzer._bench import MAIN, PAIR, REMOTE
from calbench_cable_analyzer._indications import (
    REPEATABILITY,
    credible_share,
    measuring_range,
    of_the_device,
    share_of_reading,
)
from calbench_cable_analyzer._options import PAIRS, Options

DECADE = roles.DECADE.part(["H", "L"])
_ENDS = {"plug": Text("RJ45 plug", "RJ45 插头")} | {
    core: Text(f"core {core}", f"{core} 号线芯") for core in "12345678"
}
LEADS = [Part(f"lead.{n}", Text(f"Test lead {n}", f"测试双绞线 {n}"), _ENDS) for n in (1, 2)]
_INDICATION = Text("Indication", "指示值")
_ZERO_OHM = (0, 10)  # R1 is that of the leads: 10 Ω is the loop of some 50 m of cable


def loop(pair: str, method: str) -> list[Wire]:
    """Figure 1: the decade closes the pair. Figure 2: it is in one core, the remote beyond."""
    (near, far), (out, back) = LEADS, pair.split("-")
    start = [(MAIN[""], near["plug"]), (near[out], DECADE["H"])]
    if method == "main":
        return [*start, (near[back], DECADE["L"])]
    return [*start, (DECADE["L"], far[out]), (near[back], far[back]), (far["plug"], REMOTE[""])]


def procedure(job: Context[Options]) -> Iterator[Setup | Points]:
    method, settings_ohm = job.options.method, sorted(job.options.resistances_ohm)
    for pair in PAIRS:
        readings = {}
        table = Text(f"Loop resistance, pair {pair}", f"{pair} 线对的直流环路电阻")
        for ohms in (0, *settings_ohm):
            name = Text(
                f"Loop resistance, pair {pair}, {ohms:.10g} Ω",
                f"{pair} 线对的直流环路电阻，{ohms:.10g} Ω",
            )
            number = Number(
                f"{pair}.loop-resistance.{ohms:.10g}ohm",
                name,
                "Ω",
                quantity=f"loop_resistance {pair}",
                cell=Cell(table, Text.same(f"{ohms:.10g} Ω"), _INDICATION),
                credible=None if ohms else _ZERO_OHM,
                resolution=job.options.resolution_ohm,
            )
            readings[ohms] = number
            yield Setup(
                name,
                clause="7.3.1" if method == "main" else "7.3.2",
                wires=loop(pair, method),
                settings=[
                    Setting(DECADE, "resistance_ohm", Text("resistance", "电阻值"), ohms, "Ω")
                ],
                readings=[number],
            )
        # A setting that the decade's certificate lacks keeps the dial's value.
        for _, alike in groupby(settings_ohm, lambda ohms: corrections.has_decade(job, ohms)):
            steps_ohm = list(alike)
            yield Points(
                LOOP_RESISTANCE,
                where={"pair": pair, "setting_ohm": steps_ohm},
                inputs={
                    "zero": readings[0],
                    "indication": [readings[ohms] for ohms in steps_ohm],
                    **corrections.decade(job, steps_ohm),
                },
            )


_RANGE = measuring_range("5.1", 5, 540, "Ω")
_LEADS = Text("Leads and contacts", "短连接线及接触电阻")


def budget(job: Context[Options], setting_ohm: Array) -> Budget:
    """C.1. A certified resistance brings its own lines, in place of the decade's limit."""
    error_ohm = job.figure("decade.error_pct", level_ohm=setting_ohm) / 100 * setting_ohm
    s = job.figure("resistance_repeatability_ohm", level_ohm=setting_ohm)
    dial = rectangular("decade", Text("Resistance decade", "直流电阻箱不准"), error_ohm)
    return [
        *([] if corrections.has_decade(job, setting_ohm) else [dial]),
        rectangular("leads", _LEADS, job.figure("leads_ohm")),
        *of_the_device(job.options.resolution_ohm, s),
    ]


LOOP_RESISTANCE = Measurand(
    "loop_resistance",
    Text("DC loop resistance", "直流环路电阻"),
    "Ω",
    keys=[PAIR, Key("setting_ohm", Text("Setting", "设定值"), unit="Ω")],
    formula=lambda indication, zero: indication - zero,  # formula (1)
    reference=lambda decade, decade_zero: decade - decade_zero,
    limits=share_of_reading(1, 1),  # clause 5.1
    remarks=lambda setting_ohm: _RANGE(setting_ohm),  # 540 Ω is in it, though certified as 540.3
    credible=credible_share,
    budget=budget,
    details=[
        Detail("zero", Text("Indication R1", "指示值 R1"), "Ω", lambda zero: zero),
        Detail(
            "indication", Text("Indication R2", "指示值 R2"), "Ω", lambda indication: indication
        ),
    ],
    model=Text(
        "ΔR = (R2 − R1) − R0\n"
        "R2, R1: the indications at the decade's setting and at 0\n"
        "R0: the decade's certified resistance less that at 0; or else its setting",
        "ΔR = (R2 − R1) − R0\n"
        "R2、R1：电阻箱置设定值和置 0 时的指示值\n"
        "R0：电阻箱的校准值与其零位校准值之差；无校准值时为设定值",
    ),
    as_read=True,
)

ITEM = Item(
    "loop_resistance",
    LOOP_RESISTANCE.name,
    clause="7.3",
    procedure=procedure,
    measurands=[LOOP_RESISTANCE],
    figures=[
        Figure("leads_ohm", _LEADS),
        Figure("resistance_repeatability_ohm", REPEATABILITY, by=["level_ohm"]),
    ],
)
