"""Write the lab's workbook, ready to be filled in."""

import io
import math
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from calbench._declare.standards import STATUSES
from calbench._numerals import unit_of_key
from calbench._readings.blank_workbook import count_lines, in_both_languages
from calbench._services.workbook import layout
from calbench._services.workbook.layout import Column, Sheet
from calbench._services.workbook.tables import Cells, Tables
from calbench._text import Text

_FIRST_ROW = 5  # after the title, the help, the heads and the keys
_SPARE_ROWS = 30
_LINE_PT = 13.5
_EXACT_DIGITS = 12  # a longer number is read as a formula's noise, so it is written as text
_FIT = {"key": 1.25, "label": 1.15}  # more of a smaller font fits in a column
_HELP_WIDTH = 130
_LABELS = ("item", "unit", "demand")
_UP_TO = Text("{name} up to", "{name}上限")
_STATUSES = ",".join(map(layout.spell_choice, STATUSES.values()))
_IDS = f"'{layout.STANDARDS.title}'!$A${_FIRST_ROW}:$A$2000"
_CHOICES = {"status": f'"{_STATUSES}"', "example": f'"{layout.YES},{layout.NO}"', "standard": _IDS}


def write_workbook(tables: Tables, stamp: str) -> bytes:
    book = Workbook()
    book.remove(book.worksheets[0])
    _add_styles(book)
    for sheet, rows in tables.rows.items():
        _write_sheet(book.create_sheet(sheet.title), sheet, rows, tables.places)
    hidden = book.create_sheet(layout.STAMP_SHEET)
    hidden.sheet_state = "veryHidden"
    for row in [("exported", stamp), *(("proposed", *pair) for pair in tables.proposed.items())]:
        hidden.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def _write_sheet(page: Any, sheet: Sheet, rows: list[Cells], names: Mapping[str, Text]) -> None:
    columns = _list_columns(sheet, rows, names)
    _write_heading(page, sheet, columns)
    _write_row(page, 3, [(column.head, "head") for column in columns], columns)
    _write_row(page, 4, [(column.key, "key") for column in columns], columns)
    spare: list[Cells] = [{}] * (_SPARE_ROWS if sheet is layout.STANDARDS else 0)
    for number, row in enumerate([*rows, *spare], _FIRST_ROW):
        _write_row(page, number, [_make_cell(row, column, sheet) for column in columns], columns)
    _set_up_columns(page, sheet, columns, rows)
    _set_up_view(page, sheet)


def _set_up_columns(page: Any, sheet: Sheet, columns: list[Column], rows: list[Cells]) -> None:
    for number, column in enumerate(columns, 1):
        letter = get_column_letter(number)
        page.column_dimensions[letter].width = column.width
        if column.kind == "text":  # for the rows that are added below
            page.column_dimensions[letter].number_format = "@"
        if column.key in _CHOICES:
            _offer(page, _CHOICES[column.key], [f"{letter}{_FIRST_ROW}:{letter}2000"])
        elif sheet is layout.METHODS and column.key == "value":
            roles = (n for n, row in enumerate(rows, _FIRST_ROW) if ".roles." in row[sheet.marker])
            _offer(page, _IDS, [f"{letter}{n}" for n in roles])


def _set_up_view(page: Any, sheet: Sheet) -> None:
    page.freeze_panes = f"{'C' if sheet is layout.STANDARDS else 'A'}{_FIRST_ROW}"
    page.sheet_view.showGridLines = False
    page.print_title_rows = "3:3"
    page.page_setup.paperSize, page.page_setup.orientation = page.PAPERSIZE_A4, "landscape"
    page.page_setup.fitToPage, page.page_setup.fitToHeight = True, 0


def _list_columns(sheet: Sheet, rows: list[Cells], names: Mapping[str, Text]) -> list[Column]:
    """The sheet's own columns, and before the value one for each key of its rows' tables."""
    own, places = [column.key for column in sheet.columns], []
    for key in dict.fromkeys(key for row in rows for key in row if key not in (*own, *_LABELS)):
        name = names.get(key, Text.same(key))
        head = name if sheet is layout.VALUES else _UP_TO.format(name=name)
        if unit := unit_of_key(key):
            head = Text.join([head, Text.same(unit)], " / ", " / ")
        places.append(Column(key, head, 17, "number"))
    at = own.index("value") if places else 0
    return [*sheet.columns[:at], *places, *sheet.columns[at:]]


