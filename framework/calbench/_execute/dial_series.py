"""Group steps that differ only in one hand-set dial, so that they share one page."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from calbench._declare.readings import Check, Number, Reading, Sweep
from calbench._declare.setups import Setting, Setup
from calbench._plan.changes import part_name, position
from calbench._plan.steps import Step
from calbench._text import Text

_EACH_ROW = Text(
    "On {part}, set {name} as each row says, and then take that row's readings.",
    "按各行所示设置{part}的{name}，再读取该行的读数。",
)
_SET = Text("Set to {position}", "置于 {position}")
_SET_AND_READ = Text("Set to {position}: {label}", "置于 {position}：{label}")


@dataclass(frozen=True)
class Page:
    """The set-ups whose readings are taken together: one, or a dial's series."""

    setups: Sequence[Setup]

    @property
    def dial(self) -> Setting | None:
        """The setting that changes from row to row."""
        return next(iter(_turned(self.setups[-1], self.setups[0])), None)

    @property
    def name(self) -> Text:
        """Such as "Resistance, 0 Ω to 540 Ω"."""
        first, last = self.setups[0].name, self.setups[-1].name
        return Text(_span(first.en, " to ", last.en), _span(first.zh, " 至 ", last.zh))

    @property
    def instruction(self) -> Text | None:
        dial = self.dial
        return _EACH_ROW.format(part=part_name(dial.part), name=dial.name) if dial else None

    def label(self, reading: Check | Number, setup: Setup) -> Check | Number:
        """The reading as the operator sees it: in a series, its row says what to set."""
        if not (dial := self.dial):
            return reading
        [at] = (position(s) for s in setup.settings if _identity(s) == _identity(dial))

        def with_position(label: Text) -> Text:
            wording = _SET if label == Text.same(at) else _SET_AND_READ
            return wording.format(position=at, label=label)

        if isinstance(reading, Number) and (cell := reading.cell):
            return replace(reading, cell=replace(cell, row=with_position(cell.row)))
        return replace(reading, name=with_position(reading.name))

    def forget_dial(self, bench: Setup) -> Setup:
        """The bench after this page. The operator may have taken the rows in any order."""
        if not (dial := self.dial):
            return bench
        known = [s for s in bench.settings if _identity(s) != _identity(dial)]
        return replace(bench, settings=known)


def group_steps(
    steps: Sequence[Step], by_hand: Callable[[Setting | Reading], bool]
) -> list[list[Step]]:
    """The steps in their order, with those of one dial's series in one list."""

    def continues(series: list[Step], setup: Setup) -> bool:
        first = series[0].setup
        turned = [s for step in series for s in _turned(step.setup, setup)]
        readings = [*first.readings, *setup.readings]
        return (
            _constants(first) == _constants(setup)
            and not setup.safety  # each change under a hazard is confirmed by itself
            and len({_identity(setting) for setting in turned}) == 1
            and by_hand(turned[0])
            and bool(first.readings and setup.readings)
            and all(not isinstance(r, Sweep) and by_hand(r) for r in readings)
        )

    groups: list[list[Step]] = []
    for step in steps:
        if groups and continues(groups[-1], step.setup):
            groups[-1].append(step)
        else:
            groups.append([step])
    return groups


def _constants(setup: Setup) -> tuple[object, ...]:
    """What a page shows only once, and so must be the same for all its rows."""
    dials = {_identity(setting) for setting in setup.settings}
    return setup.wiring, dials, setup.calibration, setup.clause, setup.note, setup.safety


def _identity(setting: Setting) -> tuple[str, str]:
    return setting.part.id, setting.id


def _turned(before: Setup, after: Setup) -> list[Setting]:
    held = {_identity(setting): setting.value for setting in before.settings}
    return [s for s in after.settings if held.get(_identity(s)) != s.value]


def _span(first: str, to: str, last: str) -> str:
    """Both names, without repeating the words with which they both begin."""
    if first == last:
        return first
    beginnings = (first[: gap.end()] for gap in re.finditer("[ ，]", first))
    shared = max(filter(last.startswith, beginnings), key=len, default="")
    return f"{first}{to}{last.removeprefix(shared)}"
