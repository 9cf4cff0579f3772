"""The fields that any sheet may use: who, what, when, and with what."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter

from calbench._evaluate.reporting import RULES
from calbench._evaluate.wording import options
from calbench._export.xlsx.issue import Issue
from calbench._export.xlsx.placeholders import Selector
from calbench._export.xlsx.values import NONE, Value, framed, words
from calbench._run.events import Stopped
from calbench._run.run import Run
from calbench._text import Text

SIMULATED = Text("SIMULATED", "模拟数据")
DRAFT = Text("DRAFT", "草稿")
UNFINISHED = Text("UNFINISHED", "未完成")
ABORTED = Text("ABORTED", "已中止")
END = Text("End of the certificate", "以下空白")
NOT_STATED = Text("Not stated", "未注明")
CONDITIONS = {"as_found": Text("As found", "调整前"), "as_left": Text("As left", "调整后")}

# The lettered entries of a certificate, each with the placeholders that make it up.
ENTRIES: dict[str, tuple[Text, str]] = {
    "a": (Text("the title", "标题"), ""),
    "b": (Text("the lab's name and address", "实验室名称和地址"), "lab.name lab.address"),
    "c": (Text("the place of calibration", "进行校准的地点"), "job.place"),
    "d": (Text("the certificate's number", "证书的唯一性标识"), "certificate.number"),
    "e": (Text("the customer", "客户的名称和地址"), "customer.name customer.address"),
    "f": (Text("the device", "被校对象的描述和明确标识"), "device.name device.serial"),
    "g": (Text("the dates", "校准日期和接收日期"), "job.calibrated job.received"),
    "h": (Text("the sampling procedure", "抽样程序的说明"), "job.sampling"),
    "i": (
        Text("the specification", "所依据的技术规范"),
        "specification.designation specification.title",
    ),
    "j": (
        Text("the standards' traceability and validity", "测量标准的溯源性及有效性说明"),
        "standards.name standards.certificate standards.due",
    ),
    "k": (
        Text("the environment", "校准环境的描述"),
        "environment.temperature_c environment.humidity_pct",
    ),
    "l": (Text("the statement on uncertainty", "测量不确定度的说明"), "certificate.uncertainty"),
    "m": (Text("the deviations", "对校准规范的偏离的说明"), "deviations.text"),
    "n": (Text("who issued it", "签发人的签名、职务"), "issued_by.name issued_by.title"),
    "o": (Text("that the results are for this device alone", "校准结果仅对被校对象有效的声明"), ""),
    "p": (Text("that it may not be copied in part", "不得部分复制证书的声明"), ""),
}


@dataclass(frozen=True)
class Subject:
    """What a workbook is about."""

    run: Run
    issue: Issue | None = None
    as_found: Run | None = None

    @property
    def runs(self) -> list[Run]:
        return [self.as_found, self.run] if self.as_found else [self.run]

    @property
    def number(self) -> str:
        return self.issue.number if self.issue else self.run.id

    def marks(self, *, certificate: bool) -> Text:
        """What every page must say, whatever the template."""
        states = {run.state for run in self.runs}
        applies = {
            SIMULATED: any(run.snapshot.simulated for run in self.runs),
            ABORTED: "aborted" in states,
            UNFINISHED: bool(states - {"aborted", "complete"}),
            DRAFT: certificate and self.issue is None,
        }
        return Text.join((mark for mark in applies if applies[mark]), " · ", " · ")

    def condition(self, run: Run) -> Text | None:
        """What tells this run's tables from another's."""
        name = CONDITIONS[run.snapshot.job.condition]
        if not self.as_found:
            return name if run.snapshot.job.condition == "as_left" else None
        found = run.snapshot.job.environment
        facts = [run.id, words(_calibrated(run)), f"{found.temperature_c:g} °C"]
        return framed(name, after=f" ({', '.join(facts)}, {found.humidity_pct:g} %RH)")


def when(at: datetime) -> str:
    """A time on the bench's clock, with its offset from UTC."""
    return at.strftime("%Y-%m-%d %H:%M:%S %z").strip()


