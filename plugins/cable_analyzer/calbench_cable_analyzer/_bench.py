"""The parts on the bench, and the wiring that the drawings of clause 7 have in common."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Literal

from calbench import Calibration, Key, Part, Port, Setup, Sweep, Text, Wire, chain
from calbench_cable_analyzer import _standards as roles
from calbench_cable_analyzer._corrections import LOAD_OHM
from calbench_cable_analyzer._options import PAIRS
from calbench_instruments import Kit, sweep, thru, two_port

PAIR = Key("pair", Text("Pair", "线对"))
COMBINATION = Key("pairs", Text("Pairs", "线对组合"))

MAIN = Part("main", Text("Cable analyzer, main unit", "网络线缆分析仪（主机）"), [""])
REMOTE = Part("remote", Text("Cable analyzer, remote unit", "网络线缆分析仪（远端）"), [""])

ANALYSER = roles.ANALYSER.part({"1": Text("port 1", "端口 1"), "2": Text("port 2", "端口 2")})
BALUN_1, BALUN_2 = (role.part([*PAIRS, "RJ45"]) for role in roles.BALUNS)
JUMPER = roles.JUMPER.part({"near": Text("one end", "一端"), "far": Text("other end", "另一端")})
# The specification sets no power. Crosstalk needs all that every analyser can give.
POWER_DBM = 0
_MATCH = Text("The kit's 100 Ω load must read as a match.", "校准件的 100 Ω 负载应显示为匹配。")
BALUN_KIT = Kit(
    Part("rj45.open", Text("RJ45 open", "开路器（RJ45）"), [""], role=roles.BALUN_KIT.id),
    Part("rj45.short", Text("RJ45 short", "短路器（RJ45）"), [""], role=roles.BALUN_KIT.id),
    Part(
        "rj45.load", Text("RJ45 100 Ω load", "负载（RJ45，100 Ω）"), [""], role=roles.BALUN_KIT.id
    ),
)
# It comes before any other use of the analyser.
COAXIAL = two_port(
    "coaxial",
    ANALYSER,
    (ANALYSER["1"], ANALYSER["2"]),
    Kit.coaxial(roles.COAXIAL_KIT.id),
    clause="7.2.3",
)


def fed(balun: Part, feeds: Mapping[str, Port]) -> list[Wire]:
    """A balun's coaxial side: these pairs to these ports, and a 50 Ω load on each of the rest."""
    name = Text("50 Ω load", "50 Ω 负载")
    loads = {p: Part(f"load.{balun.id}.{p}", name, [""], role=roles.LOADS.id) for p in PAIRS}
    return [
        *((port, balun[pair]) for pair, port in feeds.items()),
        *((balun[pair], loads[pair][""]) for pair in PAIRS if pair not in feeds),
    ]


def baluns(source: str, receiver: str) -> list[Wire]:
    """Port 1 on a pair of the first balun, and port 2 on a pair of the second."""
    return [*fed(BALUN_1, {source: ANALYSER["1"]}), *fed(BALUN_2, {receiver: ANALYSER["2"]})]


def between_baluns(part: Part) -> list[Wire]:
    return chain(BALUN_1["RJ45"], part, BALUN_2["RJ45"])


def trace(
    id: str,
    name: Text,
    frequencies_hz: Iterable[float],
    quantity: Literal["S11", "S21"] = "S21",
    needs_phase: bool = False,
    **more: float,
) -> Sweep:
    return sweep(
        id,
        name,
        ANALYSER,
        quantity,
        frequencies_hz,
        power_dbm=POWER_DBM,
        load_ohm=LOAD_OHM,
        needs_phase=needs_phase,
        **more,
    )


def at_baluns(calibration: Calibration, pair: str) -> Calibration:
    """A calibration with the RJ45 kit. It holds for one pair, which its steps therefore name."""
    named = partial(Text("Pair {pair}. {name}", "{pair} 线对的{name}").format, pair=pair)
    steps = {id: replace(s, name=named(name=s.name)) for id, s in calibration.steps.items()}
    id, last = steps.popitem()
    steps[id] = replace(last, note=Text.join(filter(None, [last.note, _MATCH]), " ", ""))
    return replace(calibration, name=named(name=calibration.name), steps=steps, after=COAXIAL)


def normalised(
    reference: Sweep, wires: list[Wire], clause: str, note: Text | None = None
) -> Calibration:
    """A thru at the baluns."""
    setup = Setup(reference.name, clause=clause, wires=wires, note=note)
    return replace(thru(reference.id, setup, reference), after=COAXIAL)


def jumper_thru(pair: str, reference: Sweep, clause: str) -> Calibration:
    """Figures 3 and 9, with the short jumper in place of the artefact."""
    return normalised(reference, [*baluns(pair, pair), *between_baluns(JUMPER)], clause)
