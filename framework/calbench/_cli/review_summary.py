"""A run as its reviewer sees it: all that a certificate will print from it."""

from calbench._cli.screen import say, table, warn
from calbench._evaluate.reporting import RULES, VERDICTS
from calbench._evaluate.wording import options, place
from calbench._run.events import Amended
from calbench._run.results import Point
from calbench._run.run import Run
from calbench._run.states import STATUSES
from calbench._services.differences import ADMINISTRATIVE_DATA, particular
from calbench._services.reviewing import doubts, files_used, replaced_readings, unconfirmed
from calbench._store.journal import Journal
from calbench._text import Text

SUPERSEDED = Text("Certificate {old} is superseded by {new}.", "证书 {old} 已被证书 {new} 替代。")
_NOT_STATED = Text("not stated", "未注明")


def show_run(journal: Journal, run: Run) -> None:
    snapshot = run.snapshot
    title = Text("Run {id}: {name}, {basis}", "校准记录 {id}：{name}，{basis}")
    basis = snapshot.specification.designation
    say(title.format(id=run.id, name=snapshot.device_type, basis=basis), "bold")
    table(
        [Text("lab", "实验室"), f"{snapshot.lab.name}, {snapshot.lab.address}"], _particulars(run)
    )
    say()
    _standards(run)
    if files := files_used(run):
        say()
        table([Text("File", "文件"), Text("Reading", "读数")], files)
    for id, measurand in snapshot.measurands.items():
        if own := [point for point in run.points if point.measurand == id]:
            say()
            say(Text.join([measurand.name, Text.same(measurand.unit)], " / ", " / "), "cyan")
            _results(run, own)
    say()
    for deviation in run.deviations:
        say(Text("Deviation: {text}", "偏离：{text}").format(text=deviation), "yellow")
    for replaced in replaced_readings(run):
        say(replaced)
    for entry in run.all(Amended):
        text = Text(
            "Amended by {by}, {at:%Y-%m-%d %H:%M}: {what}. Reason: {why}",
            "{by} 于 {at:%Y-%m-%d %H:%M} 修改：{what}。原因：{why}",
        )
        what = Text.join(change.told() for change in entry.event.changes)
        say(text.format(by=entry.by, at=entry.at, what=what, why=entry.event.reason))
    for id in unconfirmed(run):
        text = Text("Questioned and not confirmed: {id} = {typed}", "可疑且未确认：{id} = {typed}")
        say(text.format(id=id, typed=run.observed[id].event.text), "bold yellow")
    for warning in doubts(journal, run):
        warn(warning)
    if snapshot.simulated:
        warn(Text("The run is simulated.", "这是仿真数据。"))
    say(Text("Digest: {digest}", "摘要：{digest}").format(digest=run.content))


def notes_on_report(run: Run) -> None:
    """Say whether the files of a run that has had a certificate are that certificate's."""
    if not run.certificate:
        return
    number = run.certificate.event.number
    if run.stage == "superseded":
        warn(SUPERSEDED.format(old=number, new=run.superseded[number]))
    elif run.stage == "issued":
        say(Text(f"Certificate {number}, as issued.", f"证书 {number}，与签发时完全一致。"))
    else:
        warn(
            Text(
                f"This is a draft of the amended run. `calbench certificate {number}` gives "
                "the certificate that stands.",
                f"这是修改后的草稿。现行证书可用 `calbench certificate {number}` 取回。",
            )
        )


def _particulars(run: Run) -> list[list[Text | str]]:
    job, days = run.snapshot.job, run.calibrated
    values = {path: particular(job, path) for path in ADMINISTRATIVE_DATA} | {
        "operator": ", ".join(run.operators),
        "calibrated": " ~ ".join(dict.fromkeys(map(str, days))) if days else _NOT_STATED,
        "decision_rule": RULES[job.decision_rule] if job.decision_rule else "",
    }
    rows: list[list[Text | str]] = [
        [ADMINISTRATIVE_DATA[path], value] for path, value in values.items() if value
    ]
    rows += [[Text("repeats", "重复测量次数"), str(job.repeats)]] if job.repeats > 1 else []
    rows += [[name, value] for name, value in options(run.snapshot).values()]
    for id, reading in run.snapshot.readings.items():
        if reading.kind == "check" and (entry := run.observed.get(id)):
            rows.append([reading.name, entry.event.text or ""])
    return rows


def _standards(run: Run) -> None:
    table(
        [
            Text("Standard", "标准器"),
            Text("Name", "名称"),
            Text("Serial", "编号"),
            Text("Certificate", "溯源证书"),
            Text("Due", "有效期至"),
        ],
        [
            (id, Text(s.name_en or s.name, s.name), s.serial, s.certificate, str(s.due or "—"))
            for id, s in run.snapshot.standards.items()
        ],
    )


def _results(run: Run, points: list[Point]) -> None:
    heads: list[Text | str] = [
        Text("Point", "校准点"),
        Text("Value", "实测值"),
        Text("Reference", "参考值"),
        Text("Error", "误差"),
        "U",
        "k",
        Text("Limits", "限值"),
        "",
    ]
    rows: list[list[Text | str]] = []
    styles = []
    for point in points:
        shown = point.reported
        remarks = [
            STATUSES.get(point.status),
            VERDICTS[point.conformity] if point.conformity else None,
            Text("OUTSIDE THE LIMITS", "超出限值") if point.within_limits is False else None,
            *point.notes,
        ]
        numbers = (n or "—" for n in (shown.value, shown.reference, shown.error, shown.U, shown.k))
        limits = " … ".join("" if limit is None else f"{limit:.5g}" for limit in point.limits)
        limits = "—" if point.limits == (None, None) else limits.strip()
        rows.append(
            [place(point, run.snapshot), *numbers, limits, Text.join(filter(None, remarks))]
        )
        troubled = point.within_limits is False or point.U is None or point.questioned
        styles.append("bold yellow" if troubled else None)
    table(heads, rows, styles)