def _calibrated(run: Run) -> Text:
    if not (days := run.calibrated):
        return NOT_STATED
    return Text.same(" ~ ".join(dict.fromkeys(day.isoformat() for day in days)))


def _uncertainty(subject: Subject) -> Text:
    text = Text(
        "The expanded uncertainty U is the combined standard uncertainty multiplied by the "
        "coverage factor k given with each table",
        "扩展不确定度 U 由合成标准不确定度乘以各表所列的包含因子 k 得到",
    )
    if (probability := subject.run.snapshot.policy.coverage_probability) is None:
        return Text(f"{text.en}.", f"{text.zh}。")
    p = f"{100 * probability:.10g} %"
    return Text(f"{text.en}, for a coverage probability of {p}.", f"{text.zh}，包含概率为 {p}。")


def _amendment(subject: Subject) -> Text | None:
    if not (subject.issue and (made := subject.issue.amendment)):
        return None
    return Text(
        "This certificate replaces No. {number}. Amended by {by} on {day}: {what}. Reason: {why}",
        "本证书替代第 {number} 号证书。{by} 于 {day} 修改：{what}。原因：{why}",
    ).format(number=made.replaces, by=made.by, day=made.at.date(), what=made.what, why=made.why)


def _decision_rule(subject: Subject) -> Text | None:
    if not (rule := subject.run.snapshot.job.decision_rule):
        return None
    unrounded = Text("Results are judged before they are rounded.", "判定使用修约前的测得值。")
    return Text.join([RULES[rule], unrounded], " ", "")


def _interval(subject: Subject) -> Text | None:
    snapshot = subject.run.snapshot
    months = snapshot.specification.interval_months
    return Text(f"{months} months", f"{months} 个月") if snapshot.job.recommend_interval else None


def _examples(subject: Subject) -> Text | None:
    names = dict.fromkeys(name for run in subject.runs for name in run.snapshot.examples)
    text = Text("Example figures, not the lab's own", "示例数据，并非本实验室的数据")
    return Text.same(f"{words(text)}: {', '.join(names)}") if names else None


def _state(subject: Subject) -> Text:
    run = subject.run
    state = {"complete": Text("Complete", "已完成"), "aborted": Text("Aborted", "已中止")}.get(
        run.state, Text("Unfinished", "未完成")
    )
    reason = run.all(Stopped)[-1].event.reason if run.state != "running" else ""
    return framed(state, after=f": {reason}") if reason else state


def _options(subject: Subject, *, defaults: bool = True) -> Text:
    snapshot = subject.run.snapshot
    stated = Text("{name}: {value}", "{name}：{value}")
    default = Text("{name}: {value} (default)", "{name}：{value}（默认值）")
    return Text.join(
        (default if id in snapshot.defaulted else stated).format(name=name, value=value)
        for id, (name, value) in options(snapshot).items()
        if defaults or id not in snapshot.defaulted
    )


def _items(subject: Subject) -> Text:
    skipped, marked = subject.run.skipped_items, Text("{name} (not done)", "{name}（未进行）")
    items = subject.run.snapshot.items
    return Text.join(marked.format(name=i.name) if i in skipped else i.name for i in items)


def _supply(subject: Subject) -> str | None:
    found = subject.run.snapshot.job.environment
    figures = {"V": found.supply_voltage_v, "Hz": found.supply_frequency_hz}
    return ", ".join(f"{n:.10g} {unit}" for unit, n in figures.items() if n is not None) or None


def _snapshot(path: str) -> Callable[[Subject], Value]:
    def field(subject: Subject) -> Value:
        found: Value = attrgetter(path)(subject.run.snapshot)
        return None if found == "" else found

    return field


def _signature(who: str, what: str) -> Callable[[Subject], Value]:
    """A draft leaves the places empty, to be signed; only the operator is known."""

    def field(subject: Subject) -> Value:
        if not subject.issue:
            return (
                subject.run.snapshot.job.operator if (who, what) == ("measured_by", "name") else ""
            )
        signature = getattr(subject.issue, who)
        return f"{signature.at:%Y-%m-%d %H:%M}" if what == "time" else getattr(signature, what)

    return field


