"""Read a ledger that a lab has kept in its own layout, as edits to its standards."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

from calbench._lab.lab_data import tidy
from calbench._numerals import narrow
from calbench._services.workbook.cells import Cell, Findings, Line, Remark, fold, read_field
from calbench._services.workbook.layout import STANDARD_NAMES
from calbench._services.workbook.matching import Stated, find_standard, is_same_serial, make_id
from calbench._text import InvalidInputError, Text

FIELDS = {key: name for key, name in STANDARD_NAMES.items() if key != "example"}
_OTHER_HEADS = {
    "name": "设备名称 仪器名称 器具名称 标准器名称 仪器设备名称 计量器具名称 "
    "计量标准器名称 description",
    "model": "型号 规格型号 规格 设备型号 仪器型号 type",
    "serial": "序列号 出厂号 机身号 机身编号 产品编号 出厂序号 sn serialno serialnumber",
    "range": "量程 范围 量程范围",
    "accuracy": "不确定度或准确度 准确度 准确度等级 "
    "最大允许误差 不确定度 精度 技术指标 uncertainty "
    "不确定度或准确度等级或最大允许误差 不确定度准确度等级最大允许误差",
    "certificate": "证书编号 证书号 校准证书编号 检定证书编号 校准证书号 检定证书号 溯源证书编号 "
    "检定校准证书编号 检定或校准证书号 certificateno certificatenumber",
    "traceable_to": "溯源单位 校准机构 校准单位 检定机构 检定单位 检定校准机构 检定校准单位 "
    "检定或校准机构 calibratedby",
    "calibrated": "检定日期 溯源日期 检定校准日期 上次校准日期 最近校准日期 末次检定或校准日期 "
    "calibrationdate",
    "due": "有效期 有效日期 到期日期 到期日 证书有效期 下次校准日期 下次检定日期 "
    "duedate validuntil",
    "status": "使用状态 设备状态 管理状态",
    "asset_number": "设备编号 仪器编号 资产编号 内部编号 统一编号 assetno assetnumber",
    "manufacturer": "制造厂 制造商 厂家 生产厂 制造厂家 制造单位 生产厂商 maker",
    "interval_months": "校准周期 检定周期 溯源周期 周期 检定校准周期 复校间隔 interval",
    "custodian": "责任人 保管员 负责人 管理人",
    "address": "仪器地址 visa地址 visaaddress",
    "location": "放置地点 存放位置 使用地点 位置 地点",
}
_USUAL = {
    fold(head): key
    for key, name in FIELDS.items()
    for head in (name.en, name.zh, name.zh + name.en, *_OTHER_HEADS.get(key, "").split())
}
_NOTHING = re.compile(r"(?i)[-/\\—–－／]*|无|暂无|n/?a|none")
_DITTO = re.compile(r"(?i)同\s*上|〃|ditto")
_OF_CERTIFICATE = ("certificate", "calibrated", "due", "traceable_to", "accuracy")
_MONTHS = {"半年": 6, "一年": 12, "两年": 24, "二年": 24, "三年": 36, "五年": 60}
_HEADER_ROWS = 30

_NO_HEADER = Text(
    "this sheet has no row of heads such as Name and Serial number, and is not read.",
    "此工作表没有“名称”“出厂编号”等表头，不会被读取。",
)
_NOT_A_STANDARD = Text(
    'this row is not taken for a standard: "{text}".', "此行不作为标准器导入：“{text}”。"
)
_SAME_FIELD = Text(
    'the columns "{one}" and "{other}" are both taken for {field}. Choose one of them.',
    "“{one}”和“{other}”两列都对应“{field}”。请只选其中一列。",
)
_DISAGREES = Text(
    "this is the same standard as in {sheet}!{cell}, which says otherwise. Correct one.",
    "此行与 {sheet}!{cell} 是同一台标准器，但内容不同。请更正其中之一。",
)
_OUTDATED = Text(
    "the lab has a later certificate for {id}, {number}, which stays.",
    "实验室已有 {id} 的更新证书 {number}，其证书信息保持不变。",
)


@dataclass(frozen=True)
class LedgerColumn:
    """A ledger's head, the field that it is taken for or "", and an entry from below it."""

    head: str
    field: str
    sample: str


