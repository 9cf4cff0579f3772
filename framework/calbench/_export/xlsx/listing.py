"""A plain list as a workbook, to sort, filter and merge into letters."""

from collections.abc import Sequence
from datetime import date
from io import BytesIO
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font

from calbench._export.xlsx.values import words
from calbench._text import Text

_WIDEST = 50


def render_listing(
    name: Text, heads: Sequence[Text], rows: Sequence[Sequence[str | date]]
) -> bytes:
    """Dates are dates. Text stays text, even `007` or `=1+1`."""
    workbook = Workbook()
    sheet: Any = workbook.active
    sheet.title = words(name)
    for number, values in enumerate([list(map(words, heads)), *rows], 1):
        for column, value in enumerate(values, 1):
            cell = sheet.cell(number, column)
            if isinstance(value, str):
                cell.value = ILLEGAL_CHARACTERS_RE.sub("\ufffd", value)
                cell.data_type, cell.number_format = "s", "@"
            else:
                cell.value = value
    for head, *cells in sheet.columns:
        head.font = Font(bold=True)
        longest = max(len(str(cell.value).encode("gb18030")) for cell in (head, *cells))
        sheet.column_dimensions[head.column_letter].width = min(longest + 4, _WIDEST)
    sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions
    workbook.save(content := BytesIO())
    return content.getvalue()
