"""Trying a job's commands on one instrument, with no device connected and no run stored."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from calbench._declare.readings import Check, Number, Sweep
from calbench._declare.setups import Calibration, Setting
from calbench._declare.standards import Standard
from calbench._drivers.driver import Driver
from calbench._drivers.link import Link
from calbench._execute.instruments import open_driver
from calbench._plan.changes import position
from calbench._plan.plan import Plan
from calbench._text import CalbenchError, Text

_CONSENT = Text(
    "This presets these instruments, overwrites their calibrations, switches their outputs on and "
    "moves their switches:\n{instruments}\n"
    "Save any state that matters, and disconnect every device from them.",
    "此操作将复位下列仪器、覆盖其校准数据、打开其输出并切换其开关：\n{instruments}\n"
    "请先保存需要保留的仪器状态，并断开与之相连的所有被校设备。",
)
_IDENTIFY = Text("Identify the instrument", "识别仪器")
_CHECK = Text("Check its range against the job", "核对仪器范围是否满足任务")
_SET = Text("Set {name} to {value}", "将{name}设为 {value}")
_READ = Text("Read: {name}", "读取：{name}")
_CONFIGURE = Text("Set up: {name}", "设置：{name}")
_ACQUIRE = Text("Acquire: {name}", "采集：{name}")
_DISCARD = Text("Discard the trial calibration", "清除试运行的校准数据")
_RELEASE = Text("Hand the instrument back", "释放仪器")


@dataclass(frozen=True)
class _Action:
    """A call of a driver. The latest `undo` is called at the end, however the exercise ends."""

    name: Text
    call: Callable[[], object]
    undo: "_Action | None" = None


@dataclass(frozen=True)
class Exercise:
    """What one job asks of one instrument. Each reading comes with its calibration, if any."""

    job: str
    standard: Standard
    readings: Sequence[tuple[Calibration | None, Number | Sweep]]
    settings: Sequence[Setting]


@dataclass(frozen=True)
class Trial:
    """One driver call, with its error, if any, and its transcript."""

    exercise: Exercise
    name: Text
    problem: Text | None
    transcript: Sequence[str]


def ask_consent(exercises: Sequence[Exercise]) -> Text:
    """What the user must agree to."""
    listed = (f"  {e.standard.id}  {e.standard.address}  ({e.job})" for e in exercises)
    return _CONSENT.format(instruments="\n".join(listed))


def split_plan(job: str, plan: Plan) -> Iterator[Exercise]:
    """Split the plan into one exercise for each instrument that has a driver."""

    def find_standard(role: str | None, id: str | None = None) -> str | None:
        standards = plan.job.standards(role) if role else ()
        return next((each.id for each in standards if id in (None, each.id)), None)

    setups = [step.setup for step in plan.walk]
    for id, standard in {s.id: s for r in plan.roles for s in plan.job.standards(r)}.items():
        readings = [
            (setup.calibration if _is_under(reading, setup.calibration) else None, reading)
            for setup in setups
            for reading in setup.readings
            if not isinstance(reading, Check) and find_standard(reading.role) == id
        ]
        settings = {
            (setting.id, setting.value): setting
            for setup in setups
            for setting in setup.settings
            if find_standard(setting.part.role, setting.part.standard) == id
        }
        if not standard.manual and (readings or settings):
            real = standard.model_copy(update={"example": False})  # as in a run
            yield Exercise(job, real, readings, list(settings.values()))


def _is_under(reading: Number | Sweep, calibration: Calibration | None) -> bool:
    return calibration is not None and calibration.role == reading.role


def run_exercise(
    exercise: Exercise, link: Link, drivers: Sequence[type[Driver]]
) -> Iterator[Trial]:
    def attempt(action: _Action) -> Trial:
        try:
            action.call()
        except CalbenchError as error:
            return Trial(exercise, action.name, error.text, link.drain())
        return Trial(exercise, action.name, None, link.drain())

    try:
        driver = open_driver(exercise.standard, link, drivers)
    except CalbenchError as error:
        yield Trial(exercise, _IDENTIFY, error.text, link.drain())
        return
    undo = None
    try:
        yield Trial(exercise, _IDENTIFY, None, link.drain())
        for sequence in _list_sequences(exercise, driver):
            for action in sequence:
                undo = action.undo or undo
                yield (trial := attempt(action))
                if trial.problem:
                    break
    finally:
        last = [attempt(action) for action in (undo, _Action(_RELEASE, driver.release)) if action]
    yield from last


def _list_sequences(exercise: Exercise, driver: Driver) -> Iterator[list[_Action]]:
    """Within a sequence, each action needs those before it."""
    every_reading = [reading for _, reading in exercise.readings]
    yield [_Action(_CHECK, partial(driver.check, every_reading, exercise.settings))]
    for setting in exercise.settings:
        name = _SET.format(name=setting.name, value=position(setting))
        yield [_Action(name, partial(driver.set, setting))]
    for calibration, readings in _group(exercise):
        reads = [
            _Action(_READ.format(name=reading.name), partial(driver.read, reading))
            for reading in {_shape(reading): reading for reading in readings}.values()
        ]
        if calibration is None:
            yield from ([read] for read in reads)
            continue
        set_up = partial(driver.configure, calibration, readings)
        configure = _Action(_CONFIGURE.format(name=calibration.name), set_up)
        if exercise.standard.calibration == "guided":
            # This calibration is made without standards. Discard it, so that nobody uses it.
            discard = _Action(_DISCARD, set_up)
            acquire = partial(driver.acquire, calibration)
            acquisitions = [
                _Action(_ACQUIRE.format(name=setup.name), partial(acquire, step), undo=discard)
                for step, setup in calibration.steps.items()
            ]
            yield [configure, *acquisitions, *reads]
        else:  # Read first: once configured, the instrument expects a calibration by hand.
            yield [*reads, configure]


def _group(exercise: Exercise) -> list[tuple[Calibration | None, list[Number | Sweep]]]:
    """The readings by calibration. Of groups that would send the same commands, one is kept."""
    groups: dict[str | None, tuple[Calibration | None, list[Number | Sweep]]] = {}
    for calibration, reading in exercise.readings:
        id = calibration.id if calibration else None
        groups.setdefault(id, (calibration, []))[1].append(reading)
    distinct = {
        (calibration and calibration.method, frozenset(map(_shape, readings))): id
        for id, (calibration, readings) in groups.items()
    }
    return [groups[id] for id in distinct.values()]


def _shape(reading: Number | Sweep) -> tuple[object, ...]:
    """The parts of a reading that determine the commands sent to the instrument."""
    places = reading.at if isinstance(reading, Sweep) else ()
    return reading.quantity, places, *sorted(reading.settings.items())
