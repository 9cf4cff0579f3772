"""Saving a workbook, which openpyxl does through temporary files."""

import tempfile
from datetime import datetime

import pytest
from openpyxl import Workbook

from calbench._export.xlsx.saving import to_bytes
from calbench._text import CalbenchError


def test_an_unwritable_temporary_folder_is_named_as_the_cause(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(CalbenchError, match=r"temporary folder .*gone"):
        to_bytes(Workbook(), datetime.fromisoformat("2020-01-01"))


def test_a_sheet_that_a_full_disk_cut_off_is_never_saved():
    resource = pytest.importorskip("resource", reason="Windows cannot limit a file's size")
    tempfile.gettempdir()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(CalbenchError, match="temporary folder"):
            to_bytes(Workbook(), datetime.fromisoformat("2020-01-01"))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
