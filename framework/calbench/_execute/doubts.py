"""Questions about typed numbers that are hard to believe."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from calbench._declare.readings import Number
from calbench._evaluate.doubts import FAR_FROM_STANDARD, doubt_digits, doubt_range
from calbench._evaluate.wording import describe
from calbench._execute.entry import Refused, entered_so_far, store_typed
from calbench._execute.prompts import Proceed, Question, Skip, Values
from calbench._execute.session import RunControlError, Session
from calbench._run.events import Observed, Skipped, ValuesConfirmed, Withdrawn
from calbench._run.results import Point
from calbench._text import Text

_TYPED_AS = Text(
    "{name} was typed as {text} {unit}. {doubt}.", "{name}：录入值为 {text} {unit}。{doubt}。"
)
_EXPECTED = Text(
    "A number from {low:.10g} to {high:.10g} {unit} is expected",
    "此读数应为（{low:.10g}～{high:.10g}）{unit} 的数值",
)
_FAR = Text(
    "{point} is {value} {unit}, far from the standard value of {reference} {unit}. "
    "Is it a slipped decimal point, or a wrong sign?",
    "{point}为 {value} {unit}，与标准值 {reference} {unit} 相差过大。小数点或正负号是否有误？",
)
_BOUND = Text(
    "{point}: a display of {bounds} does not fit the standard value of {reference} {unit}. "
    "Is it a typing slip, or a wrong connection or setting?",
    "{point}：显示 {bounds} 与标准值 {reference} {unit} 不符。录入、连接或设置是否有误？",
)


@dataclass(frozen=True)
class _Doubt:
    """A doubt about one number, or about all those behind a `point`."""

    name: Text
    text: Text
    numbers: Sequence[Number]
    point: Point | None = None


def question(session: Session, readings: Sequence[str]) -> None:
    """Have the operator confirm or correct each typed number that is hard to believe.

    A number's range and digits are judged at once: its result may be an hour away.
    """
    refused: Refused = {}
    while doubt := next(_doubts(session, readings), None):
        numbers = doubt.numbers
        entered = entered_so_far(session, numbers)
        try:
            answer = session.ask(Question(doubt.point, doubt.text, numbers, entered, refused))
        except RunControlError as interrupted:
            if not isinstance(interrupted.answer, Skip):
                raise
            _leave_out(session, doubt, interrupted.answer.reason)
            continue
        if isinstance(answer, Proceed):
            session.record(ValuesConfirmed(tuple(number.id for number in numbers)))
        refused = store_typed(session, numbers, answer.typed) if isinstance(answer, Values) else {}


def _doubts(session: Session, readings: Sequence[str]) -> Iterator[_Doubt]:
    """Yield the most serious doubts first, since a confirmed number is not questioned again."""
    confirmed = session.run.confirmed
    numbers = _observed(session, [id for id in readings if id not in confirmed])
    for number, observed in numbers:
        if number.credible and doubt_range(number, observed):
            low, high = number.credible
            yield _about(number, observed, _EXPECTED.format(low=low, high=high, unit=number.unit))
    yield from _points(session, readings)
    # Extra digits appear in every reading of a display, so ask the operator only once. The
    # reviewer still sees them all, because U depends on the resolution that the job states.
    accepted = {doubt_digits(*each) for each in _observed(session, list(confirmed))}
    for number, observed in numbers:
        if (doubt := doubt_digits(number, observed)) and doubt not in accepted:
            yield _about(number, observed, doubt)


def _about(number: Number, observed: Observed, doubt: Text) -> _Doubt:
    text = _TYPED_AS.format(name=number.name, text=observed.text, unit=number.unit, doubt=doubt)
    return _Doubt(number.name, text, [number])


def _points(session: Session, readings: Sequence[str]) -> Iterator[_Doubt]:
    for point in session.evaluator.completed_by(readings):
        if FAR_FROM_STANDARD not in point.notes:
            continue
        typed = _observed(session, session.evaluator.typed(point.readings))
        bounds = ", ".join(observed.text or "" for _, observed in typed if not observed.real)
        name, shown = describe(point, session.run.snapshot), point.reported
        text = (_BOUND if bounds else _FAR).format(
            point=name, value=shown.value, bounds=bounds, reference=shown.reference, unit=point.unit
        )
        # Put shared readings such as the zero last: the cursor starts at the first.
        shared = _shared(session, point)
        numbers = sorted((number for number, _ in typed), key=lambda each: each.id in shared)
        yield _Doubt(name, text, numbers, point)


def _shared(session: Session, point: Point) -> set[str]:
    """The readings that other points use too, such as a zero."""
    others = (each for each in session.evaluator.completed_by(point.readings) if each is not point)
    return {id for other in others for id in other.readings}


def _observed(session: Session, ids: Sequence[str]) -> list[tuple[Number, Observed]]:
    """Those of the readings that are numbers and have been taken."""
    observed, readings = session.run.observed, session.plan.readings
    return [
        (number, observed[id].event)
        for id in ids
        if id in observed and isinstance(number := readings.get(id), Number)
    ]


def _leave_out(session: Session, doubt: _Doubt, reason: str) -> None:
    plan, point = session.plan, doubt.point
    ids = tuple(number.id for number in doubt.numbers)
    if point:
        shared = _shared(session, point)
        ids = tuple(id for id in ids if id not in shared) or ids
        clause = next(i.clause for i in plan.items for m in i.measurands if m.id == point.measurand)
    else:
        clause = next(s.setup.clause for s in plan.steps if doubt.numbers[0] in s.setup.readings)
    session.record(Withdrawn(ids, reason), Skipped(doubt.name, clause, ids, reason))