def read_ledger(
    sheets: Mapping[str, list[Line]], standards: Mapping[str, Stated], chosen: Mapping[str, str]
) -> tuple[Findings, list[LedgerColumn]]:
    """`chosen` has the field for a head, where the user has said. An empty cell changes nothing."""
    meanings = {spell_head(head): key for head, key in chosen.items()}
    headers = {title: _find_header(lines, meanings) for title, lines in sheets.items()}
    if all(header is None for header in headers.values()):
        headers = {title: _guess_header(lines) for title, lines in sheets.items()}
    reader, columns = _Reader(standards), dict[str, LedgerColumn]()
    for title, lines in sheets.items():
        if (header := headers[title]) is not None:
            for column in reader.read_sheet(lines[header], lines[header + 1 :], meanings):
                columns.setdefault(spell_head(column.head), column)
        elif lines[0]:
            reader.found.warnings.append(Remark(_NO_HEADER, lines[0][0].address))
    if not columns:
        raise InvalidInputError(
            "The workbook has no table of standards. It needs a row of heads, such as Name, Model "
            "and Serial number, with a row for each standard below.",
            "工作簿中没有标准器表格。应有一行表头（如“名称”“型号规格”“出厂编号”），其下每台标准器一行。",
        )
    return reader.found, list(columns.values())


def spell_head(head: str) -> str:
    """The spelling under which a head's field is remembered."""
    return fold(head) or head


def _find_field(head: str, meanings: Mapping[str, str]) -> str:
    bare = re.sub(r"[(（\[].*", "", head, flags=re.S)
    spellings = (head, bare, re.sub("[ -~]", "", bare))
    usual = next((_USUAL[fold(each)] for each in spellings if fold(each) in _USUAL), "")
    return meanings.get(spell_head(head), usual)


def _find_header(lines: list[Line], meanings: Mapping[str, str]) -> int | None:
    """The row with the most heads that are known."""
    scores = [
        len({_find_field(cell.text, meanings) for cell in line if cell.text} - {""})
        for line in lines[:_HEADER_ROWS]
    ]
    return scores.index(max(scores)) if max(scores) >= 2 else None


def _guess_header(lines: list[Line]) -> int | None:
    filled = [sum(bool(cell.text) for cell in line) for line in lines[:_HEADER_ROWS]]
    return filled.index(max(filled)) if max(filled) >= 2 else None


def _follow_dittos(lines: list[Line]) -> Iterator[Line]:
    """A cell that says "as above" stands for the cell above it."""
    above: Line = []
    for line in lines:
        pairs = zip(line, above or line, strict=True)
        yield (above := [over if _DITTO.fullmatch(cell.text) else cell for cell, over in pairs])


