"""The operator's instructions: how a set-up differs from the previous one."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from calbench._declare.readings import Number
from calbench._declare.setups import Part, Port, Setting, Setup, Wire, ends
from calbench._text import Text


@dataclass(frozen=True)
class Changes:
    """What the operator must do to get from one set-up to the next.

    `from_nothing`: the bench's state is unknown, so this is the whole set-up.
    """

    removed: tuple[Wire, ...]
    added: tuple[Wire, ...]
    settings: tuple[Setting, ...]
    from_nothing: bool

    def __bool__(self) -> bool:
        return bool(self.removed or self.added or self.settings)

    def instructions(self) -> tuple[Text, ...]:
        """One line for each thing to do, in the order of doing."""
        remove = Text("Disconnect {a} from {b}", "断开{a}与{b}")
        add = Text("Connect {a} to {b}", "将{a}接至{b}")
        choose = Text("On {part}, set {name} to {value}", "将{part}的{name}置于 {value}")
        return (
            *(remove.format(a=port_name(a), b=port_name(b)) for a, b in self.removed),
            *(add.format(a=port_name(a), b=port_name(b)) for a, b in self.added),
            *(
                choose.format(part=part_name(s.part), name=s.name, value=position(s))
                for s in self.settings
            ),
        )


def standing(before: Setup | None, after: Setup) -> Setup:
    """Everything that is connected on the bench once `after` is made.

    If all its readings are typed, calibrated wiring that it does not use stays connected.
    Reconnecting that wiring would take time and spoil the calibration.
    """
    by_eye = after.readings and all(isinstance(r, Number) and not r.role for r in after.readings)
    if not (before and before.calibration and by_eye):
        return after
    used = {part.id for part in after.parts}
    kept = [wire for wire in before.wires if used.isdisjoint(port.part.id for port in wire)]
    return replace(after, wires=[*after.wires, *kept], calibration=before.calibration)


def changes(before: Setup | None, after: Setup) -> Changes:
    """The changes from `before`, or from an empty bench. A set-up with no wires removes none."""
    old = before.wires if before and after.wires else ()
    wiring = standing(before, after).wiring
    held = {(s.part.id, s.id): s.value for s in before.settings} if before else {}
    return Changes(
        removed=tuple(wire for wire in old if ends(wire) not in wiring),
        added=tuple(w for w in after.wires if not before or ends(w) not in before.wiring),
        settings=tuple(s for s in after.settings if held.get((s.part.id, s.id)) != s.value),
        from_nothing=before is None,
    )


def successive(setups: Iterable[Setup]) -> Iterator[Changes]:
    """The changes for each set-up, when the set-ups are made in this order."""
    before = None
    for setup in setups:
        yield changes(before, setup)
        before = standing(before, setup) if setup.wires else before


def part_name(part: Part) -> Text:
    return Text("“{name}”", "「{name}」").format(name=part.name)


def port_name(port: Port) -> Text:
    if not port.name.en:
        return part_name(port.part)
    named = Text("“{part}” {port}", "「{part} · {port}」")
    return named.format(part=port.part.name, port=port.name)


def position(setting: Setting) -> str:
    value = setting.value if isinstance(setting.value, str) else f"{setting.value:.10g}"
    return f"{value} {setting.unit}".strip()
