"""From a run to its record and its certificate.

A template's sheets (`template`, `placeholders`, `vocabulary`) are filled with what the run says
(`fields`, `lists`, `tables`, `charts`), laid out as lines (`layout`), cut into pages (`pages`),
and written to a new workbook (`writer`, `cells`, `references`, `margins`, `plotter`, `saving`) by
`assembly`. `checking` and `omissions` find what is wrong with a template.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from calbench._export.pdf import libreoffice, to_pdf
from calbench._export.xlsx.issue import Amendment, Issue, Signature

if TYPE_CHECKING:
    from calbench._export.xlsx.assembly import render
    from calbench._export.xlsx.checking import check, unplaced

__all__ = [
    "Amendment", "Issue", "Signature", "check", "libreoffice", "render", "to_pdf", "unplaced",
]  # fmt: skip

# Imported on first use, so that naming an `Issue` does not wait for openpyxl.
_HOMES = {"render": "assembly", "check": "checking", "unplaced": "checking"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
