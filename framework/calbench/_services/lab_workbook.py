"""The lab's data in Excel: export them, and import that workbook or a lab's own ledger."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from calbench._lab.decoding import read_bytes
from calbench._lab.lab_data import find_owner, flatten, nest, tidy
from calbench._lab.problems import Keys, Problem, ProblemsError
from calbench._lab.toml_files import not_among
from calbench._services.accounts import Account
from calbench._services.lab import OpenLab
from calbench._services.lab_data import (
    FieldChange,
    FieldKeys,
    LabData,
    list_revisions,
    preview_edits,
    read_lab_data,
    read_lab_file,
    save_edits,
    spell,
)
from calbench._services.lab_fields import LabField, describe_plain
from calbench._services.standards import draft_certificate
from calbench._services.workbook import layout
from calbench._services.workbook.cells import (
    LARGEST_WORKBOOK_MB,
    Address,
    Findings,
    Remark,
    read_lines,
)
from calbench._services.workbook.ledger import FIELDS as FIELDS
from calbench._services.workbook.ledger import LedgerColumn, read_ledger, spell_head
from calbench._services.workbook.reading import is_lab_workbook, read_stamp, read_workbook
from calbench._services.workbook.tables import make_tables
from calbench._services.workbook.wording import describe_fields, name_owner, word_value
from calbench._services.workbook.writing import write_workbook
from calbench._text import CalbenchError, ConflictError, InvalidInputError, Text, refuse

_COLUMNS_FILE = "standards/ledger-columns.json"
_NOT_IMPORTED = Text("Nothing was imported:", "未导入任何内容：")
_FOREIGN = Text(
    "This workbook was not exported from this lab, so each of its cells replaces the lab's entry.",
    "此工作簿不是从本实验室导出的，其中每个单元格都将取代实验室的现有内容。",
)
_OVERTAKEN = Text(
    "The lab's data have changed since this workbook was exported. Those changes are kept.",
    "此工作簿导出后，实验室数据已有修改；这些修改将予以保留。",
)
_CONFLICT = Text(
    "this was changed to {now} after the workbook was exported. Export again, and change it there.",
    "工作簿导出后，此项已被改为 {now}。请重新导出，在新的工作簿中修改。",
)
_ARCHIVED = Text(
    "{id} has a new certificate from {day}; {old} is kept as an earlier one. If the number was "
    "only mistyped, correct it in the standard's own form instead.",
    "{id} 自 {day} 起使用新证书，原证书 {old} 存档。"
    "如只是更正证书编号的笔误，请改在该标准器的页面中修改。",
)
_SAME_NUMBER = Text(
    "{id} gets another due date, but keeps its certificate {old} and any values from that. "
    "If it was calibrated again, give the new certificate's number too.",
    "{id} 的有效期已变，但证书仍为 {old}，校准值（如有）也不变。"
    "如已重新校准，请同时填写新证书编号。",
)
_OLD_VALUES = Text(
    "{id} has a new certificate, but these values are still the old one's: {values}. Check them.",
    "{id} 已换新证书，但下列校准值仍与原证书相同：{values}。请核对。",
)
_NO_VALUES = Text(
    "the values of {id} stay with its old certificate. Enter the new ones: {values}.",
    "{id} 的校准值随原证书存档。请录入新证书的校准值：{values}。",
)


@dataclass(frozen=True)
class Change:
    """One change in words, with the cell that asks for it."""

    owner: Text
    field: Text
    old: Text
    new: Text
    address: Address | None


@dataclass(frozen=True)
class Import:
    """What importing a workbook would do to the lab as it is at `revision`.

    columns:   how a ledger's columns are taken; none for the lab's own workbook.
    confirmed: whether the lab has confirmed all of those before.
    """

    name: str
    revision: int
    changes: list[Change]
    problems: list[Remark]
    warnings: list[Remark]
    columns: list[LedgerColumn]
    confirmed: bool
    edits: Mapping[FieldKeys, Any]
    shown: int


def export_workbook(lab: OpenLab, device_types: Sequence[str] = ()) -> bytes:
    """The lab's data, with rows for what its device types and these further ones still need.

    A lab that has chosen none yet, and names none, gets rows for all that are installed.
    """
    data, installed = read_lab_data(lab), lab.plugins.device_types
    chosen = [*(id for id in data.methods if id in installed), *device_types] or list(installed)
    kinds = [lab.plugins.device_type(id) for id in dict.fromkeys(chosen)]
    tables = make_tables(lab, data, kinds)
    stamps = {number: stamp for stamp, number in _list_stamps(lab).items()}
    return write_workbook(tables, stamps.get(data.revision, ""))


def save_workbook(path: Path, content: bytes) -> None:
    """An existing file is never replaced: it may have been filled in."""
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise CalbenchError(
            f"{path} exists, and was left as it is. Give another name.",
            f"{path} 已存在，未作改动。请换一个文件名。",
            code="exists",
        ) from None
    except OSError as error:
        raise CalbenchError(
            f"{path} cannot be written ({error.strerror}). Choose another folder.",
            f"无法写入 {path}（{error.strerror}）。请选择其他文件夹。",
            code="file_unwritable",
        ) from error


def load_workbook(path: Path) -> bytes:
    return read_bytes(path, LARGEST_WORKBOOK_MB)


def preview_import(
    lab: OpenLab, name: str, content: bytes, columns: Mapping[str, str] | None = None
) -> Import:
    """Every change and every problem. `columns` gives a ledger's heads their fields, or ""."""
    sheets, data = read_lines(name, content), read_lab_data(lab)
    taken, confirmed, shown = list[LedgerColumn](), True, data.revision
    if is_lab_workbook(sheets):
        found = read_workbook(sheets, data, lab.plugins.device_types)
        shown = _find_exported_revision(lab, read_stamp(sheets, "exported"), data, found)
        _drop_respellings(found, data)
    else:
        remembered = _recall_columns(lab)
        found, taken = read_ledger(sheets, data.standards, remembered | _check_columns(columns))
        _refuse_other_heads(columns or {}, taken)
        mapping = remembered | {spell_head(each.head): each.field for each in taken}
        if not (confirmed := mapping == remembered):
            found.edits["files", _COLUMNS_FILE] = json.dumps(mapping, ensure_ascii=False).encode()
    _keep_old_certificates(lab, found, data, shown)
    preview = preview_edits(lab, found.edits, shown=shown)
    now: dict[Keys, str] = {change.keys: spell(change.old) for change in preview.changes}
    conflicts = [replace(p, words=_CONFLICT.format(now=now.get(p.keys))) for p in preview.conflicts]
    problems = _place(found, found.problems, [*preview.problems, *conflicts])
    warnings = _place(found, found.warnings, preview.warnings)
    changes = list(_describe(lab, data, found, preview.changes))
    return Import(
        name, data.revision, changes, problems, warnings, taken, confirmed, found.edits, shown
    )


