"""Going back to an earlier step's typed readings, to see them and to correct some."""

from calbench._declare.readings import Check, Number
from calbench._execute.entry import Refused, entered_so_far, store_typed
from calbench._execute.prompts import Correct, Values
from calbench._execute.sitting import Sitting
from calbench._journal.run import Run
from calbench._text import Text

_NOTHING_TYPED = Text("That step has no typed reading to correct.", "该步骤没有可更正的录入读数。")
_NO_REASON = Text(
    "Nothing was corrected: a reason is needed for the record.",
    "未作更正：必须填写原因，原因将写入原始记录。",
)


def correctable_steps(run: Run) -> dict[int, Text]:
    """The names of the steps that have typed readings, by their numbers."""
    steps = enumerate((step for step in run.charter.plan if not step.calibrating), 1)
    return {n: step.name for n, step in steps if any(_was_typed(run, r.id) for r in step.readings)}


def correct(sitting: Sitting, step: int) -> list[str]:
    """Show a step's typed readings, and replace those that the operator changes.

    Nothing else is touched, and the wiring stays as it is. Returns the ids of the changed readings.
    """
    if step not in correctable_steps(sitting.run):
        sitting.caution(_NOTHING_TYPED)
        return []
    setup = sitting.plan.steps[step - 1].setup
    readings = [
        reading
        for reading in setup.readings
        if isinstance(reading, Check | Number) and _was_typed(sitting.run, reading.id)
    ]
    before = now = entered_so_far(sitting, readings)
    refused: Refused = {}
    reason = ""
    while isinstance(answer := sitting.ask(Correct(setup, readings, now, refused, reason)), Values):
        reason = answer.reason.strip()
        if answer.typed and not reason:
            refused = {id: (text, _NO_REASON) for id, text in answer.typed.items()}
            continue
        refused = store_typed(sitting, readings, answer.typed, reason)
        now = entered_so_far(sitting, readings)
        if not refused:
            break
    return [id for id in now if now[id] != before[id]]


def _was_typed(run: Run, id: str) -> bool:
    return id in run.observed and run.observed[id].event.text is not None