class _Reader:
    def __init__(self, standards: Mapping[str, Stated]) -> None:
        self.found, self._standards = Findings(), standards
        self._known = {id: dict(standard) for id, standard in standards.items()}

    def read_sheet(
        self, heads: Line, lines: list[Line], meanings: Mapping[str, str]
    ) -> Iterator[LedgerColumn]:
        lines = [line for line in lines if [c.text for c in line] != [c.text for c in heads]]
        places: dict[str, int] = {}
        for place, cell in ((place, cell) for place, cell in enumerate(heads) if cell.text):
            head, key = " ".join(cell.text.split()), _find_field(cell.text, meanings)
            if key and places.setdefault(key, place) != place:
                words = _SAME_FIELD.format(
                    one=heads[places[key]].text, other=head, field=FIELDS[key]
                )
                self.found.problems.append(Remark(words, cell.address))
            sample = next((line[place].text for line in lines if line[place].text), "")
            yield LedgerColumn(head, key, sample.removesuffix(" 00:00:00"))
        for line in _follow_dittos(lines):
            cells = {key: line[place] for key, place in places.items()}
            cells = {key: cell for key, cell in cells.items() if not _NOTHING.fullmatch(cell.text)}
            self._read_row(line, cells, {key: heads[place].text for key, place in places.items()})

    def _read_row(self, line: Line, cells: dict[str, Cell], heads: Mapping[str, str]) -> None:
        filled = [cell for cell in line if cell.text]
        labelled = [re.match(r"\w{2,5}[:：]", cell.text) for cell in filled]  # as in 制表：…
        if len(cells) < 2 or all(labelled):
            if any(not cell.text.isdecimal() for cell in filled):
                words = _NOT_A_STANDARD.format(text=" ".join(cell.text for cell in filled)[:60])
                self.found.warnings.append(Remark(words, filled[-1].address))
            return
        parsers = {key: partial(_read_cell, key, heads[key]) for key in cells}
        row = {key: self.found.read(cell, parsers[key]) for key, cell in cells.items()}
        first, made = next(iter(cells.values())), make_id(row, self._known)
        if id := self.found.read(first, lambda _: find_standard(row, self._known) or made):
            self.found.addresses.setdefault(("standards", id), first.address)
            self._keep_what_is_better(id, row, cells)
            for key in (key for key in row if row[key] is not None):
                self._put(id, key, row[key], cells[key])

    def _keep_what_is_better(self, id: str, row: dict[str, Any], cells: dict[str, Cell]) -> None:
        """Leave the lab's serial number with its zeros, and a certificate newer than the row's."""
        now = self._standards.get(id, {})
        if is_same_serial(row.get("serial"), now.get("serial")):
            del row["serial"]
        number, due, present = row.get("certificate"), row.get("due"), now.get("due")
        if not number or now.get("example") or now.get("certificate") in (None, number):
            return
        older = isinstance(due, date) and isinstance(present, date) and due < present
        if older or number in (each.get("certificate") for each in now.get("earlier", ())):
            words = _OUTDATED.format(id=id, number=now["certificate"])
            self.found.warnings.append(Remark(words, cells["certificate"].address))
            row |= dict.fromkeys(_OF_CERTIFICATE)

    def _put(self, id: str, key: str, value: Any, cell: Cell) -> None:
        keys = ("standards", id, key)
        before = self.found.edits.get(keys, value)
        if before != value and key in ("range", "accuracy"):  # one standard, a row for each range
            value = before if value in before.split("；") else f"{before}；{value}"
        elif before != value:
            first = self.found.addresses[keys]
            words = _DISAGREES.format(sheet=first.sheet, cell=first.cell)
            self.found.problems.append(Remark(words, cell.address))
            return
        self._known.setdefault(id, {})[key] = value
        self.found.put(keys, value, cell)


def _read_cell(key: str, head: str, cell: Cell) -> object:
    value = read_field(key, cell)
    if key == "interval_months":
        return _read_months(narrow(str(value)), head)
    if isinstance(value, str) and key not in ("range", "accuracy"):
        value = " ".join(value.split())  # a line break only made it fit its column
    if key == "due" and isinstance(value, str):  # it may be the whole span of validity
        value = re.split(r"[~～至到]|(?<=[\d日])\s*[-—–]+\s*(?=\d{4}[./年])", value)[-1]
    return tidy(("standards", "", key), value)


def _read_months(text: str, head: str) -> int:
    if text in _MONTHS:
        return _MONTHS[text]
    if found := re.fullmatch(r"(\d{1,3}(?:\.\d+)?)\s*(\D*)", text):
        number, unit = float(found[1]), (found[2] or head).lower()
        if re.search("年|year|^[ay]$", unit):
            number *= 12
        elif not re.search("月|month|^m$", unit) and (found[2] or number < 6 or "天" in unit):
            number = 0
        if number and number.is_integer():
            return int(number)
    raise InvalidInputError(
        f'"{text}" is not a clear interval. Write its unit, such as 12 months or 1 year.',
        f"“{text}”不是明确的周期。请写明单位，例如“12个月”或“1年”。",
    )
