"""The long lists of a record: every reading, what happened, and the plan."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from calbench._declare.measurands import Key
from calbench._export.xlsx.fields import Subject, when
from calbench._export.xlsx.values import Digits, Value, framed
from calbench._run import events
from calbench._run.events import Entry, Observed
from calbench._run.snapshot import Snapshot
from calbench._text import Text

_MOST_NAMED = 6
_STATED = Text("Unlabelled, and stated to hold {holds}", "文件未注明内容，经声明为 {holds}")
SOURCES = {
    "instrument": Text("Instrument", "仪器"),
    "file": Text("File", "文件"),
    "operator": Text("Typed", "人工录入"),
    "calibration": Text("Reference taken by the instrument's calibration", "仪器校准时已取参考"),
    "normalised": Text("Normalised before the file was saved", "保存文件前已归一化"),
    "default": Text("Default", "默认值"),
}
OUTCOMES = {
    "confirmed": Text("Confirmed", "已确认"),
    "not_asked": Text("Not asked", "未询问"),
    "skipped": Text("Skipped", "已跳过"),
}
STOPS = {
    "paused": Text("Paused", "暂停"),
    "aborted": Text("Aborted", "中止"),
    "complete": Text("Completed", "完成"),
}


class SampleRow(NamedTuple):
    place: Value
    real: Value
    imaginary: Value
    interpolated: Value


class ReadingRow(NamedTuple):
    """A check or a number has a `value`; a sweep has `samples`."""

    id: Value
    name: Value
    value: Value
    unit: Value
    axis: Value
    by: Value
    time: Value
    source: Value
    reason: Value
    samples: Sequence[SampleRow]


def _keys(snapshot: Snapshot) -> dict[str, Key]:
    return {key.id: key for measurand in snapshot.measurands.values() for key in measurand.keys}


def _reading(
    subject: Subject, planned: Any, keys: Mapping[str, Key], entry: Entry[Observed], reason: Value
) -> ReadingRow:
    event = entry.event
    # A repeat or a reading of an older plan may be in the journal alone: it is still shown.
    name, unit, axis, at = (
        (planned.name, planned.unit, planned.axis, planned.at) if planned else (None, "", "", ())
    )
    scale, along = 1.0, Text.same(axis)
    if key := keys.get(axis):
        scale, along = key.scale, framed(key.name, after=f" / {key.unit}" * bool(key.unit))
    value: Value = event.text
    samples = []
    # What the instrument had divided by was never seen: all that stands for it is one constant.
    divided = event.source in ("calibration", "normalised") and len(set(event.real)) == 1
    if any(event.imaginary) or (not divided and (at or event.imaginary or len(event.real) > 1)):
        samples = [
            SampleRow(
                float(f"{at[n] / scale:.15g}") if n < len(at) else None,
                real,
                event.imaginary[n] if event.imaginary else "",
                Text("Interpolated", "插值") if any(event.interpolated[n : n + 1]) else "",
            )
            for n, real in enumerate(event.real)
        ]
    elif event.real:
        value = event.real[0] if event.text is None else Digits(event.text)
    confirmed = reason is None and event.reading in subject.run.confirmed
    source = _source(event, confirmed)
    time = when(entry.at)
    return ReadingRow(
        event.reading, name, value, unit, along, entry.by, time, source, reason, samples
    )


def _source(event: Observed, confirmed: bool) -> Text:
    remarks = {
        Text("Interpolated", "含插值"): any(event.interpolated),
        Text("Correction on", "误差修正已开启"): event.calibrated is True,
        Text("Correction off", "误差修正未开启"): event.calibrated is False,
        Text("Magnitude only", "仅有幅度"): event.magnitude_only,
        _STATED.format(holds=event.holds): bool(event.holds),
        Text("Questioned and confirmed", "经质疑后确认"): confirmed,
    }
    said = Text.join([SOURCES[event.source], *(r for r in remarks if remarks[r])], ", ", "，")
    facts = [event.origin, *(f"{key}: {value}" for key, value in event.details.items())]
    facts += [f"SHA-256 {event.digest}"] if event.digest else []
    return framed(said, after="".join(f"; {fact}" for fact in facts if fact))


def standing(*, sweeps: bool) -> Callable[[Subject], Iterator[ReadingRow]]:
    def rows(subject: Subject) -> Iterator[ReadingRow]:
        planned, keys = subject.run.snapshot.readings, _keys(subject.run.snapshot)
        for id, entry in subject.run.observed.items():
            row = _reading(subject, planned.get(id), keys, entry, None)
            if bool(row.samples) == sweeps:
                yield row

    return rows


def redone(subject: Subject) -> Iterator[ReadingRow]:
    planned, keys = subject.run.snapshot.readings, _keys(subject.run.snapshot)
    for each in subject.run.redone:
        withdrawal, earlier = each.withdrawal, each.earlier
        reason = f"{withdrawal.event.reason} ({withdrawal.by}, {when(withdrawal.at)})"
        yield _reading(subject, planned.get(earlier.event.reading), keys, earlier, reason)


class EventRow(NamedTuple):
    time: Value
    by: Value
    what: Value
    detail: Value


def log(subject: Subject) -> Iterator[EventRow]:
    for entry in subject.run.entries:
        if told := _tell(entry.event, subject.run.snapshot):
            yield EventRow(when(entry.at), entry.by, *told)


def _tell(event: events.Event, snapshot: Snapshot) -> tuple[Value, Value] | None:
    def cited(name: Text, clause: str, *more: str) -> Text:
        return framed(name, after=": ".join([f" ({clause})", *more]))

    match event:
        case events.Started():
            return Text("Started", "开始"), ""
        case events.Resumed():
            return Text("Resumed", "继续"), ""
        case events.Confirmed(id, outcome):
            asked = [cited(c.statement, c.clause) for c in snapshot.confirmations if c.id == id]
            return OUTCOMES[outcome], asked[0] if asked else id
        case events.Deviated(what, reason):
            return Text("Deviation", "偏离"), framed(what, after=f": {reason}")
        case events.Connected(name, clause):
            return Text("Connected", "连接"), cited(name, clause)
        case events.Calibrated(_, name, standard, guided):
            how = Text("guided", "程序引导") if guided else Text("by the operator", "操作员完成")
            detail = Text(f"{name.en} ({how.en})", f"{name.zh}（{how.zh}）")
            return Text("Calibration", "仪器校准"), framed(detail, after=f": {standard}")
        case events.Skipped(name, clause, _, reason):
            return Text("Skipped", "跳过"), cited(name, clause, reason)
        case events.Withdrawn(readings, reason):
            names = _name_readings(readings, snapshot)
            return Text("Redo or correction", "重测或更正"), framed(names, after=f": {reason}")
        case events.Faulted(message):
            return Text("Fault", "故障"), message
        case events.Warned(message):
            return Text("Warning", "提醒"), message
        case events.Evaluated(_, _, reason):
            return Text("Evaluated", "计算结果"), reason
        case events.Stopped(state, reason):
            return STOPS[state], reason
        case events.Amended(_, changes, reason):
            what = Text.join(change.told() for change in changes)
            return Text("Amended", "修改"), framed(what, after=f" ({reason})")
        case events.Reviewed(covers=covers, accepted=accepted):
            detail = Text("Questioned readings accepted", "认可的可疑读数")
            detail = framed(detail, after=f": {', '.join(accepted)}")
            return Text("Reviewed", "核验"), detail if accepted else f"SHA-256 {covers}"
        case events.Issued(number=number):
            return Text("Issued", "签发"), number
    return None


def _name_readings(ids: Sequence[str], snapshot: Snapshot) -> Text:
    """Name the first few. The list of replaced readings has them all."""
    planned = snapshot.readings
    names = [planned[id].name if id in planned else Text.same(id) for id in ids[:_MOST_NAMED]]
    if len(ids) > _MOST_NAMED:
        names.append(Text("… {n} readings in all", "……共 {n} 个读数").format(n=len(ids)))
    return Text.join(names)


class SoftwareRow(NamedTuple):
    time: Value
    versions: Value


def software(subject: Subject) -> Iterator[SoftwareRow]:
    """The versions at the start, and again whenever they had changed."""
    last = None
    for entry in subject.run.entries:
        holder = entry.event.snapshot if isinstance(entry.event, events.Started) else entry.event
        if (versions := getattr(holder, "software", None)) and versions != last:
            yield SoftwareRow(when(entry.at), ", ".join(f"{k} {v}" for k, v in versions.items()))
            last = versions


class StepRow(NamedTuple):
    number: Value
    name: Value
    clause: Value
    instructions: Value
    readings: Value


def plan(subject: Subject) -> Iterator[StepRow]:
    for number, step in enumerate(subject.run.snapshot.plan, 1):
        instructions = Text.join(
            (Text(t.en.rstrip(".") + ".", t.zh.rstrip("。") + "。") for t in step.instructions),
            " ",
            "",
        )
        yield StepRow(number, step.name, step.clause, instructions, len(step.readings))
