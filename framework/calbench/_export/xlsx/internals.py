"""Every use of openpyxl's private attributes. Check this file when openpyxl is upgraded.

They all read a template, where openpyxl has no public way to do so.
"""

import re
from io import BytesIO
from typing import IO, Any
from zipfile import ZipFile

from openpyxl.reader.excel import ExcelReader

_MERGES = re.compile(rb"<((?:\w+:)?mergeCells)\b[^>]*(?<!/)>.*?</\1>", re.DOTALL)


class _ZipWithoutMerges(ZipFile):
    """Hides the merges from openpyxl, which would replace and restyle the cells under them."""

    def open(self, name: Any, *args: Any, **kwargs: Any) -> IO[bytes]:
        with super().open(name, *args, **kwargs) as part:
            return BytesIO(_MERGES.sub(b"", part.read()))


def read_workbook(content: bytes) -> tuple[Any, dict[str, str]]:
    """The workbook without its merges, and each sheet's path in the archive, by title."""
    reader: Any = ExcelReader(BytesIO(content), rich_text=True)
    reader.archive = _ZipWithoutMerges(BytesIO(content))
    reader.read()
    return reader.wb, {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}


def list_cells(worksheet: Any) -> list[Any]:
    """The cells that exist. `iter_rows` would create all those between them too."""
    return list(worksheet._cells.values())


def read_pictures(worksheet: Any) -> list[tuple[bytes, Any]]:
    """Each picture's content and anchor. A sheet's pictures can be read only once."""
    return [(image._data(), image.anchor) for image in worksheet._images]


def get_top_left(anchor: Any) -> Any:
    """The marker of the cell that a picture moves with; None if its position is fixed."""
    return getattr(anchor, "_from", None)


def list_print_areas(worksheet: Any) -> list[Any]:
    return sorted(worksheet._print_area.ranges, key=lambda area: area.bounds)
