"""Running one session to its end. The instruments are always released and the run kept whole."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress

from calbench._declare.simulation import Simulation
from calbench._declare.standards import WORKED, Standard
from calbench._evaluate.points import Evaluator
from calbench._execute.bench import Bench
from calbench._execute.executive import Executive
from calbench._execute.instruments import Instruments
from calbench._execute.prompts import Operator
from calbench._execute.session import Session
from calbench._run.events import Evaluated, Resumed, Stopped
from calbench._text import CalbenchError, Text

_Standards = Mapping[str, Standard]
_NOT_TODAY = Text(
    "The job says calibrated = {day}, which is not today. The run cannot be issued "
    "with that date. For readings taken then, run it from files, in the terminal.",
    "任务中的校准日期 calibrated = {day} 不是今天，不能以该日期签发。"
    "如读数确为当日测得，请在终端中由文件导入。",
)
_NOW_MANUAL = Text(
    "Standard {id} is now manual, but this run began with it at an address, and "
    "cannot mix the two. To work it by hand, start a new run.",
    "标准器 {id} 已改为手动操作，但本次校准开始时为程控，两种方式不能混用。"
    "如需手动操作，请重新开始校准。",
)


def execute(session: Session, operator: Operator) -> None:
    """Work until the run is complete or stopped; `session.run.state` then says which."""
    if session.run.state == "complete":
        return
    stored: _Standards = session.run.snapshot.standards
    with ExitStack() as servers:
        if session.simulation:
            current, library = stored, "@py"
            driven = _serve_simulated(session.simulation, stored, servers)
        else:
            current, library = _read_standards(session), session.folder.settings.visa_library
            driven = _update_connections(stored, current)
        session.operator = operator
        session.instruments = Instruments(driven, library, session.plugins)
        try:
            with session.instruments:
                for caution in _list_cautions(session, current):
                    session.caution(caution)
                stopped = Executive(session, Bench(session)).work()
            session.record(Evaluated(session.evaluator.all(), session.plugins.software), stopped)
        except BaseException as error:
            with suppress(CalbenchError):
                _pause_after(session, error)
            raise


def _read_standards(session: Session) -> _Standards:
    """The lab's current standards. A new run has only just read them."""
    if not session.run.all(Resumed):
        return session.run.snapshot.standards
    return {id: standard for id, (standard, _) in session.folder.standards().items()}


def _serve_simulated(simulation: Simulation, stored: _Standards, servers: ExitStack) -> _Standards:
    simulated = {"calibration": "guided", "example": True}
    return {
        id: stored[id].model_copy(
            update=simulated | {"address": servers.enter_context(instrument.serve())}
        )
        for id, instrument in simulation.instruments.items()
        if id in stored
    }


def _update_connections(stored: _Standards, current: _Standards) -> _Standards:
    """The run's driven standards, with their current addresses and driver options.

    Whether a standard is manual stays as stored: references from files and live ones do not mix.
    """
    now = {id: each.model_dump(include=WORKED) for id, each in current.items() if not each.manual}
    real = {"example": False}  # its readings may be issued, once the lab has its own figures
    return {
        id: standard.model_copy(update=now.get(id, {}) | real)
        for id, standard in stored.items()
        if not standard.manual
    }


def _list_cautions(session: Session, current: _Standards) -> Iterator[Text]:
    yield from session.cautions
    if not session.at_bench:
        return
    run, today = session.run, session.journal.clock().date()
    day = run.snapshot.job.calibrated  # a copy of last year's job still has last year's date
    if not run.dated_by_its_job and day not in (None, today, *run.bench_days):
        yield _NOT_TODAY.format(day=day)
    for id, stored in run.snapshot.standards.items():
        if id in current and current[id].manual and not stored.manual:
            yield _NOW_MANUAL.format(id=id)


def _pause_after(session: Session, error: BaseException) -> None:
    journal, transcripts = session.journal, list(session.instruments.transcripts())
    # Load it again: an interrupt may have come between a commit and its arrival in `session.run`.
    run = session.run = journal.load(session.run.id)
    if run.state == "running":
        stopped = Stopped("paused", str(error) or type(error).__name__)
        journal.append(run, session.by, *transcripts, stopped)
        points = Evaluator(session.plan, run).all()
        journal.append(run, session.by, Evaluated(points, session.plugins.software))
