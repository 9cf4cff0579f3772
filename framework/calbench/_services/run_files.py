"""A run's files: its record, its certificate and its results, as drafts or as they were issued."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from calbench._export.pdf import convert, libreoffice, to_pdf
from calbench._run.run import Run
from calbench._services.exporting import export
from calbench._services.lab import OpenLab
from calbench._services.output import draft_report, outputs, write_files
from calbench._text import CalbenchError, NotFoundError, Text

__all__ = ["can_make_pdf", "list_files", "make_files", "pick_file", "write_files", "write_pdfs"]
# Their names are known, so a list of files need not wait for the workbooks to be made.
_BUILT_IN = {"certificate": "certificate.xlsx", "record": "record.xlsx", "results": "results.json"}


def list_files(lab: OpenLab, run: Run) -> tuple[list[str], list[Text]]:
    """The names of the run's files, and what keeps any exporter from giving its own."""
    if issued := run.as_issued:
        return list(issued.files), []
    names, failures = list(_BUILT_IN.values()), []
    for id, exporter in lab.plugins.exporters.items():
        try:
            if id not in _BUILT_IN:
                names += export(draft_report(run, lab.folder, lab.plugins), [exporter])[id]
        except CalbenchError as error:
            failures.append(error.text)
    return names, failures


def make_files(lab: OpenLab, run: Run) -> dict[str, bytes]:
    """The run's files by name: those that were issued, unless it has changed since."""
    return outputs(run, lab.folder, lab.plugins)


def pick_file(files: Mapping[str, bytes], name: str) -> bytes:
    """One of these files, or a PDF file made from the workbook of the same name."""
    if name in files:
        return files[name]
    workbook = name.removesuffix(".pdf") + ".xlsx"
    if not (name.endswith(".pdf") and workbook in files):
        raise NotFoundError(f"There is no file {name}.", f"没有文件 {name}。")
    return convert(workbook, files[workbook])


def write_pdfs(written: Mapping[str, Path]) -> Iterator[Path]:
    """Make a PDF file beside each of these workbooks. One that was issued stays as it is."""
    for name, path in written.items():
        if path.suffix == ".xlsx" and name.replace(".xlsx", ".pdf") not in written:
            yield to_pdf(path)


def can_make_pdf() -> bool:
    with suppress(CalbenchError):
        return bool(libreoffice())
    return False
