"""The form of a standard, a method or the lab: what it shows, and saving what was typed into it."""

import statistics
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import PurePosixPath
from typing import Any

from calbench._lab.problems import Problem, ProblemsError
from calbench._services import lab_data
from calbench._services.accounts import ROLES, Account
from calbench._services.lab_cells import (
    Column,
    Row,
    list_columns,
    read_cells,
    spell_cells,
    spell_line,
)
from calbench._services.lab_data import EditConflictError, FieldKeys, Revision
from calbench._services.lab_fields import LabField, describe_plain
from calbench._services.standards import draft_scan
from calbench._text import CalbenchError, Text
from calbench._web.request_context import RequestContext

_NOT_OURS = (
    "model", "serial", "range", "accuracy", "certificate", "traceable_to", "due",
    "covers", "figures", "values", "cmc", "cmc_pct",
)  # fmt: skip
_CONFLICT = Text(
    "While you were editing, somebody changed this to {now}. Save again to keep yours.",
    "在您编辑期间，他人已将此项改为：{now}。如仍以您填写的为准，请再保存一次。",
)


@dataclass
class Control:
    """One field on the page. `kept` names a dropped file that a refused form still holds."""

    field: LabField
    stated: Any
    rows: list[Row]
    columns: list[Column]
    offer: Any = None
    kept: str = ""
    problem: Text | None = None

    @property
    def name(self) -> str:
        return ".".join(self.field.keys)

    @property
    def is_plain(self) -> bool:
        """Whether it is a figure with one value everywhere, which needs no table."""
        filled = {key for row in self.rows for key, cell in row.items() if cell}
        return self.field.kind == "figure" and len(self.rows) < 2 and filled <= {"value"}

    @property
    def offered(self) -> tuple[Text, list[Row]]:
        """The example's figure, in words and as cells."""
        listed = self.offer if isinstance(self.offer, list) else [self.offer]
        bands = [_keep_numbers(each) if isinstance(each, dict) else each for each in listed]
        return spell_line(self.field, bands), spell_cells(self.field, bands)


