"""The sweeps and calibrations that plugins ask of an analyser, in the terms its drivers know."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from calbench import Calibration, Key, Part, Port, Setup, Sweep, Text, Wire

FREQUENCY = Key("frequency_hz", Text("Frequency", "频率"), unit="MHz", scale=1e6, logarithmic=True)
_BY_HAND = Text(
    "Measure {parameter} from {low:.10g} MHz to {high:.10g} MHz, at {power_dbm:g} dBm, "
    "with an IF bandwidth of at most {if_bandwidth_hz:g} Hz.",
    "请测量 {parameter}：{low:.10g} MHz～{high:.10g} MHz，源功率电平 {power_dbm:g} dBm，"
    "中频带宽不大于 {if_bandwidth_hz:g} Hz。",
)
_EXTENSION = Text("Extend port 1 by {ns:.6g} ns.", "端口 1 的端口延伸设为 {ns:.6g} ns。")
_LOAD = Text("Leave the analyser's port impedance conversion off.", "请关闭分析仪的端口阻抗变换。")
_STEP = Text("Step by at most {mhz:g} MHz.", "频率步进不大于 {mhz:g} MHz。")


def hertz(frequencies_mhz: Iterable[float]) -> list[float]:
    """Frequencies as a job gives them, in MHz, as a sweep takes them."""
    # Rounded, because 0.07 × 1e6 is not 70000 in binary.
    return [round(frequency * 1e6, 3) for frequency in frequencies_mhz]


def sweep(
    id: str,
    name: Text,
    analyser: Part,
    quantity: Literal["Z", "S11", "S21"],
    frequencies_hz: Iterable[float],
    *,
    power_dbm: float,
    if_bandwidth_hz: float = 100.0,
    port_extension_s: float = 0.0,
    max_step_hz: float | None = None,
    load_ohm: float | None = None,
    needs_phase: bool = True,
) -> Sweep:
    """Complex values against frequency: Z in ohms at port 1, or S11 or S21 referred to 50 Ω.

    if_bandwidth_hz:  the widest that is allowed.
    port_extension_s: a one-way delay that the driver removes at port 1. A saved file
                      already includes it.
    max_step_hz:      a file is refused if its points round these frequencies lie further apart.
    load_ohm:         the load of a kit in this job, if that is not 50 Ω. An analyser that is set
                      to it heads all its files so, and such a file is taken as it is.
    needs_phase:      False if this job's formulas use only the magnitude of S11 or S21. A file
                      with no phase is then taken too.
    """
    at = tuple(sorted({float(frequency) for frequency in frequencies_hz}))
    settings = {"power_dbm": power_dbm, "if_bandwidth_hz": if_bandwidth_hz}
    words = [_BY_HAND]
    if port_extension_s:
        settings["port_extension_s"] = port_extension_s
        words.append(_EXTENSION.format(ns=port_extension_s * 1e9))
    if max_step_hz:
        settings["max_step_hz"] = max_step_hz
        words.append(_STEP.format(mhz=max_step_hz / 1e6))
    if load_ohm:
        settings["load_ohm"] = load_ohm
        words.append(_LOAD)
    by_hand = Text.join(words, " ", "").format(
        parameter="S21" if quantity == "S21" else "S11",
        low=min(at, default=0) / 1e6,
        high=max(at, default=0) / 1e6,
        **settings,
    )
    return Sweep(
        id,
        name,
        "Ω" if quantity == "Z" else "",
        role=_role(analyser),
        quantity=quantity,
        axis=FREQUENCY.id,
        at=at,
        settings=settings,
        by_hand=by_hand,
        needs_phase=needs_phase,
    )


@dataclass(frozen=True)
class Kit:
    """The three one-port parts of a calibration kit."""

    open: Part
    short: Part
    load: Part

    @classmethod
    def coaxial(cls, role: str | None = None) -> "Kit":
        """A 50 Ω kit, whose parts the simulated bench knows."""
        return cls(
            Part("open", Text("Open", "开路校准件"), [""], role=role),
            Part("short", Text("Short", "短路校准件"), [""], role=role),
            Part("match", Text("Match", "匹配校准件"), [""], role=role),
        )


def one_port(
    id: str, analyser: Part, plane: Port, kit: Kit, *, clause: str, path: Sequence[Wire] = ()
) -> Calibration:
    """Open, short and load for port 1, at `plane`; `path` is the wiring that leads there."""
    name = Text("One-port calibration", "单端口校准")
    steps = _reflections(name, 1, plane, kit, clause, path)
    return Calibration(id, name, role=_role(analyser), method="one-port", steps=steps)


def thru(id: str, setup: Setup, reference: Sweep) -> Calibration:
    """A normalisation of S21 in `setup`. From files, the sweep `reference` stands in for it."""
    return Calibration(
        id,
        setup.name,
        role=reference.role,
        method="thru",
        steps={"thru": setup},
        reference=reference,
    )


def two_port(
    id: str,
    analyser: Part,
    planes: tuple[Port, Port],
    kit: Kit,
    *,
    clause: str,
    path: Sequence[Wire] = (),
    joined_by: Sequence[Wire] = (),
) -> Calibration:
    """Open, short and load at both planes, then a thru: the planes joined, or `joined_by`."""
    name = Text("Full two-port calibration", "全双端口校准")
    steps = _reflections(name, 1, planes[0], kit, clause, path)
    steps |= _reflections(name, 2, planes[1], kit, clause, path)
    steps["thru"] = Setup(
        Text("{name}: thru", "{name}：直通").format(name=name),
        clause=clause,
        wires=[*path, *(joined_by or [planes])],
    )
    return Calibration(id, name, role=_role(analyser), method="two-port", steps=steps)


def _reflections(
    name: Text, port: int, plane: Port, kit: Kit, clause: str, path: Sequence[Wire]
) -> dict[str, Setup]:
    title = Text("{name}: {part}, port {port}", "{name}：端口 {port} 接{part}")
    base = Setup(name, clause=clause)
    return {
        f"{kind} {port}": replace(
            base,
            name=title.format(name=name, part=part.name, port=port),
            wires=[*path, (plane, part[next(iter(part.ports))])],
        )
        for kind, part in (("open", kit.open), ("short", kit.short), ("load", kit.load))
    }


def _role(analyser: Part) -> str:
    if analyser.role is None:
        raise ValueError(f"part {analyser.id!r} measures, so it needs a role")
    return analyser.role
