"""The files of a new certificate."""

from collections.abc import Sequence
from datetime import datetime
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from calbench._execute.output import results_json, template_folders
from calbench._export import xlsx
from calbench._export.pdf import to_pdf
from calbench._export.xlsx.issue import Issue, Signature
from calbench._run.events import Issued
from calbench._run.run import Run
from calbench._services import signatures
from calbench._services.accounts import Account
from calbench._services.lab import OpenLab


def make_issued_files(
    lab: OpenLab,
    runs: Sequence[Run],
    issued: Issued,
    *,
    by: Account,
    at: datetime,
    accounts: Sequence[Account],
    old: Issued | None,
    pdf: bool,
) -> dict[str, dict[str, bytes]]:
    """Make the files to store with each run, by the run's id. Nothing is stored here.

    runs: as found first, if the certificate shows two.
    old:  the certificate that this one replaces.
    """
    *earlier, run = runs
    folders = template_folders(lab.folder, lab.plugins, run.snapshot.job.plugin)
    amendment = signatures.amendment(old, runs, by.name, at, issued.reason) if old else None

    def sign(shown: Sequence[Run]) -> Issue:
        return Issue(
            number=issued.number,
            issued=at.date(),
            measured_by=signatures.measured_by(shown, accounts),
            reviewed_by=signatures.reviewed_by(shown),
            issued_by=Signature(by.name, by.title, at),
            amendment=amendment,
        )

    main = xlsx.render(run, folders, issue=sign(runs), as_found=next(iter(earlier), None))
    files = {run.id: {"results.json": results_json(run), **main}}
    for each in earlier:
        record = xlsx.render(each, folders, issue=sign([each]))["record.xlsx"]
        files[each.id] = files[run.id] | {"results.json": results_json(each), "record.xlsx": record}
    return _with_pdfs(files) if pdf else files


def _with_pdfs(files: dict[str, dict[str, bytes]]) -> dict[str, dict[str, bytes]]:
    @cache  # two runs share one certificate, and no two conversions give the same bytes
    def printed(name: str, workbook: bytes) -> tuple[str, bytes]:
        with TemporaryDirectory() as folder:
            Path(folder, name).write_bytes(workbook)
            pdf = to_pdf(Path(folder, name))
            return pdf.name, pdf.read_bytes()

    return {
        id: own | dict(printed(name, own[name]) for name in own if name.endswith(".xlsx"))
        for id, own in files.items()
    }