def apply_import(
    lab: OpenLab, draft: Import, *, by: Account | str, shown: int | None = None
) -> None:
    """Make all its changes or none. `shown` is the `revision` of the preview that the user saw."""
    refuse(_NOT_IMPORTED, [each.text for each in draft.problems])
    if shown not in (None, draft.revision):
        raise ConflictError(
            "The lab's data have changed since the preview, so nothing was imported. "
            "Check the preview again.",
            "预览之后实验室数据已有修改，因此未导入。请重新核对预览。",
            code="stale",
        )
    save_edits(lab, draft.edits, by=by, shown=draft.shown, reason=f"Excel: {draft.name[:100]}")


def _list_stamps(lab: OpenLab) -> dict[str, int]:
    """Each revision by a name that no other lab's has, nor one undone by restoring a backup."""
    return {f"r{each.number}@{each.at.timestamp()}": each.number for each in list_revisions(lab)}


def _find_exported_revision(
    lab: OpenLab, stamps: list[list[str]], data: LabData, found: Findings
) -> int:
    exported = _list_stamps(lab).get("".join(stamps[0])) if stamps else None
    if exported != data.revision:
        found.warnings.append(Remark(_FOREIGN if exported is None else _OVERTAKEN))
    return data.revision if exported is None else exported


def _drop_respellings(found: Findings, data: LabData) -> None:
    """A cell cannot hold every text exactly, and what it must change is no edit."""
    tables = {"lab": data.lab, "standards": data.standards, "methods": data.methods}
    for keys, now in flatten((), tables):
        written = _make_writable(now)
        if written != now and tidy(keys, found.edits.get(keys, now)) == written:
            del found.edits[keys]


def _make_writable(stated: Any) -> Any:
    if isinstance(stated, dict):
        return {key: _make_writable(inner) for key, inner in stated.items()}
    if isinstance(stated, list):
        return [_make_writable(inner) for inner in stated]
    return layout.make_writable(stated) if isinstance(stated, str) else stated


