"""Changing a complete run's readings: correcting a typed one, or taking one step again.

The old reading stays on the record, and the review lapses.
"""

from collections.abc import Iterator

from calbench._declare.readings import Check, Number
from calbench._evaluate.points import Evaluator
from calbench._execute.skips import Skips
from calbench._lab.toml_files import unknown
from calbench._plan.job_validation import plan_again
from calbench._plan.plan import Plan
from calbench._plan.steps import Step
from calbench._readings.observations import typed
from calbench._run.events import Change, Corrected, Evaluated, Observed, Reopened
from calbench._run.run import Run
from calbench._run.snapshot import ReadingEntry, StepEntry
from calbench._services.accounts import Account, identify_author
from calbench._services.amendments import describe_unchanged, require_same_results
from calbench._services.lab import OpenLab
from calbench._services.runs import lock_changeable
from calbench._text import Cure, InvalidInputError, Text, refuse

_FROM_FILES = Text(
    "That step's sweeps came from the readings folder. Correct the files and start a new run",
    "该步骤的扫描数据来自读数文件夹。请更正文件后重新开始校准",
)


def list_typed_readings(run: Run) -> list[tuple[ReadingEntry, str]]:
    """The readings that can be corrected, in the plan's order, each as it now stands."""
    planned = (each for each in run.snapshot.readings.values() if each.id in run.observed)
    return [(each, text) for each in planned if (text := run.observed[each.id].event.text)]


def list_steps(run: Run) -> dict[int, StepEntry]:
    """The steps that take readings, by the numbers that they have at the bench."""
    steps = enumerate((step for step in run.snapshot.plan if not step.calibrating), 1)
    return {number: step for number, step in steps if step.readings}


def correct_reading(
    lab: OpenLab,
    id: str,
    reading: str,
    value: str,
    *,
    by: Account | str,
    reason: str,
    shown: str | None = None,
) -> Change:
    """Replace one typed reading, and evaluate the run again."""
    name = identify_author(lab, by)
    with lock_changeable(lab, id, shown, reason, describe_unchanged(id)) as run:
        plan = plan_again(run.snapshot, lab.plugins)
        corrected = Corrected(_parse(run, plan, reading, value), reason.strip())
        require_same_results(lab, run)
        points = Evaluator(plan, run.with_events(corrected)).all()
        evaluated = Evaluated(points, lab.plugins.software, corrected.reason)
        lab.journal.append(run, name, corrected, evaluated)
    return run.describe_correction(run.all(Corrected)[-1])


def reopen_run(
    lab: OpenLab, id: str, step: int, *, by: Account | str, reason: str, shown: str | None = None
) -> Run:
    """Pause a complete run, without one step's readings. Resuming it takes that step again."""
    name = identify_author(lab, by)
    with lock_changeable(lab, id, shown, reason, describe_unchanged(id)) as run:
        if step not in list_steps(run):
            raise InvalidInputError(
                "Run {id} has no step {step} with readings. {see} lists its steps.",
                "校准记录 {id} 没有带读数的第 {step} 步。可用 {see} 查看各步骤。",
                id=id,
                step=step,
                see=Cure("reopen", id),
            )
        plan = plan_again(run.snapshot, lab.plugins)
        chosen = plan.steps[step - 1]
        readings = _list_retaken(run, plan, chosen)
        refuse(describe_unchanged(id), _check_retakable(run, readings))
        lab.journal.append(run, name, Reopened(readings, reason.strip(), chosen.setup.name))
    return run


def _parse(run: Run, plan: Plan, id: str, value: str) -> Observed:
    if id not in run.snapshot.readings:
        typed_ids = [each.id for each, _ in list_typed_readings(run)]
        raise InvalidInputError(unknown(run.id, id, typed_ids))
    reading, entry = plan.readings.get(id), run.observed.get(id)
    if not (isinstance(reading, Check | Number) and entry and entry.event.text):
        raise InvalidInputError(
            "{id} was not typed, so it cannot be corrected. Take its step again, with {reopen}.",
            "{id} 不是键入的读数，不能更正。请用 {reopen} 重做该步骤。",
            id=id,
            reopen=Cure("reopen"),
        )
    if not value.strip():  # which would otherwise give the reading's default
        raise InvalidInputError("Give the right value.", "请填写正确的读数。")
    new = typed(reading, value, "operator")
    if new.text == entry.event.text:
        raise InvalidInputError(
            f"Nothing to correct: {id} is {new.text} already.",
            f"无需更正：{id} 已是 {new.text}。",
            code="nothing_to_amend",
        )
    return new


def _list_retaken(run: Run, plan: Plan, step: Step) -> tuple[str, ...]:
    """The step's readings, and the skipped ones that it needs or that were dropped with it."""
    readings = [reading.id for reading in step.setup.readings]
    calibration = step.setup.calibration
    if calibration and calibration.reference and calibration.reference.id in run.skipped:
        readings.append(calibration.reference.id)
    readings += Skips(plan, run).restore(readings)
    return tuple(filter(run.settled, dict.fromkeys(readings)))


def _check_retakable(run: Run, readings: tuple[str, ...]) -> Iterator[Text]:
    filed = [run.observed[id].event for id in readings if run.from_folder(id)]
    if any(reading.text is None for reading in filed):
        yield _FROM_FILES
    elif filed:  # resuming would only read the same table again
        yield Text(
            "That step's readings came from a table in the readings folder. Use {correct}",
            "该步骤的读数来自读数文件夹中的表格。请使用 {correct}",
        ).format(correct=Cure("correct"))