@dataclass
class LabForm:
    """`owner` has the keys of what is edited. `shown` is the revision on the page."""

    ctx: RequestContext
    owner: FieldKeys
    shown: int
    controls: dict[str, Control] = field(default_factory=dict)
    problems: list[Text] = field(default_factory=list)
    files: dict[FieldKeys, Any] = field(default_factory=dict)
    by: Account | None = field(init=False)

    def __post_init__(self) -> None:
        self.by = self.ctx.admit(*ROLES)

    def add(self, fields: Iterable[LabField], stated: Mapping[str, Any]) -> None:
        """An example's data are left empty. A figure is offered, to be confirmed by itself."""
        for each in fields:
            value, offer = each.get(stated), each.example if each.needed else None
            if stated.get("example") and each.keys[0] in _NOT_OURS:
                value, offer = None, value if each.needed or value != each.example else None
            offer = offer if value is None and each.kind == "figure" else None
            control = Control(
                each, value, spell_cells(each, value), list_columns(each, value), offer
            )
            self.controls[control.name] = control

    def select(self, *starts: str) -> list[Control]:
        """The controls whose keys begin with one of these."""
        return [each for each in self.controls.values() if each.field.keys[0] in starts]

    @property
    def is_refused(self) -> bool:
        return bool(self.problems) or any(each.problem for each in self.controls.values())

    @property
    def may_edit(self) -> bool:
        return lab_data.may_edit(self.by, self.owner)

    def read(self) -> dict[FieldKeys, Any]:
        """Take in what was typed. Gives each field's value, by its keys within the owner."""
        values: dict[FieldKeys, Any] = {}
        if self.ctx["shown"].isdecimal():
            self.shown = int(self.ctx["shown"])
        for each in self.controls.values():
            before, each.rows = each.rows, self._take_rows(each)
            self._take_file(each)
            try:
                # What was left alone stays as it is stated, even if cells cannot say all of it.
                same = each.stated and before == [row for row in each.rows if any(row.values())]
                value = each.stated if same else read_cells(each.field, each.columns, each.rows)
            except CalbenchError as error:
                each.problem = error.text
                continue
            if each.field.kind == "options":
                values[each.field.keys] = None
                values |= {(*each.field.keys, key): inner for key, inner in (value or {}).items()}
            else:
                values[each.field.keys] = value
        return values

    def draft(self) -> dict[FieldKeys, Any]:
        """The edits that the form states. Its data are then the lab's own, and no example."""
        values = self.read() | {("example",): None}
        return {(*self.owner, *keys): value for keys, value in values.items()} | self.files

    def save(self, edits: lab_data.Edits) -> bool:
        """Whether it was saved. If not, the form has every problem and all that was typed."""
        lab, by = self.ctx.lab, self.by or self.ctx["operator"]
        try:
            if self.is_refused:
                self.check(edits)
            else:
                lab_data.save_edits(lab, edits, by=by, shown=self.shown, reason=self.ctx["reason"])
        except EditConflictError:
            self._show_conflicts(edits)
        except CalbenchError as error:
            self.refuse(error)
        return not self.is_refused

    def check(self, edits: lab_data.Edits) -> None:
        self._place(lab_data.preview_edits(self.ctx.lab, edits, shown=self.shown).problems)

    def refuse(self, error: CalbenchError) -> None:
        if isinstance(error, ProblemsError):
            self._place(error.problems)
        else:
            self.problems.append(error.text)

    def list_history(self) -> Iterator[tuple[Revision, list[tuple[Text, Text, Text]]]]:
        """Each revision, the latest first, with each change's name, old value and new value."""
        for revision in reversed(lab_data.list_revisions(self.ctx.lab, self.owner)):
            lines = []
            for change in (each for each in revision.changes if each.keys[2:] != ("earlier",)):
                name = ".".join(change.keys[len(self.owner) :])
                control = self.controls.get(name)
                it = control.field if control else describe_plain(name)
                lines.append((it.name, spell_line(it, change.old), spell_line(it, change.new)))
            yield revision, lines

    def _take_rows(self, control: Control) -> list[Row]:
        names = {c.id: f"{control.name}:{c.id}" for c in control.columns} or {"": control.name}
        columns = ([cell.strip() for cell in self.ctx.ticked(name)] for name in names.values())
        return [
            dict(zip(names, cells, strict=True)) for cells in zip_longest(*columns, fillvalue="")
        ]

    def _take_file(self, control: Control) -> None:
        """A file's name ends in its digest, so it never replaces an earlier certificate's."""
        drops, dropped = self.ctx.console.drops, self.ctx.uploads(f"{control.name}:upload")
        drop = drops.add(dropped[:1]) if dropped else drops.find(self.ctx[f"{control.name}:kept"])
        if not drop:
            return
        (name, content), control.kept = drop.files[0], drop.id
        path, _ = draft_scan(name, content)
        column = "file" if control.field.kind == "file" else ""
        path = PurePosixPath(path).name if column else path
        self.files["files", f"standards/{path}"] = content
        control.rows = [next(iter(control.rows), {}) | {column: path}]

    def _find(self, keys: tuple[str | int, ...]) -> Control | None:
        for each in self.controls.values():
            own = (*self.owner, *each.field.keys)
            if keys[: len(own)] == own:
                return each
        return None

    def _place(self, problems: Iterable[Problem]) -> None:
        for problem in problems:
            if not (control := self._find(problem.keys)):
                self.problems.append(problem.words)
            elif not control.problem:
                control.problem = _name_field(problem, control)

    def _show_conflicts(self, edits: lab_data.Edits) -> None:
        """The page moves on to the present revision, so what was left alone must show that too."""
        revision = lab_data.read_lab_data(self.ctx.lab).revision
        found = lab_data.preview_edits(self.ctx.lab, edits, shown=self.shown)
        changed = [self._find(change.keys) for change in found.changes]
        for each in self.controls.values():
            if each not in changed:
                each.rows = spell_cells(each.field, each.stated)
        for conflict in found.conflicts:
            if control := self._find(conflict.keys):
                control.problem = _CONFLICT.format(now=spell_line(control.field, control.stated))
            else:
                self.problems.append(conflict.words)
        self.shown = revision


def _name_field(problem: Problem, control: Control) -> Text:
    """The problem's words, with the field's name in the place of its key, and after its cell."""
    name, inner = control.field.name, problem.keys[2 + len(control.field.keys) :]
    words = Text(
        problem.words.en.replace(control.name, name.en) if control.columns else problem.words.en,
        problem.words.zh.replace(control.name, name.zh) if control.columns else problem.words.zh,
    )
    rows = [Text(f"Row {at + 1}", f"第 {at + 1} 行") for at in inner[:1] if isinstance(at, int)]
    columns = [column.name for column in control.columns if column.id in inner]
    return Text.join([*rows, *columns, words], ": ", "：")


def _keep_numbers(band: dict[str, Any]) -> dict[str, Any]:
    """Another lab's notes and readings must not pass for this one's. Readings give their value."""
    numbers = {key: each for key, each in band.items() if key not in ("note", "readings")}
    if readings := band.get("readings"):
        numbers["value"] = float(f"{statistics.stdev(readings):.3g}")
    return numbers
