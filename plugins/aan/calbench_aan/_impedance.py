"""Clause 7.2.2: the common-mode impedance, with the budgets of C.1 and C.2."""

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
    Points,
    Setup,
    Text,
    chain,
    larger_of,
    rectangular,
    repeatability,
)
from calbench_aan._bench import (
    AAN,
    AE_ADAPTER,
    ANALYSER,
    EUT_ADAPTER,
    GROUND,
    IMPEDANCE_ADAPTER,
    KIT,
    LOAD,
    REPEATABILITY,
    STATES,
    measure,
    set_for_first,
)
from calbench_aan._corrections import correct_for_load, load_limit_ohm
from calbench_aan._options import Options
from calbench_instruments import FREQUENCY, one_port, reflection_terms

AE = Key("ae", Text("AE port", "AE 端"), names=STATES)
CALIBRATION = one_port("one-port", ANALYSER, ANALYSER["1"], KIT, clause="7.2.2.1")


def procedure(job: Context[Options]) -> Iterator[Setup | Points]:
    delay_ns = float(job.figure("impedance_adapter.delay_ns"))
    note = Text(
        "Stand the impedance adapter on the ground plane. Its port extension (7.2.2.2) is "
        "{delay:g} ns one way: on an analyser worked by hand, set it before saving the sweep.",
        "阻抗测量适配器置于参考接地平面上。端口延伸（7.2.2.2）为单程 {delay:g} ns；"
        "手动操作网络分析仪时，请先设置再保存数据。",
    ).format(delay=delay_ns)
    figure_3 = [
        *chain(ANALYSER["1"], IMPEDANCE_ADAPTER, EUT_ADAPTER, AAN["eut"]),
        *chain(AAN["output"], LOAD),
    ]
    at = job.options.frequencies_hz
    load = {
        "load_r": job.value("load.resistance_ohm", frequency_hz=at, otherwise=50),
        "load_x": job.value("load.reactance_ohm", frequency_hz=at, otherwise=0),
    }
    for ae, at_ae in (("open", []), ("short", chain(GROUND[""], AE_ADAPTER, AAN["ae"]))):
        name = Text("Common-mode impedance, AE port {ae}", "共模阻抗（AE 端{ae}）")
        name = name.format(ae=STATES[ae])
        z = measure(job, f"impedance.ae-{ae}", name, "Z", port_extension_s=delay_ns * 1e-9)
        yield Setup(
            name,
            clause="7.2.2.3",
            calibration=CALIBRATION,
            wires=[*figure_3, *at_ae],
            settings=set_for_first(job),
            note=note,
            readings=[z],
        )
        for measurand in (MAGNITUDE, PHASE):
            yield Points(measurand, where={"ae": ae, "frequency_hz": at}, inputs={"z": z, **load})


_ANALYSER = Text("Analyser's impedance error", "网络分析仪阻抗测量最大允许误差")
_ADAPTER = Text("Residual effect of the common-mode adapter", "共模转换适配器残余影响")
_LOAD = Text("50 Ω load on the RF output", "RF 端口远端 50 Ω 负载")
_LOAD_VSWR = Text("50 Ω load on the RF output, by its VSWR", "RF 端口 50 Ω 负载（按电压驻波比）")
_LOAD_MODEL = Text("Circuit assumed in the load's correction", "负载修正所用电路模型的误差")


def _analyser_terms(job: Context[Options], z: Array, frequency_hz: Array, flat: Budget) -> Budget:
    return reflection_terms(
        job, "analyser", frequency_hz, on="z", reading=z, in_ohms=True, otherwise=flat
    )


def _load_terms(job: Context[Options], evaluated: Array, by_circuit: Array) -> Budget:
    """The lab's own evaluation of the load counts, unless the load's VSWR allows more."""
    if job.has("load.resistance_ohm"):
        return [rectangular("load_model", _LOAD_MODEL, by_circuit)]
    own = rectangular("load", _LOAD, evaluated)
    return [larger_of(own, rectangular("load_vswr", _LOAD_VSWR, by_circuit))]


def magnitude_budget(
    job: Context[Options], z: Array, load_r: Array, load_x: Array, frequency_hz: Array
) -> Budget:
    """Table C.2."""
    figure = partial(job.figure, frequency_hz=frequency_hz, impedance_ohm=abs(z))
    flat = rectangular("analyser", _ANALYSER, figure("analyser.impedance_pct"), percent=True)
    load_ohm = load_limit_ohm(job, frequency_hz, load_r, load_x)
    return [
        *_analyser_terms(job, z, frequency_hz, [flat]),
        rectangular("adapter", _ADAPTER, figure("common_mode_adapter.magnitude_ohm")),
        *_load_terms(job, figure("load.magnitude_ohm"), load_ohm),
        repeatability("repeatability", REPEATABILITY, figure("magnitude_repeatability_ohm")),
    ]


