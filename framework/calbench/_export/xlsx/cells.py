"""A finished sheet's cells as XML.

openpyxl writes all the rest of a workbook. A record has tens of thousands of cells, and its way of
making and writing each would take longer than all the rest of a run.
"""

import math
from collections.abc import Callable
from copy import copy
from typing import Any
from xml.sax.saxutils import escape

from lxml import etree
from openpyxl.cell.cell import Cell
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.styles.cell_style import StyleArray
from openpyxl.styles.colors import Color
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import to_excel
from openpyxl.worksheet.formula import ArrayFormula

from calbench._export.xlsx.pages import Box, Pages
from calbench._export.xlsx.template import Slot
from calbench._export.xlsx.values import Chart, Digits, uncoded, words

_EMPTY = "/>"


class Styles:
    """The templates' styles, in the workbook that is being written. Each is made once."""

    def __init__(self, worksheet: Any) -> None:
        self._worksheet = worksheet
        self._numbers: dict[tuple[Any, ...], int] = {}

    def number(self, source: Any, number_format: str | None = None, *changes: str) -> int:
        """`changes` may name "wraps", "shrinks", "alert" and "quoted"."""
        book, ids = source.parent.parent, source._style or StyleArray()
        key = (id(book), ids.tobytes(), number_format, changes)
        if key not in self._numbers:
            font, alignment = book._fonts[ids.fontId], book._alignments[ids.alignmentId]
            if "alert" in changes:
                font = copy(font)
                font.b, font.color = True, Color("FFC00000")
            if "shrinks" in changes or ("wraps" in changes and not alignment.wrap_text):
                alignment = copy(alignment)
                alignment.shrink_to_fit = "shrinks" in changes
                alignment.wrap_text = not alignment.shrink_to_fit
            cell: Any = Cell(self._worksheet, 1, 1)
            cell.font, cell.alignment = font, alignment
            cell.fill, cell.border = book._fills[ids.fillId], book._borders[ids.borderId]
            cell.protection = book._protections[ids.protectionId]
            cell.number_format = number_format or source.number_format
            cell.quotePrefix = "quoted" in changes
            self._numbers[key] = cell.style_id
        return self._numbers[key]


class Cells:
    """One sheet's cells. `move` gives a template's formula as it stands in a finished row."""

    def __init__(self, pages: Pages, styles: Styles, move: Callable[[str, int], str]) -> None:
        self._pages, self._styles, self._move = pages, styles, move
        self._source = pages.layout.sheet.worksheet
        self._letters = {column: get_column_letter(column) for column in pages.widths}
        # The same text stands in the same slot again and again.
        self._known: dict[tuple[Slot, object], str] = {}
        self._covered: dict[tuple[int, int], str] = {}

    def rows(self) -> bytes:
        """The `sheetData` element."""
        lines, letters = self._pages.lines, self._letters
        cells: list[dict[int, str]] = [{} for _ in lines]
        for box in self._pages.boxes:
            slot = box.slot
            if box.merged:  # The cells under a merge draw its borders.
                for index in range(box.top, box.bottom + 1):
                    row = slot.last_row if index == box.bottom else slot.row
                    for column in range(slot.column, slot.last_column + 1):
                        cells[index][column] = self._under(row, column)
            cells[box.top][slot.column] = self._cell(box)
        xml = ["<sheetData>"]
        for row, (line, found) in enumerate(zip(lines, cells, strict=True), 1):
            hidden = ' hidden="1"' * line.row.hidden
            xml.append(f'<row r="{row}" ht="{line.height_pt:.2f}" customHeight="1"{hidden}>')
            xml.append("".join([f'<c r="{letters[c]}{row}"{found[c]}' for c in sorted(found)]))
            xml.append("</row>")
        return "".join([*xml, "</sheetData>"]).encode()

    def _under(self, row: int, column: int) -> str:
        if (row, column) not in self._covered:
            style = self._styles.number(self._source.cell(row, column))
            self._covered[row, column] = f' s="{style}"{_EMPTY}'
        return self._covered[row, column]

    def _cell(self, box: Box) -> str:
        """All of a cell's element that follows its address."""
        slot, fit = box.slot, box.fit
        if not slot.parts:
            return self._under(slot.row, slot.column)[: -len(_EMPTY)] + self._as_it_was(box)
        content, line = fit.content, self._pages.lines[box.top]
        if isinstance(content, int | float) and math.isfinite(content):
            return f"{self._style(box, None)}><v>{float(content) + 0.0!r}</v></c>"
        if isinstance(content, Digits) and (number_format := content.number_format):
            return f"{self._style(box, number_format, content.alert)}><v>{content.number!r}</v></c>"
        if isinstance(content, Chart):
            return self._style(box, None) + _EMPTY
        rich = len(slot.runs) > 1 and not line.pieces
        if (key := (slot, (content, rich))) not in self._known:
            text = words(content)
            changes = ["wraps"] * fit.wraps + ["quoted"] * text.startswith(("=", "+", "-", "@"))
            style = self._styles.number(slot.cell, None, *changes)
            inner = _rich(slot, line.scope) if rich else _plain(text)
            self._known[key] = f' s="{style}"' + (f' t="inlineStr">{inner}</c>' if text else _EMPTY)
        return self._known[key]

    def _style(self, box: Box, number_format: str | None, alert: bool = False) -> str:
        # A number that is too wide would show as ####.
        shrinks = box.fit.overflows
        if (key := (box.slot, (number_format, shrinks, alert))) not in self._known:
            changes = ["shrinks"] * shrinks + ["alert"] * alert
            self._known[key] = f' s="{self._styles.number(box.slot.cell, number_format, *changes)}"'
        return self._known[key]

    def _as_it_was(self, box: Box) -> str:
        """The template's own formula, number, date, truth value or error."""
        value, kind, row = box.slot.cell.value, box.slot.cell.data_type, box.top + 1
        if isinstance(value, ArrayFormula):
            formula = escape(self._move(value.text or "", row).removeprefix("="))
            return f'><f t="array" ref="{self._letters[box.slot.column]}{row}">{formula}</f></c>'
        if kind == "f" and isinstance(value, str):
            return f"><f>{escape(self._move(value, row)[1:])}</f></c>"
        if value is None or kind in ("f", "s"):
            return _EMPTY
        if kind == "d":
            return f"><v>{to_excel(value)}</v></c>"  # type: ignore[no-untyped-call]
        return f' t="{kind}"><v>{escape(str(int(value) if kind == "b" else value))}</v></c>'


def _plain(text: str) -> str:
    return f'<is><t xml:space="preserve">{escape(uncoded(text))}</t></is>'


def _rich(slot: Slot, scope: Any) -> str:
    runs: list[tuple[Any, str]] = []
    for font, parts in slot.runs:
        text = "".join(p if isinstance(p, str) else words(p.value(scope)) for p in parts)
        if text.strip() or not runs:
            runs.append((font, text))
        else:
            runs[-1] = runs[-1][0], runs[-1][1] + text
    blocks = [TextBlock(font, uncoded(t)) if font else uncoded(t) for font, t in runs if t]
    rich: Any = CellRichText(blocks)
    return str(etree.tostring(rich.to_tree(), encoding="unicode"))
