"""What keeps a run off a certificate."""

from collections.abc import Iterator
from datetime import date

from calbench._evaluate.wording import describe
from calbench._lab.new_lab import PLACEHOLDERS
from calbench._run.results import Point
from calbench._run.run import Run
from calbench._services.reviewing import unconfirmed
from calbench._store.index import folded, imprints
from calbench._text import Text

_NAMED = 3


def unfit(run: Run, today: date) -> Iterator[Text]:
    """Every reason, each with its cure."""
    snapshot = run.snapshot
    if snapshot.simulated:
        yield Text("It is simulated", "这是仿真数据")
    if run.state != "complete":
        yield Text(
            "It is not complete: go on with `calbench resume`",
            "校准尚未完成：请用 `calbench resume` 继续",
        )
    yield from _points(run)
    if snapshot.examples:
        yield Text(
            "Its budgets rest on example figures ({names}). Enter the lab's own, "
            "then use `{evaluate}`",
            "不确定度评定仍使用示例数据（{names}）。请填入本实验室的数据，再运行 `{evaluate}`",
        ).format(names=", ".join(snapshot.examples), evaluate=_evaluate(run))
    if left := [words for words in snapshot.lab.model_dump().values() if words in PLACEHOLDERS]:
        yield Text(
            "It names the example lab ({left}). Correct lab.toml, then use `{evaluate}`",
            "实验室信息仍是示例内容（{left}）。请更正 lab.toml，再运行 `{evaluate}`",
        ).format(left="; ".join(left), evaluate=_evaluate(run))
    yield from _dates(run, today)
    accepted = run.review.event.accepted if run.review else ()
    if doubtful := [id for id in unconfirmed(run) if id not in accepted]:
        yield Text(
            "Typed readings are questioned, and nobody has confirmed them ({ids}). "
            "The reviewer may accept them: `calbench review --accept-questioned`",
            "有录入的读数可疑且无人确认（{ids}）。核验员可予以认可："
            "`calbench review --accept-questioned`",
        ).format(ids=", ".join(doubtful))
    if not run.review:
        yield Text(
            "It has not been reviewed as it is now: use `calbench review`",
            "当前内容尚未核验：请运行 `calbench review`",
        )


def _dates(run: Run, today: date) -> Iterator[Text]:
    job = run.snapshot.job
    if run.dated_by_its_job and not job.calibrated:
        yield Text(
            "It was made from files, and its job gives no date of calibration. "
            f"Give it with `calbench amend {run.id} --set calibrated=YYYY-MM-DD --reason TEXT`",
            "读数来自文件，而任务中没有校准日期。"
            f"请用 `calbench amend {run.id} --set calibrated=年-月-日 --reason 原因` 补上",
        )
    if not run.calibrated:
        return
    first, last = run.calibrated
    wrong = Text(
        "Its date of calibration, {day}, {why}. Correct it with `calbench amend`",
        "校准日期 {day} {why}。请用 `calbench amend` 更正",
    )
    if last > today:
        yield wrong.format(day=last, why=Text("is in the future", "晚于今天"))
    if job.received and job.received > first:
        why = Text(f"is before its receipt on {job.received}", f"早于接收日期 {job.received}")
        yield wrong.format(day=first, why=why)
    # A job copied from last year's still has last year's date.
    read = [] if run.dated_by_its_job else run.bench_days
    if job.calibrated and read and not read[0] <= job.calibrated <= read[-1]:
        why = Text(
            f"is not when its readings were taken, {read[-1]}",
            f"与读数的日期 {read[-1]} 不符",
        )
        yield wrong.format(day=job.calibrated, why=why)


