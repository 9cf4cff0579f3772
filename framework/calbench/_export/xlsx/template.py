"""Templates: where they are found, and what their sheets hold."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib.resources import files
from io import BytesIO
from pathlib import Path
from typing import IO, Any, Literal
from zipfile import ZipFile

from lxml import etree
from openpyxl.cell.rich_text import CellRichText
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import get_column_letter
from openpyxl.utils.escape import unescape
from openpyxl.worksheet.cell_range import CellRange

from calbench._export.xlsx.placeholders import BRACES, Part, Placeholder, parse
from calbench._text import CalbenchError

Kind = Literal["record", "certificate"]
KINDS: tuple[Kind, ...] = ("record", "certificate")
BUILT_IN = Path(str(files("calbench_templates")))

# A column's width is counted in digits of the workbook's default font.
_DIGIT_EM = 0.525
_MERGES = re.compile(rb"<((?:\w+:)?mergeCells)\b[^>]*(?<!/)>.*?</\1>", re.DOTALL)


@dataclass(eq=False)
class Slot:
    """A cell of a template, with the cells that are merged into it.

    runs: its text, in stretches that each have a font of their own or None.
    """

    cell: Any
    row: int
    column: int
    last_row: int
    last_column: int
    runs: list[tuple[Any, list[Part]]]
    printed: bool

    def __post_init__(self) -> None:
        # openpyxl looks each of these up afresh whenever it is asked.
        cell, font = self.cell, self.cell.font
        self.font: str = font.name or ""
        self.size_pt: float = font.sz or 11
        self.wraps = bool(cell.alignment.wrap_text)
        self.formatted: bool = cell.number_format != "General"
        self.annotated = bool(cell.comment or cell.hyperlink)

    @cached_property
    def parts(self) -> list[Part]:
        return [part for _, parts in self.runs for part in parts]

    @cached_property
    def placeholders(self) -> list[Placeholder]:
        return [part for part in self.parts if isinstance(part, Placeholder)]

    @cached_property
    def whole(self) -> Placeholder | None:
        """The placeholder, if there is nothing else in the cell."""
        alone = len([p for p in self.parts if not isinstance(p, str) or p.strip()]) == 1
        return self.placeholders[0] if alone and self.placeholders else None


@dataclass(eq=False)
class Row:
    """`height_pt` is None where it is automatic. `blank` rows part the blocks of a sheet."""

    number: int
    height_pt: float | None
    hidden: bool
    printed: bool
    slots: list[Slot] = field(default_factory=list)
    blank: bool = True

    @cached_property
    def placeholders(self) -> list[Placeholder]:
        return [found for slot in self.slots for found in slot.placeholders]


@dataclass(eq=False)
class Sheet:
    """A worksheet of a template.

    part:    where it lies within the file at `path`.
    margins: its headers and footers in Excel's own codes, by the name of each.
    """

    path: Path
    part: str
    worksheet: Any
    rows: list[Row]
    widths: dict[int, float]
    hidden_columns: set[int]
    digit_pt: float
    margins: dict[str, str]
    pictures: list[tuple[bytes, Any]]

    @property
    def title(self) -> str:
        return str(self.worksheet.title)

    @cached_property
    def placeholders(self) -> list[Placeholder]:
        return [found for row in self.rows for found in row.placeholders]

    @property
    def anchored(self) -> list[Any]:
        """The pictures that move with a cell."""
        return [picture for _, picture in self.pictures if hasattr(picture.anchor, "_from")]

    @cached_property
    def print_titles(self) -> range:
        """The rows that Excel repeats on every page."""
        if not (rows := self.worksheet.print_title_rows):
            return range(0)
        first, last = map(int, rows.replace("$", "").split(":"))
        return range(first, last + 1)

    def blocks(self) -> Iterator[list[Row]]:
        """The runs of rows between blank ones, each with the blank row that ends it."""
        block: list[Row] = []
        for row in self.rows:
            block.append(row)
            if row.blank:
                yield block
                block = []
        if block:
            yield block

    def place(self, slot: Slot | None = None) -> str:
        """Where to look, for a message."""
        cell = f"!{get_column_letter(slot.column)}{slot.row}" if slot else ""
        return f"{self.path}, {self.title}{cell}"


@dataclass(frozen=True)
class Template:
    path: Path
    workbook: Any
    sheets: list[Sheet]


def find(folders: Sequence[Path], plugin: str, kind: Kind) -> tuple[Path, Path | None]:
    """The shared template, and the device type's own if it has one.

    The first folder is the lab's, and wins; any others are the device type's.
    """
    name = f"{kind}.xlsx"
    shared = [folder / name for folder in folders[:1]]
    own = [folder / plugin / name for folder in folders[:1]] + [f / name for f in folders[1:]]
    return (
        next(filter(Path.is_file, shared), BUILT_IN / name),
        next(filter(Path.is_file, own), None),
    )


class _Unmerged(ZipFile):
    """Hides the merges from openpyxl, which would spend most of its time on their borders."""

    def open(self, name: Any, *args: Any, **kwargs: Any) -> IO[bytes]:
        with super().open(name, *args, **kwargs) as part:
            return BytesIO(_MERGES.sub(b"", part.read()))


def load(path: Path) -> Template:
    try:
        with warnings.catch_warnings():
            # What openpyxl would drop is reported by `check`, in words that say what to do.
            warnings.simplefilter("ignore")
            reader: Any = ExcelReader(BytesIO(content := path.read_bytes()), rich_text=True)
            archive, reader.archive = reader.archive, _Unmerged(BytesIO(content))
            reader.read()
        parts = {sheet.name: relation.target for sheet, relation in reader.parser.find_sheets()}
        parser = etree.XMLParser(resolve_entities=False)
        sheets = [
            _sheet(path, part, worksheet, etree.fromstring(archive.read(part), parser))
            for worksheet in reader.wb.worksheets
            if (part := parts[worksheet.title])
        ]
    except Exception as error:  # A damaged file raises whatever its first bad byte leads to.
        raise CalbenchError(
            f"The template {path} cannot be read ({error}). Save it again as an Excel workbook "
            "(.xlsx) with no password, or remove it to use the built-in one.",
            f"无法读取模板 {path}（{error}）。请将其另存为不带密码的 Excel 工作簿（.xlsx），"
            "或删除它以使用内置模板。",
        ) from error
    return Template(path, reader.wb, sheets)


def _margins(xml: Any) -> dict[str, str]:
    # Read here because openpyxl drops the words between two changes of font.
    return {
        etree.QName(part).localname: unescape(part.text)
        for part in xml.iterfind("{*}headerFooter/*")
        if part.text
    }


def _sheet(path: Path, part: str, worksheet: Any, xml: Any) -> Sheet:
    cells = {place: cell for place, cell in worksheet._cells.items() if _shows(cell)}
    merged = [CellRange(found.get("ref")) for found in xml.iterfind("{*}mergeCells/{*}mergeCell")]
    merges = {(area.min_row, area.min_col): area for area in merged}
    corners = [*cells, *((area.max_row, area.max_col) for area in merges.values())]
    anchors = [image.anchor for image in worksheet._images]
    markers = [m for a in anchors for end in ("_from", "to") if (m := getattr(a, end, None))]
    corners += [(marker.row + 1, marker.col + 1) for marker in markers]
    last_row, last_column = map(max, zip((1, 1), *corners, strict=True))

    layout = worksheet.sheet_format
    widths = dict.fromkeys(range(1, last_column + 1), layout.defaultColWidth or 9.0)
    hidden = set()
    for columns in worksheet.column_dimensions.values():
        for column in range(columns.min, min(columns.max, last_column) + 1):
            widths[column] = columns.width
            hidden |= {column} if columns.hidden else set()

    areas = [area.bounds for area in print_areas(worksheet)] or [(1, 1, last_column, last_row)]
    covered = {place for area in merges.values() for place in list(area.cells)[1:]}
    rows = []
    for number in range(1, last_row + 1):
        own = worksheet.row_dimensions[number]
        printed = not own.hidden and any(top <= number <= bottom for _, top, _, bottom in areas)
        rows.append(Row(number, own.height, bool(own.hidden), printed))
    for row, column in sorted((cells.keys() | merges.keys()) - covered):
        cell, area = worksheet.cell(row, column), merges.get((row, column))
        to_row, to_column = (area.max_row or row, area.max_col or column) if area else (row, column)
        printed = (
            worksheet.sheet_state == "visible"
            and not rows[row - 1].hidden
            and not hidden.issuperset(range(column, to_column + 1))
            and any(
                left <= to_column and column <= right and top <= to_row and row <= bottom
                for left, top, right, bottom in areas
            )
        )
        rows[row - 1].slots.append(Slot(cell, row, column, to_row, to_column, _runs(cell), printed))
        if cell.value is not None and str(cell.value).strip():
            for spanned in rows[row - 1 : to_row]:
                spanned.blank = False

    digit_pt = _DIGIT_EM * min(worksheet.parent._fonts[0].sz or 10, 10)
    pictures = [(image._data(), image) for image in worksheet._images]
    return Sheet(path, part, worksheet, rows, widths, hidden, digit_pt, _margins(xml), pictures)


def print_areas(worksheet: Any) -> list[Any]:
    return sorted(worksheet._print_area.ranges, key=lambda area: area.bounds)


def _shows(cell: Any) -> bool:
    if cell.value is not None or cell.comment:
        return True
    border = cell.border
    sides = (border.left, border.right, border.top, border.bottom)
    return bool(getattr(cell.fill, "fill_type", None)) or any(s and s.style for s in sides)


def _runs(cell: Any) -> list[tuple[Any, list[Part]]]:
    if isinstance(cell.value, CellRichText):
        stretches = [(getattr(run, "font", None), str(run)) for run in cell.value]
    elif cell.data_type == "s" and cell.value:
        stretches = [(None, cell.value)]
    else:
        return []
    # An editor may change font inside a placeholder, and Excel refuses a run of spaces alone.
    runs: list[tuple[Any, str]] = []
    for font, text in stretches:
        if runs and (not text.strip() or not runs[-1][1].strip() or _unclosed(runs[-1][1])):
            runs[-1] = runs[-1][0], runs[-1][1] + text
        else:
            runs.append((font, text))
    return [(font, parse(text)) for font, text in runs]


def _unclosed(text: str) -> bool:
    return text.endswith("{") or any(match[0] == "{{" for match in BRACES.finditer(text))
