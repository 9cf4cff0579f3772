"""Readings that the operator types."""

from collections.abc import Mapping, Sequence

from calbench._declare.readings import Check, Number
from calbench._declare.setups import Setup
from calbench._execute.observations import typed
from calbench._execute.prompts import Enter, Values
from calbench._execute.sitting import Sitting
from calbench._journal.events import Event, Withdrawn
from calbench._text import CalbenchError, Text

Refused = dict[str, tuple[str, Text]]
_CORRECTED = "录入更正 Typing corrected"


def enter(
    sitting: Sitting,
    setup: Setup,
    readings: Sequence[Check | Number],
    displayed: Mapping[str, str],
    note: Text | None,
) -> None:
    """Ask until each reading has a value. Every answer is stored at once, however partial."""
    refused: Refused = {}
    more = False
    # A refused correction must be seen, even if every reading has a value.
    while more or refused or not all(sitting.run.settled(reading.id) for reading in readings):
        if refused and not sitting.operator.present:
            id, (text, why) = next(iter(refused.items()))
            raise CalbenchError(f"{id} = {text!r}: {why.en}", f"{id} = {text!r}：{why.zh}")
        answer = sitting.ask(
            Enter(setup, readings, entered_so_far(sitting, readings), refused, displayed, note)
        )
        if answer == Values({}) and not sitting.operator.present:
            ids = ", ".join(r.id for r in readings if not sitting.run.settled(r.id))
            raise CalbenchError(
                f"{ids} must be read again. Resume in a terminal, or correct the table.",
                f"{ids} 需要重新读取。请在终端中继续校准，或更正读数表。",
            )
        refused = store_typed(sitting, readings, answer.typed) if isinstance(answer, Values) else {}
        more = isinstance(answer, Values) and answer.more


def entered_so_far(sitting: Sitting, readings: Sequence[Check | Number]) -> dict[str, str]:
    observed = sitting.run.observed
    return {r.id: observed[r.id].event.text or "" for r in readings if r.id in observed}


def store_typed(
    sitting: Sitting, readings: Sequence[Check | Number], given: Mapping[str, str]
) -> Refused:
    events: list[Event] = []
    refused: Refused = {}
    entered = entered_so_far(sitting, readings)
    for reading in (reading for reading in readings if reading.id in given):
        try:
            value = typed(reading, given[reading.id], "operator")
        except CalbenchError as error:
            refused[reading.id] = given[reading.id], error.text
            continue
        if value.text != entered.get(reading.id):
            if sitting.run.settled(reading.id):
                events.append(Withdrawn((reading.id,), _CORRECTED))
            events.append(value)
    if events:
        sitting.record(*events)
    return refused
