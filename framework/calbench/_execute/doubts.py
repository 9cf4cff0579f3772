"""Questions about typed numbers that are hard to believe."""

from collections.abc import Sequence

from calbench._declare.readings import Number
from calbench._evaluate.wording import describe
from calbench._execute.entry import Refused, entered_so_far, store_typed
from calbench._execute.prompts import Proceed, Question, Skip, Values
from calbench._execute.sitting import Sitting, SteeredError
from calbench._journal.events import Skipped, Upheld, Withdrawn
from calbench._journal.results import Point
from calbench._text import Text

_DOUBT = Text(
    "{point} is {value} {unit}, far from the standard value of {reference} {unit}. "
    "Is it a slipped decimal point, or a wrong sign?",
    "{point}为 {value} {unit}，与标准值 {reference} {unit} 相差过大。小数点或正负号是否有误？",
)


def question(sitting: Sitting, readings: Sequence[str]) -> None:
    """Have the operator keep or mend each typed number that gives a result hard to believe."""
    run, evaluator = sitting.run, sitting.evaluator

    def doubtful(point: Point) -> bool:
        return point.questioned and not run.upheld.issuperset(evaluator.typed(point.readings))

    refused: Refused = {}
    while point := next(filter(doubtful, evaluator.completed_by(readings)), None):
        ids = tuple(evaluator.typed(point.readings))
        numbers = [r for id in ids if isinstance(r := sitting.plan.readings[id], Number)]
        name, shown = describe(point, run.charter), point.reported
        doubt = _DOUBT.format(
            point=name, value=shown.value, reference=shown.reference, unit=point.unit
        )
        try:
            answer = sitting.ask(
                Question(point, doubt, numbers, entered_so_far(sitting, numbers), refused)
            )
        except SteeredError as steered:
            if not isinstance(steered.answer, Skip):
                raise
            # Not a reading that other points share, such as a zero.
            shared = {i for p in evaluator.completed_by(ids) if p is not point for i in p.readings}
            own, reason = tuple(id for id in ids if id not in shared) or ids, steered.answer.reason
            clause = next(
                i.clause
                for i in sitting.plan.items
                for m in i.measurands
                if m.id == point.measurand
            )
            sitting.record(Withdrawn(own, reason), Skipped(name, clause, own, reason))
            continue
        if isinstance(answer, Proceed):
            sitting.record(Upheld(ids))
        refused = store_typed(sitting, numbers, answer.typed) if isinstance(answer, Values) else {}