def _arcsine_deg(sine: Array) -> Array:
    """An open or a short circuit takes the sine past 1."""
    return np.asarray(np.degrees(np.arcsin(np.minimum(sine, 1))))


def phase_budget(
    job: Context[Options], z: Array, load_r: Array, load_x: Array, frequency_hz: Array
) -> Budget:
    """Table C.4."""
    figure = partial(job.figure, frequency_hz=frequency_hz, impedance_ohm=abs(z))
    # C.2.2.1 divides Δ|Z| by 100 Ω where geometry has |Z|: the more cautious only above 100 Ω.
    analyser_deg = _arcsine_deg(
        figure("analyser.impedance_pct") / 100 * np.maximum(abs(z) / 100, 1)
    )
    # C.2.2.2 holds near 150 Ω. The adapter's residual ohms turn a short circuit's phase any way.
    turn_deg = _arcsine_deg(figure("common_mode_adapter.magnitude_ohm") / np.maximum(abs(z), 1e-9))
    adapter_deg = np.maximum(figure("common_mode_adapter.phase_deg"), turn_deg * (abs(z) < 100))
    load_ohm = load_limit_ohm(job, frequency_hz, load_r, load_x)
    load_deg = _arcsine_deg(load_ohm / np.maximum(abs(z), 1e-9))
    return [
        *_analyser_terms(job, z, frequency_hz, [rectangular("analyser", _ANALYSER, analyser_deg)]),
        rectangular("adapter", _ADAPTER, adapter_deg),
        *_load_terms(job, figure("load.phase_deg"), load_deg),
        repeatability("repeatability", REPEATABILITY, figure("phase_repeatability_deg")),
    ]


def magnitude_ohm(z: Array, load_r: Array, load_x: Array) -> Array:
    """Formula (4)."""
    return abs(correct_for_load(z, load_r, load_x))


def phase_deg(z: Array, load_r: Array, load_x: Array) -> Array:
    """Formula (5), in all four quadrants."""
    return np.asarray(np.angle(correct_for_load(z, load_r, load_x), deg=True))


_MODEL = Text(
    "{formula}, Z = R + jX − (Z_L − 50 Ω)\nR + jX: the impedance as read; "
    "Z_L: the load's certified impedance, or else 50 Ω",
    "{formula}，Z = R + jX − (Z_L − 50 Ω)\nR + jX：网络分析仪的阻抗示值；"
    "Z_L：负载阻抗的校准值，无校准值时取 50 Ω",
)
_R_AND_X = [
    Detail("resistance", Text("Real part R", "实部 R"), "Ω", lambda z: z.real),
    Detail("reactance", Text("Imaginary part X", "虚部 X"), "Ω", lambda z: z.imag),
]
MAGNITUDE = Measurand(
    "impedance_magnitude",
    Text("Common-mode impedance magnitude", "共模阻抗模值"),
    "Ω",
    keys=[AE, FREQUENCY],
    formula=magnitude_ohm,
    model=_MODEL.format(formula="|Z_cc| = |Z|"),
    reference=lambda: 150.0,
    reference_decimals=0,
    limits=lambda: (130, 170),  # clause 5.1
    budget=magnitude_budget,
    details=_R_AND_X,
)
PHASE = Measurand(
    "impedance_phase",
    Text("Common-mode impedance phase", "共模阻抗相位"),
    "°",
    keys=[AE, FREQUENCY],
    formula=phase_deg,
    model=_MODEL.format(formula="θ_cc = arg Z"),
    reference=lambda: 0.0,
    reference_decimals=0,
    limits=lambda: (-20, 20),  # clause 5.1
    budget=phase_budget,
    details=_R_AND_X,
    period=360,
)

ITEM = Item(
    "impedance",
    Text("Common-mode impedance", "共模阻抗"),
    clause="7.2.2",
    procedure=procedure,
    measurands=[MAGNITUDE, PHASE],
    figures=[
        Figure(id, REPEATABILITY, by=["frequency_hz", "impedance_ohm"])
        for id in ("magnitude_repeatability_ohm", "phase_repeatability_deg")
    ],
)
