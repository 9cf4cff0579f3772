"""What every part of the executive shares during one session: the journal and the operator."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import TypeVar

from calbench._drivers.driver import CalibrationLostError, InstrumentError
from calbench._evaluate.points import Evaluator
from calbench._execute.instruments import Instruments
from calbench._execute.prompts import (
    Abort,
    Caution,
    File,
    Holds,
    Operator,
    Proceed,
    Prompt,
    Recover,
    Redo,
    RunControl,
    Skip,
    Values,
)
from calbench._plan.plan import Plan
from calbench._plan.preconditions import new_shortfalls
from calbench._run.events import (
    Deviated,
    Event,
    Faulted,
    Observed,
    Skipped,
    ValuesConfirmed,
    Withdrawn,
)
from calbench._run.run import Run
from calbench._store.failures import StorageError
from calbench._store.journal import Journal
from calbench._text import Text

T = TypeVar("T")
TRIES = 3
_NO_REASON = Text(
    "A reason is needed: it goes on the record.", "必须填写原因，原因将写入原始记录。"
)
_WENT_ON = "校准延续至有效期之后 The run went on past that date"
_AGAIN = Text("{problem} Trying again.", "{problem} 正在重试。")
_OTHERWISE = Text(
    "If its address is wrong: pause, correct the lab's standards, and resume. If it is gone for "
    "good: pause, resume and skip, which leaves out all that needs it.",
    "如仪器地址有误：请先暂停，更正标准器文件后再继续校准。"
    "如仪器已无法使用：请暂停后继续校准，再选择跳过，需要该仪器的步骤将全部跳过。",
)


class RunControlError(Exception):
    """The operator answered with redo, skip, pause or abort. It unwinds the step in hand."""

    def __init__(self, answer: RunControl) -> None:
        self.answer = answer


class Session:
    """One stretch of work on a run, from a start or a resume to a stop."""

    def __init__(
        self,
        journal: Journal,
        run: Run,
        plan: Plan,
        operator: Operator,
        by: str,
        instruments: Instruments,
    ) -> None:
        self.journal, self.run, self.plan = journal, run, plan
        self.operator, self.by, self.instruments = operator, by, instruments
        self.evaluator = Evaluator(plan, run)
        self.before_asking: Callable[[], None] = lambda: None
        self._checked_on: date | None = None

    def ask(self, prompt: Prompt) -> Proceed | Values | File | Holds:
        self.before_asking()
        while True:
            answer = self.operator.ask(prompt)
            if isinstance(answer, Redo | Skip | Abort) and not answer.reason.strip():
                self.caution(_NO_REASON)
            elif isinstance(answer, RunControl):
                raise RunControlError(answer)
            else:
                return answer

    def affirm(self, prompt: Prompt) -> None:
        """Ask until the answer is Proceed: a stray value must never pass for a yes."""
        while not isinstance(self.ask(prompt), Proceed):
            pass

    def caution(self, text: Text) -> None:
        self.operator.tell(Caution(text))

    def record(self, *events: Event, files: Iterable[bytes] = ()) -> None:
        """Store events. If the disk is full, they wait here while the operator makes room."""
        if any(isinstance(e, Observed) and self.run.from_the_bench(e) for e in events):
            events = (*self._lapsed(), *events)
        events, files = (*self.instruments.transcripts(), *events), list(files)
        while True:
            try:
                self.journal.append(self.run, self.by, *events, files=files)
                break
            except StorageError as error:
                if not self.operator.present:
                    raise
                if not isinstance(self.operator.ask(Recover(error.text)), Proceed):
                    raise
        for event in events:
            if isinstance(event, Observed):
                self.evaluator.changed([event.reading])
            elif isinstance(event, Skipped | ValuesConfirmed | Withdrawn):
                self.evaluator.changed(event.readings)

    def shortfalls(self) -> list[Text]:
        """What would be a new deviation in a reading taken now."""
        today = self.journal.clock().date()
        return new_shortfalls(self.run, self.plan.device_type, today, live=True)

    def _lapsed(self) -> Iterator[Deviated]:
        """A standard may fall due while a session stands open."""
        if (today := self.journal.clock().date()) != self._checked_on:
            self._checked_on = today
            for text in self.shortfalls():
                self.caution(text)
                yield Deviated(text, _WENT_ON)

    def attempt(self, action: Callable[[], T]) -> T:
        """Do something with an instrument: a few times if need be, then as often as is asked."""
        tries = 0
        while True:
            try:
                return action()
            except CalibrationLostError:
                raise
            except InstrumentError as error:
                tries += 1
                self.failed(error, tries)

    def failed(self, error: InstrumentError, tries: int) -> None:
        """Record a fault, and return if it is to be tried again."""
        self.record(Faulted(error.text))
        if tries < TRIES:
            # A lost calibration is why the next prompt asks for it again.
            passing = not isinstance(error, CalibrationLostError)
            self.operator.tell(Caution(_AGAIN.format(problem=error.text), passing))
        elif self.operator.present:
            self.affirm(Recover(error.text, _OTHERWISE))
        else:
            raise error
