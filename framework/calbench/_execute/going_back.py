"""Going back to an earlier step's typed readings, to see them and to correct some."""

from collections.abc import Sequence
from dataclasses import replace

from calbench._declare.readings import Check, Number
from calbench._execute.dial_series import Page
from calbench._execute.entry import Refused, entered_so_far, store_typed
from calbench._execute.prompts import Correct, Values
from calbench._execute.session import Session
from calbench._plan.steps import Step
from calbench._run.run import Run
from calbench._text import Text

_NOTHING_TYPED = Text("That step has no typed reading to correct.", "该步骤没有可更正的录入读数。")
_NO_REASON = Text(
    "Nothing was corrected: a reason is needed for the record.",
    "未作更正：必须填写原因，原因将写入原始记录。",
)


def correctable_steps(run: Run) -> dict[int, Text]:
    """The names of the steps that have typed readings, by their numbers."""
    steps = enumerate((step for step in run.snapshot.plan if not step.calibrating), 1)
    return {n: step.name for n, step in steps if any(_was_typed(run, r.id) for r in step.readings)}


def correct(session: Session, number: int, pages: Sequence[Sequence[Step]]) -> list[str]:
    """Show the page on which a step was typed, and replace the readings that are changed.

    Nothing else is touched, and the wiring stays as it is. Returns the ids of the changed readings.
    """
    if number not in correctable_steps(session.run):
        session.caution(_NOTHING_TYPED)
        return []
    step = session.plan.steps[number - 1]
    page = Page([each.setup for each in next(steps for steps in pages if step in steps)])
    setup = replace(step.setup, name=page.name)
    readings = [
        page.label(reading, each)
        for each in page.setups
        for reading in each.readings
        if isinstance(reading, Check | Number) and _was_typed(session.run, reading.id)
    ]
    before = now = entered_so_far(session, readings)
    refused: Refused = {}
    reason = ""
    while isinstance(answer := session.ask(Correct(setup, readings, now, refused, reason)), Values):
        reason = answer.reason.strip()
        if answer.typed and not reason:
            refused = {id: (text, _NO_REASON) for id, text in answer.typed.items()}
            continue
        refused = store_typed(session, readings, answer.typed, reason)
        now = entered_so_far(session, readings)
        if not refused:
            break
    return [id for id in now if now[id] != before[id]]


def _was_typed(run: Run, id: str) -> bool:
    return id in run.observed and run.observed[id].event.text is not None
