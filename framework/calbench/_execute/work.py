"""One session on a run that is held, which is left in order however the session ends."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import cached_property

from calbench._declare.simulation import Simulation
from calbench._declare.standards import WORKED, Standard
from calbench._evaluate.points import Evaluator
from calbench._execute.bench import Bench
from calbench._execute.executive import Executive
from calbench._execute.instruments import Instruments
from calbench._execute.prompts import Operator
from calbench._execute.session import Session
from calbench._lab.folder import Lab
from calbench._plan.plan import Plan
from calbench._plugins.registry import Plugins
from calbench._run.events import (
    Evaluated,
    Event,
    Resumed,
    Stopped,
)
from calbench._run.run import Run
from calbench._store.journal import Journal
from calbench._text import CalbenchError, Text


@dataclass
class Work:
    """A run that this process holds, ready for a session."""

    lab: Lab
    journal: Journal
    plugins: Plugins
    plan: Plan
    run: Run
    by: str
    simulation: Simulation | None
    cautions: list[Text] = field(default_factory=list)

    def execute(self, operator: Operator) -> None:
        """Work until the run is complete or stopped; `run.state` then says which."""
        if self.run.state == "complete":
            return
        with ExitStack() as servers:
            library = "@py" if self.simulation else self.lab.settings.visa_library
            instruments = Instruments(self._worked(servers), library, self.plugins)
            session = Session(self.journal, self.run, self.plan, operator, self.by, instruments)
            try:
                with instruments:
                    for caution in (*self.cautions, *self._stale_date(), *self._now_manual()):
                        session.caution(caution)
                    bench = Bench(session, self.simulation, self.plugins.file_readers)
                    stopped = Executive(session, bench).work()
                session.record(self._results(session.evaluator), stopped)
            except BaseException as error:
                with suppress(CalbenchError):
                    self._stop_after(error, list(instruments.transcripts()))
                raise

    def _stale_date(self) -> Iterator[Text]:
        """A job copied from last year's still has last year's date."""
        run, day = self.run, self.run.snapshot.job.calibrated
        at_the_bench = not (run.imported or run.snapshot.simulated)
        if at_the_bench and day not in (None, self.journal.clock().date(), *run.bench_days):
            yield Text(
                f"The job says calibrated = {day}, which is not today. The run cannot be issued "
                "with that date. For readings taken then, run it from files, in the terminal.",
                f"任务中的校准日期 calibrated = {day} 不是今天，不能以该日期签发。"
                "如读数确为当日测得，请在终端中由文件导入。",
            )

    @cached_property
    def _todays(self) -> Mapping[str, Standard]:
        """The standards as the lab has them now. A new run has only just read them."""
        if not self.run.all(Resumed):
            return self.run.snapshot.standards
        return {id: standard for id, (standard, _) in self.lab.standards().items()}

    def _now_manual(self) -> Iterator[Text]:
        if self.simulation or self.run.imported:
            return
        began = self.run.snapshot.standards
        for id, standard in self._todays.items():
            if standard.manual and id in began and not began[id].manual:
                yield Text(
                    f"Standard {id} is now manual, but this run began with it at an address, and "
                    "cannot mix the two. To work it by hand, start a new run.",
                    f"标准器 {id} 已改为手动操作，但本次校准开始时为程控，两种方式不能混用。"
                    "如需手动操作，请重新开始校准。",
                )

    def _stop_after(self, error: BaseException, events: list[Event]) -> None:
        # Read afresh: an interrupt may have come between a commit and its arrival in `self.run`.
        self.run = self.journal.load(self.run.id)
        if self.run.state == "running":
            stopped = Stopped("paused", str(error) or type(error).__name__)
            self.journal.append(self.run, self.by, *events, stopped)
            self.journal.append(self.run, self.by, self._results(Evaluator(self.plan, self.run)))

    def _results(self, evaluator: Evaluator) -> Evaluated:
        return Evaluated(evaluator.all(), self.plugins.software)

    def _worked(self, servers: ExitStack) -> dict[str, Standard]:
        standards = self.run.snapshot.standards
        if self.simulation:
            playing = {"calibration": "guided", "example": True}
            return {
                id: standards[id].model_copy(
                    update=playing | {"address": servers.enter_context(instrument.serve())}
                )
                for id, instrument in self.simulation.instruments.items()
                if id in standards
            }
        # How an instrument is reached and calibrated is no part of the run, so today's way holds.
        # Whether it is worked by hand is: a reference from a file and a live one do not mix.
        now = {
            id: standard.model_dump(include=WORKED)
            for id, standard in self._todays.items()
            if not standard.manual
        }
        real = {"example": False}  # its readings may be issued, once the lab has its own figures
        return {
            id: standard.model_copy(update=now.get(id, {}) | real)
            for id, standard in standards.items()
            if not standard.manual
        }
