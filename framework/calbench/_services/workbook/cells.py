"""A workbook's cells with their addresses, and the edits and remarks that reading them gives."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from openpyxl.utils import get_column_letter

from calbench._declare.standards import STATUSES
from calbench._lab.decoding import check_size
from calbench._lab.lab_data import FieldKeys
from calbench._lab.problems import Keys
from calbench._readings.workbook_cells import Row, is_workbook, read_merges, read_sheets
from calbench._text import CalbenchError, InvalidInputError, Text

LARGEST_WORKBOOK_MB = 20
_STATUS_WORDS = {
    "in_use": "正常 合格 准用 使用 使用中 在用中 启用 完好 active ok",
    "out_for_calibration": "送检中 送校 送校中 校准中 检定中",
    "suspended": "封存 暂停 暂停使用 已停用 维修 维修中 禁用",
    "retired": "已报废 scrapped",
}


@dataclass(frozen=True, order=True)
class Address:
    sheet: str
    row: int
    column: int  # from 0

    @property
    def cell(self) -> str:
        return f"{get_column_letter(self.column + 1)}{self.row}"


@dataclass(frozen=True)
class Cell:
    """`shown` is a `Text` if it cannot be used as text; `held` may still be a date."""

    address: Address
    shown: str | Text = ""
    held: object = None

    @property
    def text(self) -> str:
        """What it shows, for telling what kind of row it is in."""
        return self.shown if isinstance(self.shown, str) else str(self.held or "?")

    def read(self) -> str:
        if isinstance(self.shown, Text):
            raise InvalidInputError(self.shown)
        return self.shown


Line = list[Cell]


@dataclass(frozen=True)
class Remark:
    """A problem or a warning, at its cell if it has one."""

    words: Text
    address: Address | None = None

    @property
    def text(self) -> Text:
        if not self.address:
            return self.words
        place = Text.same(f"{self.address.sheet}!{self.address.cell}")
        return Text.join([place, self.words], ": ", "：")


@dataclass
class Findings:
    """The edits that a workbook asks for, where it asks for them, and what is wrong with it."""

    edits: dict[FieldKeys, Any] = field(default_factory=dict)
    addresses: dict[Keys, Address] = field(default_factory=dict)
    problems: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)

    def read(self, cell: Cell, parse: Callable[[Cell], Any] = Cell.read) -> Any:
        """What the cell means; None, and a problem, if it cannot be read."""
        try:
            return parse(cell)
        except CalbenchError as error:
            self.problems.append(Remark(error.text, cell.address))
            return None

    def put(self, keys: FieldKeys, value: Any, cell: Cell) -> None:
        """None, for a cell that could not be read, is no edit."""
        self.addresses[keys] = cell.address
        if value is not None:
            self.edits[keys] = value

    def locate(self, keys: Keys) -> Address | None:
        """The cell of a field, or else of the nearest thing that holds it."""
        nearest = (keys[:length] for length in range(len(keys), 0, -1))
        return next((self.addresses[each] for each in nearest if each in self.addresses), None)


def read_lines(name: str, content: bytes) -> dict[str, list[Line]]:
    """Each sheet's filled rows, all of one length. A merged cell is in each of its rows."""
    check_size(name, len(content), LARGEST_WORKBOOK_MB)
    if not is_workbook(content):
        raise InvalidInputError(
            f"{name} is not an Excel workbook. Open it in Excel or WPS and save it as .xlsx.",
            f"{name} 不是 Excel 工作簿。请用 Excel 或 WPS 打开，并另存为 .xlsx。",
        )
    sheets = {rows[0].sheet: _make_lines(rows) for rows in read_sheets(name, content) if rows}
    for title, column, first, last in read_merges(name, content):
        lines = sheets.get(title, {})
        if first in lines and column < len(lines[first]):
            for number in (number for number in lines if first < number <= last):
                lines[number][column] = lines[first][column]
    return {title: list(lines.values()) for title, lines in sheets.items()}


def _make_lines(rows: list[Row]) -> dict[int, Line]:
    columns = range(max(len(row.cells) for row in rows))
    return {
        row.number: [
            Cell(Address(row.sheet, row.number, n), _trim(row.cell(n)), row.held[n])
            for n in columns
        ]
        for row in rows
    }


def _trim(shown: str | Text) -> str | Text:
    return shown.strip("\u200b\ufeff").strip() if isinstance(shown, str) else shown


def fold(text: object) -> str:
    """Text without the differences of width, letter case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(text or "")).casefold())


def read_field(key: str, cell: Cell) -> object:
    """A cell as a standard's field of this key. The lab's models check the rest."""
    if key in ("calibrated", "due") and isinstance(cell.held, date):
        return date(cell.held.year, cell.held.month, cell.held.day)
    if key in ("calibrated", "due") and re.fullmatch(r"[3-7][0-9]{4}(\.[0-9]+)?", cell.text):
        raise InvalidInputError(
            "{number} looks like a date that has lost its format. Format the cell as a date.",
            "{number} 像是丢失了格式的日期。请将单元格设为日期格式。",
            number=cell.text,
        )
    if isinstance(cell.held, int | float) and abs(cell.held) >= 1e15:
        raise InvalidInputError(
            "the cell holds a number of more than 15 digits, so the spreadsheet has lost its last "
            "ones. Format the cell as text and type it again.",
            "单元格内是超过 15 位的数值，表格软件已丢失其末几位。"
            "请将单元格设为文本格式后重新输入。",
        )
    if not (text := cell.read()):
        return ""
    return _read_status(text) if key == "status" else _read_flag(text) if key == "example" else text


def _read_status(text: str) -> str:
    for id, name in STATUSES.items():
        if fold(text) in map(fold, (id, name.zh, name.zh + name.en, *_STATUS_WORDS[id].split())):
            return id
    raise InvalidInputError(
        '"{text}" is not a status. Write one of: {known}.',
        "“{text}”不是可识别的状态。请填写：{known}。",
        text=text,
        known=Text.join(STATUSES.values(), ", ", "、"),
    )


def _read_flag(text: str) -> object:
    if fold(text) in ("是yes", "是", "yes", "true"):
        return True
    if fold(text) in ("否no", "否", "no", "false"):
        return ""
    raise InvalidInputError("write yes or no.", "请填写“是”或“否”。")