FIELDS: dict[str, Callable[[Subject], Value]] = {
    "certificate.number": lambda s: s.number,
    "certificate.issued": lambda s: s.issue.issued.isoformat() if s.issue else None,
    "certificate.amendment": _amendment,
    "certificate.uncertainty": _uncertainty,
    "lab.name": lambda s: Text(s.run.snapshot.lab.name_en, s.run.snapshot.lab.name),
    "lab.address": lambda s: Text(s.run.snapshot.lab.address_en, s.run.snapshot.lab.address),
    "lab.contact": _snapshot("lab.contact"),
    "lab.accreditation": _snapshot("lab.accreditation"),
    **{f"customer.{name}": _snapshot(f"job.customer.{name}") for name in ("name", "address")},
    **{
        f"device.{name}": _snapshot(f"job.device.{name}")
        for name in ("name", "manufacturer", "model", "serial")
    },
    "device.type": _snapshot("device_type"),
    **{f"job.{name}": _snapshot(f"job.{name}") for name in ("operator", "place", "sampling")},
    "job.received": lambda s: day.isoformat() if (day := s.run.snapshot.job.received) else None,
    "job.calibrated": lambda s: _calibrated(s.run),
    "job.condition": lambda s: Text.join(
        (CONDITIONS[run.snapshot.job.condition] for run in s.runs), ", ", "、"
    ),
    "job.interval": _interval,
    "job.decision_rule": _decision_rule,
    "job.items": _items,
    "job.options": _options,
    "job.options_stated": lambda s: _options(s, defaults=False),
    "specification.designation": lambda s: (
        s.run.snapshot.method.designation or s.run.snapshot.specification.designation
    ),
    "specification.title": _snapshot("specification.title"),
    "environment.temperature_c": _snapshot("job.environment.temperature_c"),
    "environment.humidity_pct": _snapshot("job.environment.humidity_pct"),
    "environment.supply": _supply,
    **{
        f"{who}.{what}": _signature(who, what)
        for who in ("measured_by", "reviewed_by", "issued_by")
        for what in ("name", "title", "time")
    },
    "run.id": lambda s: s.run.id,
    "run.state": _state,
    "run.started": lambda s: when(s.run.entries[0].at),
    "run.examples": _examples,
    "run.procedure_version": _snapshot("procedure_version"),
    "run.digest": lambda s: s.run.entries[-1].digest,
    "run.simulation": lambda s: (
        f"seed = {found.seed}" + f", fault = {found.fault}" * bool(found.fault)
        if (found := s.run.snapshot.sources.simulation)
        else None
    ),
    # These print nothing: each says that the words beside it are that entry.
    **{f"entry.{letter}": lambda _: "" for letter in ENTRIES},
}
PAGE_FIELDS = ("page.marks", "page.condition", "page.end")
# What may differ between the two runs of one certificate, and is then said of each.
_OF_EACH_RUN = (
    "certificate.uncertainty", "environment.", "specification.", "job.calibrated", "job.received",
    "job.decision_rule", "job.items", "job.options", "job.place", "job.sampling",
)  # fmt: skip


def fields(subject: Subject) -> dict[Selector, dict[str, Value]]:
    scope: dict[Selector, dict[str, Value]] = {}
    for name, field in FIELDS.items():
        root, _, key = name.partition(".")
        if name.startswith(_OF_EACH_RUN):
            between = "\n" if name in ("job.calibrated", "job.received") else " / "
            value = _of_each(subject.runs, [field(Subject(run)) for run in subject.runs], between)
        else:
            value = field(subject)
        scope.setdefault((root, ()), {})[key] = value
    return scope


def _of_each(runs: Sequence[Run], values: Sequence[Value], between: str) -> Value:
    if len(set(values)) == 1:
        return values[0]
    pairs = [(CONDITIONS[r.snapshot.job.condition], v) for r, v in zip(runs, values, strict=True)]
    if not any(isinstance(value, Text) and value.en != value.zh for value in values):
        return between.join(f"{words(value)} ({words(name)})" for name, value in pairs)
    texts = ((name, v if isinstance(v, Text) else NONE) for name, v in pairs)
    return Text.join((Text.join(pair, ": ", "：") for pair in texts), "\n", "\n")
