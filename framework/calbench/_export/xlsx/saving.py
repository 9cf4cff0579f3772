"""A workbook as bytes that depend on nothing but its contents."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from io import BytesIO
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from lxml import etree
from openpyxl.drawing.spreadsheet_drawing import SpreadsheetDrawing
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.writer.excel import ExcelWriter


@dataclass(frozen=True)
class Body:
    """What is written into a sheet past openpyxl: its `sheetData`, and its merged ranges."""

    rows: bytes
    merges: Sequence[str]


class _Timeless(ZipFile):
    """An archive whose bytes do not depend on when, or on which system, it was made."""

    def open(self, name: Any, mode: Any = "r", *args: Any, **kwargs: Any) -> IO[bytes]:
        if isinstance(name, ZipInfo) and mode == "w":
            name.date_time, name.create_system, name.external_attr = (1980, 1, 1, 0, 0, 0), 0, 0
        return super().open(name, mode, *args, **kwargs)


class _Writer(ExcelWriter):
    """Writes each sheet in memory, where openpyxl's own goes through a temporary file."""

    def __init__(self, workbook: Any, archive: ZipFile, bodies: Mapping[str, Body]) -> None:
        super().__init__(workbook, archive)
        self._zip, self._bodies = archive, bodies

    def write_worksheet(self, ws: Any) -> None:
        ws._drawing = SpreadsheetDrawing()
        ws._drawing.charts, ws._drawing.images = ws._charts, ws._images
        writer: Any = WorksheetWriter(ws, BytesIO())
        body = self._bodies.get(ws.title)
        if body and body.merges:
            merges = etree.Element("mergeCells", count=str(len(body.merges)))
            merges.extend(etree.Element("mergeCell", ref=area) for area in body.merges)
            writer.write_merged_cells = lambda: writer.xf.send(merges)
        writer.write()
        xml = writer.read()
        if body:
            before, after = xml.partition(b"<sheetData>")[0], xml.rpartition(b"</sheetData>")[2]
            xml = before + body.rows + after
        ws._rels = writer._rels
        self._zip.writestr(ws.path[1:], xml)
        self.manifest.append(ws)


def to_bytes(workbook: Any, bodies: Mapping[str, Body], made: datetime) -> bytes:
    """`bodies` is by the title of each sheet."""
    workbook.properties.created = workbook.properties.modified = made
    content = BytesIO()
    _Writer(workbook, _Timeless(content, "w", ZIP_DEFLATED, compresslevel=3), bodies).save()
    return content.getvalue()
