"""Save a workbook as bytes that depend on nothing but its contents."""

from datetime import datetime
from io import BytesIO
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from openpyxl.writer.excel import ExcelWriter


class _RepeatableZip(ZipFile):
    """An archive whose bytes do not depend on when, or on which system, it was made."""

    def open(self, name: Any, mode: Any = "r", *args: Any, **kwargs: Any) -> IO[bytes]:
        if isinstance(name, ZipInfo) and mode == "w":
            name.date_time, name.create_system, name.external_attr = (1980, 1, 1, 0, 0, 0), 0, 0
        return super().open(name, mode, *args, **kwargs)


def to_bytes(workbook: Any, made: datetime) -> bytes:
    """Like `Workbook.save`, which would put the present time in the file instead of `made`."""
    workbook.properties.created = workbook.properties.modified = made
    content = BytesIO()
    with _RepeatableZip(content, "w", ZIP_DEFLATED) as archive:
        ExcelWriter(workbook, archive).write_data()
    return content.getvalue()