def _make_cell(row: Cells, column: Column, sheet: Sheet) -> tuple[object, str]:
    """Its value and its style."""
    value = row.get(column.key)
    if column in sheet.columns:
        return _spell_exactly(value), column.kind
    if isinstance(value, str) and not value[:1].isalpha():
        value = f'"{value}"'  # a place that is a name, though it may look like a number
    return _spell_exactly(value), column.kind if column.key in row else "unused"


def _spell_exactly(value: object) -> object:
    if isinstance(value, list):
        return "  ".join(map(str, value))
    if isinstance(value, int | float):
        digits = len(Decimal(repr(value)).normalize().as_tuple().digits)
        return value if digits <= _EXACT_DIGITS and abs(value) < 1e15 else repr(value)
    return value


def _write_heading(page: Any, sheet: Sheet, columns: list[Column]) -> None:
    widths = [sum(column.width for column in columns[:n]) for n in range(1, len(columns) + 1)]
    span = sum(width <= _HELP_WIDTH for width in widths)
    across = [Column("", sheet.help, widths[span - 1])]
    for number, words, style in ((1, sheet.title, "title"), (2, sheet.help, "help")):
        page.merge_cells(start_row=number, end_row=number, start_column=1, end_column=span)
        _write_row(page, number, [(words, style)], across)
    page.row_dimensions[1].height = 26


def _write_row(
    page: Any, number: int, cells: Sequence[tuple[object, str]], columns: list[Column]
) -> None:
    lines = 1
    for place, ((value, style), column) in enumerate(zip(cells, columns, strict=True), 1):
        cell = page.cell(number, place)
        cell.style = f"lab {style}"
        if isinstance(value, int | float | date):
            cell.value = value
            if isinstance(value, int) and value >= 10_000:
                cell.number_format = "#,##0"
        elif value:
            text = in_both_languages(value) if isinstance(value, Text) else str(value)
            cell.value = layout.make_writable(text)
            cell.data_type = "s"  # text that starts with = is not a formula
            width = math.ceil(column.width * _FIT.get(style, 1))
            lines = max(lines, count_lines(text, width))
    page.row_dimensions[number].height = min(lines * _LINE_PT + 6, 400)


def _offer(page: Any, choices: str, ranges: list[str]) -> None:
    """A drop-down list. Other entries are allowed, as the import checks them all."""
    if ranges:
        page.add_data_validation(
            DataValidation("list", formula1=choices, allow_blank=True, sqref=" ".join(ranges))
        )


def _add_styles(book: Any) -> None:
    line, plain, yellow = Side("thin", color="BBBBBB"), Font("Arial", 10), "FFF9DB"
    styles: dict[str, tuple[Font, Any, str | None, str]] = {
        "title": (Font("Arial", 15, bold=True), "left", None, "@"),
        "help": (Font("Arial", 9, color="555555"), "left", None, "General"),
        "head": (Font("Arial", 10, bold=True), "center", "DCE8F5", "@"),
        "key": (Font("Arial", 8, color="777777"), "left", None, "@"),
        "label": (Font("Arial", 9), "left", None, "General"),
        "text": (plain, "left", yellow, "@"),  # so that 007 and =A stay as typed
        "number": (plain, "right", yellow, "General"),
        "date": (plain, "center", yellow, "yyyy-mm-dd"),
        "unused": (plain, "right", "EEEEEE", "General"),
    }
    for name, (font, across, fill, number_format) in styles.items():
        style = NamedStyle(f"lab {name}", font=font, number_format=number_format)
        style.alignment = Alignment(horizontal=across, vertical="center", wrap_text=True)
        if name not in ("title", "help"):
            style.border = Border(left=line, right=line, top=line, bottom=line)
        if fill:
            style.fill = PatternFill("solid", fgColor=fill)
        book.add_named_style(style)