def _points(run: Run) -> Iterator[Text]:
    measurands = run.snapshot.measurands
    certified = [point for point in run.points if measurands[point.measurand].certified]
    measured = [point for point in certified if point.status == "measured"]
    if run.state == "complete" and not measured:
        yield Text("It has no result to certify", "没有可写入证书的结果")
    if bare := [point for point in measured if point.U is None]:
        yield Text(
            "No U can be stated for {count} of its points: {some}. If the standard is specified "
            "there, extend its figures and use `{evaluate}`; "
            "if not, make a new run without those points",
            "有 {count} 个校准点无法给出不确定度：{some}。如标准器在该范围有技术指标，请补充后运行 "
            "`{evaluate}`；否则请去掉这些点重新校准",
        ).format(count=len(bare), some=_some(bare, run), evaluate=_evaluate(run))
    if void := [point for point in certified if point.status == "undefined"]:
        yield Text(
            "The readings give no value, and so no U, for {count} of its points: {some}. "
            "Make a new run",
            "有 {count} 个校准点由读数得不出有效值和不确定度：{some}。请重新校准",
        ).format(count=len(void), some=_some(void, run))


def _evaluate(run: Run) -> Text:
    command = f"calbench evaluate {run.id} --present-figures --reason"
    return Text(f"{command} TEXT", f"{command} 原因")


def _some(points: list[Point], run: Run) -> Text:
    named = [describe(point, run.snapshot) for point in points[:_NAMED]]
    return Text.join(named + [Text.same("…")] * (len(points) > _NAMED))


def device_key(run: Run) -> tuple[str, ...]:
    """Equal for runs of one device. Makers' serials are not unique among makers."""
    job = run.snapshot.job
    return job.plugin, *map(folded, (job.device.manufacturer, job.device.model, job.device.serial))


def other_device(run: Run, other: Run) -> Iterator[Text]:
    if device_key(run) != device_key(other):
        jobs = run.snapshot.job, other.snapshot.job
        words = ((j.plugin, j.device.manufacturer, j.device.model, j.device.serial) for j in jobs)
        one, two = (" ".join(filter(None, each)) for each in words)
        yield Text(
            f"Run {other.id} is of another device: {two}, not {one}",
            f"校准记录 {other.id} 属于另一台设备：{two}，而非 {one}",
        )


def unpaired(as_left: Run, as_found: Run) -> Iterator[Text]:
    """Why two runs cannot share a certificate."""
    yield from other_device(as_left, as_found)
    for run, condition in ((as_found, "as_found"), (as_left, "as_left")):
        if run.snapshot.job.condition != condition:
            yield Text(
                f'The job of run {run.id} must say condition = "{condition}"',
                f'校准记录 {run.id} 的任务中须写明 condition = "{condition}"',
            )
    if len({folded(run.snapshot.job.customer.name) for run in (as_found, as_left)}) > 1:
        yield Text(
            "The two runs name different customers. Correct one with `calbench amend`",
            "两次校准的客户不同。请用 `calbench amend` 更正",
        )
    if _later(as_found, as_left):
        yield Text(
            f"Run {as_found.id}, as found, is later than the run as left",
            f"调整前的校准 {as_found.id} 晚于调整后的校准",
        )
    if (numbers := _filed(as_found)) and numbers == _filed(as_left):
        yield Text(
            "The two runs were read from the very same data. Run each from its own files",
            "两次校准读入的是完全相同的数据。请分别使用各自的文件",
        )
    if _stated_once(as_found) != _stated_once(as_left):
        yield Text(
            "The two runs differ in their specification, decision rule or coverage probability, "
            "which a certificate states once",
            "两次校准的校准规范、判定规则或包含概率不同，而证书只能写明一种",
        )


def _later(run: Run, other: Run) -> bool:
    if run.imported or other.imported or not (run.observed and other.observed):
        return bool(run.calibrated and other.calibrated and run.calibrated > other.calibrated)
    first, second = (min(entry.at for entry in each.observed.values()) for each in (run, other))
    return first > second


def _filed(run: Run) -> set[str]:
    """What files gave of the device; nothing, if the bench gave any number."""
    taken = (run.observed[id].event for id in run.observed.keys() - run.snapshot.references)
    numbers = [each for each in taken if each.real and each.source != "default"]
    filed = all(each.source == "file" for each in numbers)
    return {imprints(each)[-1] for each in numbers} if filed else set()


def _stated_once(run: Run) -> tuple[object, ...]:
    snapshot = run.snapshot
    designation = snapshot.specification.designation
    return designation, snapshot.job.decision_rule, snapshot.policy.coverage_probability