def _recall_columns(lab: OpenLab) -> dict[str, str]:
    with suppress(CalbenchError, ValueError, AttributeError, TypeError):  # then confirm them anew
        stored = json.loads(read_lab_file(lab, _COLUMNS_FILE))
        return {head: key for head, key in stored.items() if not key or key in FIELDS}
    return {}


def _check_columns(columns: Mapping[str, str] | None) -> dict[str, str]:
    for key in (columns or {}).values():
        if key and key not in FIELDS:
            raise InvalidInputError(not_among(key, FIELDS))
    return {spell_head(head): key for head, key in (columns or {}).items()}


def _refuse_other_heads(columns: Mapping[str, str], taken: list[LedgerColumn]) -> None:
    heads = {spell_head(each.head): each.head for each in taken}
    for head in columns:
        if spell_head(head) not in heads:
            raise InvalidInputError(not_among(head, heads.values()))


def _keep_old_certificates(lab: OpenLab, found: Findings, data: LabData, shown: int) -> None:
    changed = {each.keys: each.new for each in preview_edits(lab, found.edits, shown=shown).changes}
    for id, old in data.standards.items():
        own = ("standards", id)
        number = changed.get((*own, "certificate"))
        if not (old.get("certificate") and old.get("due")) or old.get("example"):
            continue
        if not number:
            if changed.get((*own, "due")):
                words = _SAME_NUMBER.format(id=id, old=old["certificate"])
                found.warnings.append(Remark(words, found.locate((*own, "due"))))
            continue
        # Without its date of calibration, it holds from the day on which it is entered.
        calibrated = changed.get((*own, "calibrated"))
        due = found.edits.get((*own, "due"))
        stated = {"certificate": number, "calibrated": calibrated or lab.today, "due": due}
        try:
            drafted = dict(draft_certificate(lab, id, stated))
        except ProblemsError as error:
            found.problems = _place(found, found.problems, error.problems)
            continue
        found.edits = drafted | found.edits | {(*own, "calibrated"): calibrated}
        notes = [_ARCHIVED.format(id=id, day=stated["calibrated"], old=old["certificate"])]
        notes += _check_values(id, describe_fields(lab, data, own), old, found, changed)
        found.warnings += [Remark(note, found.locate((*own, "certificate"))) for note in notes]


def _check_values(
    id: str,
    fields: Mapping[FieldKeys, LabField],
    old: Mapping[str, Any],
    found: Findings,
    changed: Mapping[FieldKeys, Any],
) -> Iterator[Text]:
    names = {
        ("standards", id, "values", v): fields["values", v].name for v in old.get("values", {})
    }
    if same := [names[keys] for keys in names if keys in found.edits and keys not in changed]:
        yield _OLD_VALUES.format(id=id, values=Text.join(same, ", ", "、"))
    if gone := [names[keys] for keys in names if keys not in found.edits]:
        yield _NO_VALUES.format(id=id, values=Text.join(gone, ", ", "、"))


def _place(found: Findings, own: list[Remark], problems: Sequence[Problem]) -> list[Remark]:
    """All remarks in the order of their cells. One without a cell of its own names its key."""
    remarks = list(own)
    for each in problems:
        has_cell = each.keys in found.addresses
        remarks.append(Remark(each.words if has_cell else each.text, found.locate(each.keys)))
    return sorted(dict.fromkeys(remarks), key=lambda each: each.address or Address("", 0, 0))


def _describe(
    lab: OpenLab, data: LabData, found: Findings, changes: list[FieldChange]
) -> Iterator[Change]:
    owners: dict[FieldKeys, list[FieldChange]] = {}
    for each in (each for each in changes if each.keys[0] != "files"):
        owners.setdefault(find_owner(each.keys), []).append(each)
    # A standard's figures are named by the roles that it will have.
    methods = dict(flatten(("methods",), data.methods))
    methods |= {each.keys: each.new for each in changes if each.keys[2:3] == ("roles",)}
    after = replace(data, methods=nest(methods).get("methods", {}))
    for owner, own in owners.items():
        fields = describe_fields(lab, after, owner)
        for each in own:
            it = fields.get(each.keys[len(owner) :]) or describe_plain(each.keys[-1])
            old, new = word_value(it, each.old), word_value(it, each.new)
            yield Change(name_owner(lab, data, owner), it.name, old, new, found.locate(each.keys))
