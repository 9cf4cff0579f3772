"""The blank readings.xlsx that an operator fills in at the bench."""

import io
import math
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calbench._text import CalbenchError, Text

if TYPE_CHECKING:
    from calbench._run.snapshot import StepEntry

_TITLE = "读数记录表  Readings"
_HELP = Text(
    "Type each value in its yellow cell as the display shows it, such as 50.10 or >70. "
    "0 is a reading; leave a cell empty if it was not read. Do not change the ids.",
    "请在黄色单元格中按显示原样填写，例如 50.10 或 >70。0 是读数；未读取的请留空。请勿改动 id。",
)
# In two rows, so that a script finds the columns under their fixed names.
_HEADERS = (("名称", "读数", "单位", "编号"), ("name", "value", "unit", "id"))
_NAME_WIDTH, _VALUE_WIDTH, _UNIT_WIDTH = 52, 20, 10
_LINE_PT = 14


def write_blank(path: Path, steps: Sequence["StepEntry"]) -> None:
    """Write a row for each check and number of the steps. An existing file is never replaced."""
    content = io.BytesIO()
    _workbook(steps).save(content)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("xb")
        try:
            with file:
                file.write(content.getvalue())
        except OSError:
            path.unlink()  # a partial file would block the next attempt
            raise
    except OSError as error:
        if path.exists():
            raise CalbenchError(
                f"{path} exists and may hold readings, so it was left as it is. "
                "Move it away to get a blank one.",
                f"{path} 已存在，其中可能有读数，因此未作改动。如需空白表，请先将其移走。",
                code="exists",
            ) from None
        raise CalbenchError(
            f"{path} cannot be written ({error.strerror}). Choose another folder.",
            f"无法写入 {path}（{error.strerror}）。请选择其他文件夹。",
            code="file_unwritable",
        ) from error


def _workbook(steps: Sequence["StepEntry"]) -> Any:
    from openpyxl import Workbook

    book = Workbook()
    _add_styles(book)
    sheet = book.worksheets[0]
    sheet.title = "读数 Readings"
    longest_id = max((len(reading.id) for step in steps for reading in step.readings), default=0)
    widths = (_NAME_WIDTH, _VALUE_WIDTH, _UNIT_WIDTH, min(max(longest_id, 16), 44))
    for letter, width in zip("ABCD", widths, strict=True):
        sheet.column_dimensions[letter].width = width

    rows: list[Sequence[tuple[str, str]]] = [
        [(_TITLE, "title")],
        [(in_both_languages(_HELP), "help")],
        *([(name, "header") for name in header] for header in _HEADERS),
    ]
    listed: set[str] = set()
    for step in steps:
        if typed := [r for r in step.readings if r.kind != "sweep" and r.id not in listed]:
            listed.update(reading.id for reading in typed)
            clause = f"{step.clause}  " if step.clause else ""
            # A heading would only repeat the name of a step's one reading.
            if [reading.name for reading in typed] != [step.name]:
                rows.append([(clause + in_both_languages(step.name), "step")])
                clause = ""
            rows += [
                [
                    (clause + in_both_languages(r.name), "name"),
                    ("", "value"),
                    (r.unit, "unit"),
                    (r.id, "id"),
                ]
                for r in typed
            ]
    for number, cells in enumerate(rows, 1):
        _write_row(sheet, number, cells, widths)
    sheet.row_dimensions[3].height = sheet.row_dimensions[4].height = _LINE_PT + 2

    sheet.freeze_panes = "A5"
    sheet.sheet_view.showGridLines = False
    sheet.sheet_view.selection[0].activeCell = sheet.sheet_view.selection[0].sqref = "B6"
    sheet.print_title_rows = "3:4"
    sheet.page_setup.paperSize = sheet.PAPERSIZE_A4
    sheet.page_setup.fitToHeight = 0
    sheet.page_setup.fitToPage = True
    sheet.page_margins.left = sheet.page_margins.right = 0.6
    assert sheet.oddFooter is not None
    sheet.oddFooter.center.text = "&P / &N"
    return book


def _write_row(
    sheet: Any, number: int, cells: Sequence[tuple[str, str]], widths: Sequence[int]
) -> None:
    if len(cells) == 1:
        sheet.merge_cells(f"A{number}:D{number}")
        widths = [sum(widths)]
    for column, (text, style) in enumerate(cells, 1):
        cell = sheet.cell(number, column)
        cell.style = f"readings {style}"
        if text:
            cell.value = re.sub("[\x00-\x08\x0b-\x1f\ufffe\uffff]", " ", text)
            cell.data_type = "s"  # a name that starts with = is not a formula
    # Neither Excel nor LibreOffice fits the height of a merged row by itself.
    lines = max(count_lines(text, width) for (text, _), width in zip(cells, widths, strict=True))
    sheet.row_dimensions[number].height = max(lines * _LINE_PT + 4, 26)


def in_both_languages(text: Text) -> str:
    return text.zh if text.zh == text.en else f"{text.zh}\n{text.en}"


def count_lines(text: str, width: int) -> int:
    return sum(
        math.ceil(sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in line) / width)
        for line in text.split("\n")
    )


def _add_styles(book: Any) -> None:
    from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side

    line = Side("thin", color="999999")
    styles: dict[str, tuple[Font, Any, str | None]] = {
        "title": (Font("Arial", 15, bold=True), "left", None),
        "help": (Font("Arial", 9, color="555555"), "left", None),
        "header": (Font("Arial", 10, bold=True), "center", "D9D9D9"),
        "step": (Font("Arial", 10, bold=True), "left", "E4ECF5"),
        "name": (Font("Arial", 10), "left", None),
        "value": (Font("Arial", 11), "center", "FFF9DB"),
        "unit": (Font("Arial", 10), "center", None),
        "id": (Font("Arial", 8, color="666666"), "left", None),
    }
    for name, (font, across, fill) in styles.items():
        style = NamedStyle(f"readings {name}", font=font)
        style.alignment = Alignment(horizontal=across, vertical="center", wrap_text=True)
        if name == "header":
            style.border = Border(left=line, right=line)
        elif name not in ("title", "help"):
            style.border = Border(left=line, right=line, top=line, bottom=line)
        if fill:
            style.fill = PatternFill("solid", fgColor=fill)
        if name == "value":
            style.number_format = "@"  # text, so that 50.10 and >70 stay as typed
        book.add_named_style(style)
