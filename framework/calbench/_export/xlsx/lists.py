"""What a template's rows may be repeated for, other than results."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from calbench._export.xlsx import budgets, evidence
from calbench._export.xlsx.fields import CONDITIONS, Subject
from calbench._export.xlsx.values import Value, framed
from calbench._text import Text


class StandardRow(NamedTuple):
    """`cited` is the id in brackets, for a standard that the results' tables name by it."""

    id: Value
    cited: Value
    name: Value
    role: Value
    manufacturer: Value
    model: Value
    serial: Value
    range: Value
    accuracy: Value
    certificate: Value
    traceable_to: Value
    due: Value


def _standards(subject: Subject) -> Iterator[StandardRow]:
    """Each standard once, or twice if it was calibrated again between the two runs."""
    seen = set()
    named = {value for run in subject.runs for p in run.points for value in p.where.values()}
    for run in subject.runs:
        unused = run.unused_standards
        for role, it in [(r, each) for r in run.snapshot.roles for each in r.standards]:
            if it.id in unused or (it.id, it.serial, it.certificate, it.due) in seen:
                continue
            seen.add((it.id, it.serial, it.certificate, it.due))
            name = Text(it.name_en, it.name)
            if it.example:
                name = Text(f"{name.en} (example)".strip(), f"{name.zh}（示例）")
            stated = [getattr(it, key) for key in StandardRow._fields[4:-1]]
            due = it.due.isoformat() if it.due else None
            who = it.id, f"[{it.id}]" * (it.id in named), name, role.name
            yield StandardRow._make([*who, *(s or None for s in stated), due])


class TextRow(NamedTuple):
    text: Value


def _deviations(subject: Subject) -> list[TextRow]:
    rows = []
    for run in subject.runs:
        prefix = [CONDITIONS[run.snapshot.job.condition]] if subject.as_found else []
        rows += [TextRow(Text.join([*prefix, text], ": ", "：")) for text in run.deviations]
    return rows


class CheckRow(NamedTuple):
    name: Value
    result: Value


def _checks(subject: Subject) -> Iterator[CheckRow]:
    for run in subject.runs:
        suffix = [CONDITIONS[run.snapshot.job.condition]] if subject.as_found else []
        for reading in run.snapshot.readings.values():
            if reading.kind == "check":
                entry = run.observed.get(reading.id)
                found = entry.event.text if entry else Text("Not done", "未进行")
                yield CheckRow(Text.join([reading.name, *suffix], ", ", "，"), found)


def _bases(subject: Subject) -> list[TextRow]:
    found = budgets.bases(subject).items()
    return [TextRow(framed(text, before=f"{mark} ")) for text, mark in found]


# Each list's kind of row, and what gives its rows.
LISTS: dict[str, tuple[Any, Callable[[Subject], Iterable[Any]]]] = {
    "standards": (StandardRow, _standards),
    "deviations": (TextRow, _deviations),
    "checks": (CheckRow, _checks),
    "readings": (evidence.ReadingRow, evidence.standing(sweeps=False)),
    "sweeps": (evidence.ReadingRow, evidence.standing(sweeps=True)),
    "redone": (evidence.ReadingRow, evidence.redone),
    "events": (evidence.EventRow, evidence.log),
    "software": (evidence.SoftwareRow, evidence.software),
    "plan": (evidence.StepRow, evidence.plan),
    "budgets": (budgets.BudgetRow, budgets.budgets),
    "bases": (TextRow, _bases),
}
# The lists that lie within a row of another, under a field of the same name.
INNER: dict[str, Any] = {"samples": evidence.SampleRow, "components": budgets.ComponentRow}
