"""Checks for files that parse correctly but would give a wrong result."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy

from calbench._declare.readings import Number
from calbench._evaluate.points import Evaluator
from calbench._evaluate.wording import describe
from calbench._plan.plan import Plan
from calbench._readings.noise import find_noise
from calbench._run.events import Entry, Observed
from calbench._run.results import Point
from calbench._run.run import Run
from calbench._store.journal import now
from calbench._text import Text

_UNCORRECTED = Text(
    "{file}: its header says that correction was off. Calibrate, then measure and save it again.",
    "{file}：文件头表明修正处于关闭状态。请先校准，再重新测量并保存。",
)
_UNLIKE = Text(
    "{file} and its reference {reference} were saved with correction on in one and off in the "
    "other, so their ratio means nothing. Save both in the same state.",
    "{file} 与其参考文件 {reference} 一个打开了修正、一个没有，两者之比没有意义。"
    "请在相同状态下保存这两个文件。",
)
_SAME = Text(
    "{file} is the same file as its reference {reference}. One was saved under the wrong name.",
    "{file} 与其参考文件 {reference} 内容完全相同，其中一个存错了文件名。",
)
_COARSE = Text(
    "{file}: its points are too far apart. Interpolation leaves {point} in doubt by "
    "{doubt:.2g} {unit}, more than a tenth of U. Save a sweep at the job's own points, "
    "or a finer or logarithmic one.",
    "{file}：测量点间隔过大。插值使{point}存在 {doubt:.2g} {unit} 的偏差，超过 U 的十分之一。"
    "请按任务的测量点保存，或改用更密的扫描或对数扫描。",
)


def check_files(
    plan: Plan, run: Run, new: Sequence[Observed], cross_checks: Mapping[str, Sequence[complex]]
) -> list[Text]:
    """List the problems that these readings would cause if they were added to the run."""
    trial = _including(run, new)
    return [
        *find_noise(plan, new),
        *_correction(plan, trial, new),
        *find_too_coarse(plan, trial, cross_checks).values(),
    ]


def _including(run: Run, new: Iterable[Observed]) -> Run:
    trial, number = copy(run), len(run.entries) + 1
    trial.observed = run.observed | {o.reading: Entry(number, now(), "", o, "") for o in new}
    return trial


def _correction(plan: Plan, run: Run, new: Sequence[Observed]) -> Iterator[Text]:
    for observed in new:
        wanted = plan.reference_of.get(observed.reading)
        entry = run.observed.get(wanted.id) if wanted else None
        if observed.reading in plan.references or (wanted and not entry):
            continue
        if entry and (reference := entry.event).source == "file":
            names = {"file": observed.origin, "reference": reference.origin}
            if {observed.calibrated, reference.calibrated} == {True, False}:
                yield _UNLIKE.format(**names)
            elif observed.digest == reference.digest:
                yield _SAME.format(**names)
        elif observed.calibrated is False:
            yield _UNCORRECTED.format(file=observed.origin)


def find_too_coarse(
    plan: Plan, run: Run, cross_checks: Mapping[str, Sequence[complex]]
) -> dict[str, Text]:
    """Find sweeps for which a second interpolation moves a result by more than a tenth of U."""
    if not any(cross_checks.values()):
        return {}
    # An indication cancels in this comparison, so use a dummy for any not yet typed.
    awaited = (
        Observed(reading=id, source="default", real=(1.0,))
        for series in plan.series
        for id, reading in series.readings.items()
        if series.measurand.as_read and isinstance(reading, Number) and not run.settled(id)
    )
    run, found = _including(run, awaited), {}
    first = Evaluator(plan, run)
    for id, values in cross_checks.items():
        if not values:
            continue
        second = Evaluator(plan, run, {id: values})
        doubts: list[tuple[float, float, Point]] = []
        for series in first.users([id]):
            for point, other in zip(first.points(series), second.points(series), strict=True):
                if point.value is None:
                    continue
                # Compare the errors, if any, since the file may give the reference value.
                one, two = (p.value if p.error is None else p.error for p in (point, other))
                doubt = float("inf") if one is None or two is None else abs(one - two)
                if period := series.measurand.period:
                    doubt = min(doubt, abs(period - doubt))
                if point.U and doubt > point.U / 10:
                    doubts.append((doubt / point.U, doubt, point))
        if doubts:
            _, doubt, point = max(doubts, key=lambda each: each[0])
            words = {"point": describe(point, run.snapshot), "unit": point.unit}
            found[id] = _COARSE.format(file=run.observed[id].event.origin, doubt=doubt, **words)
    return found
