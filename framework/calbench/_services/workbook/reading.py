"""Read the lab's own workbook back, as edits."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from calbench._declare.device_type import DeviceType
from calbench._lab.lab_data import FieldKeys
from calbench._lab.number_lists import split_numbers
from calbench._numerals import narrow, read_decimal, unit_of_key
from calbench._services.lab_data import LabData
from calbench._services.lab_fields import list_measurands
from calbench._services.workbook import layout
from calbench._services.workbook.cells import Cell, Findings, Line, Remark, fold, read_field
from calbench._services.workbook.layout import Sheet
from calbench._services.workbook.matching import Stated, find_standard, is_same_serial, make_id
from calbench._text import CalbenchError, Text

Kinds = Mapping[str, DeviceType]
Record = dict[str, Cell]  # a row, by its columns' keys

_POWERS = {"k": 3, "K": 3, "M": 6, "G": 9}
_TWICE = Text("row {row} has this already. Keep one.", "与第 {row} 行重复，请只保留一行。")
_EMPTY = Text(
    "this cell is empty, but its row is filled in. Copy it from a row of the same item.",
    "此单元格为空，但该行已填写内容。请从同一项目的行中复制。",
)
_NO_STANDARD = Text(
    "there is no standard {id}. Give it a row on the sheet of standards, or choose another.",
    "没有标准器 {id}。请在“标准器”工作表中添加，或改选其他标准器。",
)
_TWIN = Text(
    "the lab has this model and serial number already, as {id}. Use that id, which cannot change.",
    "实验室已有此型号和出厂编号的标准器 {id}。请使用该编号；编号不能更改。",
)
_KEPT = Text(
    "These standards have no row, and stay as they are: {ids}. To withdraw one, set its status.",
    "下列标准器在工作簿中没有对应的行，保持不变：{ids}。如不再使用，请修改其状态。",
)
_NO_KEYS = Text(
    "this sheet has lost its row of keys, under the heads. Copy it from a new export.",
    "此工作表缺少表头下方的标识行。请从新导出的工作簿中复制该行。",
)
_NO_COLUMN = Text(
    "this sheet has lost its column {keys}. Put it back, with its key in this row.",
    "此工作表缺少 {keys} 列。请恢复该列及其在本行中的标识。",
)
_SAME_KEY = Text("another column has this key. Keep one.", "另一列也有此标识，请只保留一列。")
_OTHER_SHEET = Text("this sheet is not read.", "此工作表不会被读取。")
_OTHER_COLUMN = Text("this column has no key, and is not read.", "此列没有标识，不会被读取。")
_OTHER_UNIT = Text(
    "the unit cannot be changed. Put back {unit}, and give the row's numbers in it.",
    "单位不能更改。请改回 {unit}，并按此单位填写该行数值。",
)
_BOTH_ENDS = Text("give both ends of the range.", "请同时填写下限和上限。")
_NO_VALUE = Text(
    "the value is missing. Fill it in, or empty the row.", "缺少数值。请填写，或清空该行。"
)


def is_lab_workbook(sheets: Mapping[str, list[Line]]) -> bool:
    return layout.STAMP_SHEET in sheets or any(map(_find_keys, sheets.values()))


def read_stamp(sheets: Mapping[str, list[Line]], kind: str) -> list[list[str]]:
    lines = sheets.get(layout.STAMP_SHEET, [])
    texts = ([cell.text for cell in line if cell.text] for line in lines)
    return [line[1:] for line in texts if line[:1] == [kind]]


def read_workbook(sheets: Mapping[str, list[Line]], data: LabData, kinds: Kinds) -> Findings:
    """Every field that has a cell. One whose row is missing is left as it is."""
    reader = _Reader(sheets, data.standards, kinds)
    reader.read_identity()
    reader.read_standards()
    reader.read_methods(data.methods)
    reader.read_tables()
    reader.drop_unused_proposals()
    return reader.found


def _find_keys(lines: list[Line]) -> tuple[Sheet, int] | None:
    """Which sheet these lines are, and where its row of keys is."""
    for number, line in enumerate(lines):
        keys = {fold(cell.text) for cell in line}
        for sheet in layout.SHEETS:
            if fold(sheet.marker) in keys and any("_" in narrow(cell.text) for cell in line):
                return sheet, number
    return None


class _Reader:
    def __init__(self, sheets: Mapping[str, list[Line]], standards: Stated, kinds: Kinds) -> None:
        self.found, self._standards, self._kinds = Findings(), standards, kinds
        self._proposed = {each[0]: each[-1] for each in read_stamp(sheets, "proposed") if each}
        self._rows: dict[str, dict[str, Any]] = {}
        self._records: dict[Sheet, list[Record]] = {sheet: [] for sheet in layout.SHEETS}
        for title, lines in sheets.items():
            if keys := _find_keys(lines):
                self._records[keys[0]] += self._list_records(keys[0], lines[keys[1] :])
            elif title in (sheet.title for sheet in layout.SHEETS):
                self._refuse(lines[0][0], _NO_KEYS)
            elif title != layout.STAMP_SHEET and lines[0]:
                self.found.warnings.append(Remark(_OTHER_SHEET, lines[0][0].address))

    def read_identity(self) -> None:
        for keys, cell in self._list_settings(layout.IDENTITY, "lab"):
            self.found.put(keys, self.found.read(cell), cell)

    def read_standards(self) -> None:
        records = self._records[layout.STANDARDS]
        named = {record["standard_id"].text for record in records}
        for record in records:
            cell = record["standard_id"]
            cells = {key: each for key, each in record.items() if each is not cell}
            row = {key: self.found.read(c, partial(read_field, key)) for key, c in cells.items()}
            id = self.found.read(cell) or self._identify(row, cell, named)
            if id not in self._standards:
                self._refuse_twin(row, cell)
            if id and self._is_first(("standards", id), cell):
                self._rows[id] = row
                for key, value in row.items():
                    self.found.put(("standards", id, key), value, cells[key])
        if records and (kept := [id for id in self._standards if id not in self._rows]):
            self.found.warnings.append(Remark(_KEPT.format(ids=", ".join(kept))))

    def read_methods(self, methods: Stated) -> None:
        for keys, cell in self._list_settings(layout.METHODS, "methods"):
            value = self.found.read(cell, partial(read_field, keys[-1]))
            if value and keys[2:3] == ("roles",):
                now = methods.get(keys[1], {}).get("roles", {}).get(keys[-1])
                value = self._read_role(keys, value, now)
            self.found.put(keys, value, cell)

    def read_tables(self) -> None:
        for keys, (first, *others) in self._group(layout.RANGES, "covers").items():
            for other in others:
                self._refuse(other["range_key"], _TWICE.format(row=first["range_key"].address.row))
            self._read_range(keys, first)
        for sheet, section in (
            (layout.FIGURES, "figures"),
            (layout.VALUES, "values"),
            (layout.EVALUATIONS, ""),
            (layout.CAPABILITY, ""),
        ):
            for keys, records in self._group(sheet, section).items():
                self._read_table(sheet, keys, records)

    def drop_unused_proposals(self) -> None:
        """A proposed standard of which nothing but the name is stated is not made."""
        edits = self.found.edits
        for id, role in self._proposed.items():
            own = [keys for keys in edits if keys[:2] == ("standards", id)]
            if any(edits[keys] != "" for keys in own if keys[2] not in ("name", "name_en")):
                continue
            for keys in own:
                del edits[keys]
            if edits.get(keys := ("methods", *role.split("."))) in (id, [id]):
                del edits[keys]

    def _list_records(self, sheet: Sheet, lines: list[Line]) -> Iterator[Record]:
        heads, *rows = lines
        known = {fold(column.key): column.key for column in sheet.columns}
        keys = [known.get(fold(cell.text), narrow(cell.text).lower()) for cell in heads]
        self._check_keys(keys, heads, rows)
        needed = (c.key for c in sheet.columns if c.kind != "label" and sheet != layout.STANDARDS)
        if lacking := [key for key in needed if key not in keys]:
            self._refuse(heads[0], _NO_COLUMN.format(keys=", ".join(lacking)))
            return
        for row in rows:
            record = {key: cell for key, cell in zip(keys, row, strict=True) if key}
            if any(cell.text for cell in record.values()):
                yield record

    def _check_keys(self, keys: list[str], heads: Line, rows: list[Line]) -> None:
        for column, (key, head) in enumerate(zip(keys, heads, strict=True)):
            if not key and any(row[column].text for row in rows):
                self.found.warnings.append(Remark(_OTHER_COLUMN, head.address))
            elif key and key in keys[:column]:
                self._refuse(head, _SAME_KEY)

    def _list_settings(self, sheet: Sheet, section: str) -> Iterator[tuple[FieldKeys, Cell]]:
        for record in self._records[sheet]:
            key, cell = record[sheet.marker], record["value"]
            if cell.text and not key.text:
                self._refuse(key, _EMPTY)
            elif key.text and self._is_first((section, *key.text.split(".")), cell):
                yield (section, *key.text.split(".")), cell

    def _read_role(self, keys: FieldKeys, typed: str, now: object) -> object:
        ids = re.findall(r"[^\s,，、;；]+", typed)
        if ids in (now, [now]):
            return now
        roles = self._kinds[keys[1]].roles if keys[1] in self._kinds else ()
        is_set = any(role.many for role in roles if role.id == keys[-1])
        return ids[0] if len(ids) == 1 and not is_set else ids

    def _read_unit(self, keys: FieldKeys, record: Record) -> str:
        """A row's unit only informs. If it was changed, its numbers may be in the new one."""
        kinds = [kind for id, kind in self._kinds.items() if keys[0] != "methods" or id == keys[1]]
        declared = {
            "values": [(v.id, v.unit) for k in kinds for role in k.roles for v in role.values],
            "cmc": [(m.id, m.unit) for k in kinds for m in list_measurands(k)],
            "cmc_pct": [(keys[-1], "%")],
        }.get("".join(keys[2:3]), [])
        units = [unit for id, unit in declared if id == keys[-1]] or [unit_of_key(keys[-1])]
        stated = record["unit"].text if "unit" in record else ""
        unit = next((unit for unit in units if narrow(unit) == narrow(stated)), units[0])
        if stated and narrow(stated) != narrow(unit):
            self._refuse(record["unit"], _OTHER_UNIT.format(unit=unit or "1"))
        return unit

    def _identify(self, row: Mapping[str, Any], cell: Cell, named: set[str]) -> str | None:
        """The id for a row that has none."""
        known = {**self._standards, **self._rows}
        known = {id: each for id, each in known.items() if id not in self._proposed}
        made = make_id(row, {*known, *named})
        return str(self.found.read(cell, lambda _: find_standard(row, known) or made) or "")

    def _refuse_twin(self, row: Mapping[str, Any], cell: Cell) -> None:
        for id, standard in self._standards.items():
            same_model = fold(row.get("model")) == fold(standard.get("model"))
            if same_model and is_same_serial(row.get("serial"), standard.get("serial")):
                self._refuse(cell, _TWIN.format(id=id))

    def _group(self, sheet: Sheet, section: str) -> dict[FieldKeys, list[Record]]:
        """The rows of each field. `section` is where a standard has it; a method's key says."""
        groups: dict[FieldKeys, list[Record]] = {}
        for record in self._records[sheet]:
            key = record[sheet.marker]
            owner = record["standard"] if section else key
            id = self._follow_role(owner.text)
            keys = ("standards", id, section, key.text)
            if not (key.text and owner.text):
                wrong, cell = _EMPTY, owner if key.text else key
            elif section and id not in self._rows and id not in self._standards:
                wrong, cell = _NO_STANDARD.format(id=id), owner
            else:
                if id == owner.text or _list_entries(sheet, record):
                    method = ("methods", *key.text.split("."))
                    groups.setdefault(keys if section else method, []).append(record)
                continue
            if _list_entries(sheet, record):
                self._refuse(cell, wrong)
        return groups

    def _follow_role(self, id: str) -> str:
        """The rows of a proposed standard are for whichever one was given its role instead."""
        row = self._rows.get(id, {})
        if id not in self._proposed or any(row[key] for key in row if not key.startswith("name")):
            return id
        chosen = self.found.edits.get(("methods", *self._proposed[id].split(".")))
        ids = chosen if isinstance(chosen, list) else [chosen]
        return str(ids[0]) if chosen and len(ids) == 1 else id

    def _read_range(self, keys: FieldKeys, record: Record) -> None:
        cells = [record["low"], record["high"]]
        filled = [cell for cell in cells if cell.text]
        unit = self._read_unit(keys, record)
        ends = [self.found.read(cell, partial(_read_number, unit)) for cell in filled]
        if len(filled) == 1:
            self._refuse(filled[0], _BOTH_ENDS)
        elif None not in ends:
            self.found.put(keys, ends or "", cells[0])

    def _read_table(self, sheet: Sheet, keys: FieldKeys, records: list[Record]) -> None:
        rows: list[dict[str, Any]] = []
        known = len(self.found.problems)
        filled = [record for record in records if _list_entries(sheet, record)]
        for record in filled:
            cells = _list_entries(sheet, record)
            unit = self._read_unit(keys, record)
            value = record["value"]
            if not cells.keys() & {"value", "readings", "file"}:
                self._refuse(value, _NO_VALUE)
            self.found.addresses[*keys, len(rows)] = value.address
            self.found.addresses |= {(*keys, len(rows), k): c.address for k, c in record.items()}
            parsers = {key: partial(_read_entry, sheet, key, unit) for key in cells}
            rows.append({key: self.found.read(cell, parsers[key]) for key, cell in cells.items()})
        if len(self.found.problems) == known:
            self.found.put(keys, rows or "", (filled or records)[0]["value"])

    def _is_first(self, keys: FieldKeys, cell: Cell) -> bool:
        first = self.found.addresses.setdefault(keys, cell.address)
        if first is not cell.address:
            self._refuse(cell, _TWICE.format(row=first.row))
        return first is cell.address

    def _refuse(self, cell: Cell, words: Text) -> None:
        self.found.problems.append(Remark(words, cell.address))


def _list_entries(sheet: Sheet, record: Record) -> Record:
    """The cells of a table's row that were filled in."""
    labels = {"standard", *(c.key for c in sheet.columns if c.kind in ("label", "key"))}
    return {key: cell for key, cell in record.items() if cell.text and key not in labels}


def _read_entry(sheet: Sheet, key: str, unit: str, cell: Cell) -> object:
    text = cell.read()
    if key in ("note", "file"):
        return text
    if key == "readings":
        return [float(read_decimal(part, unit)) for part in split_numbers(text)]
    if key in ("value", "U", "drift", "k"):
        return _read_number("" if key == "k" else unit, cell)
    if sheet is layout.VALUES and not unit_of_key(key):  # a place may be a name
        with suppress(CalbenchError):
            return _read_number("", cell)
        return text.strip('"')
    return _read_number(unit_of_key(key), cell)


def _read_number(unit: str, cell: Cell) -> float:
    text = narrow(cell.read())
    if unit == "Hz" and (prefixed := re.search(r"([kKMG])[Hh][Zz]$", text)):
        return float(read_decimal(text[: prefixed.start()], "").scaleb(_POWERS[prefixed[1]]))
    return float(read_decimal(text, unit))
