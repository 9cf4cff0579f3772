"""Issuing a certificate.

The workbooks carry the number, so it is chosen before they are made; but it is taken only by the
one transaction that stores them. Meanwhile a lock keeps other signatories waiting, and no bench.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import func, select

from calbench._export.pdf import to_pdf
from calbench._export.xlsx.issue import Issue, Signature
from calbench._lab.folder import Lab
from calbench._lab.number_pattern import fields
from calbench._plugins.registry import Plugins
from calbench._run.events import Event, Issued, Superseded
from calbench._run.run import Run
from calbench._services import signatures
from calbench._services.accounts import Account, authorised, list_accounts
from calbench._services.certificates import Certificate, find_certificate, list_certificates
from calbench._services.issue_blockers import other_device, unfit, unpaired
from calbench._store import schema
from calbench._store.journal import Journal, digest_of
from calbench._store.locks import lock
from calbench._store.transfer import left_behind
from calbench._text import CalbenchError, Text, refuse

_PATIENCE_S = 600


@dataclass(frozen=True)
class _Case:
    """The runs on a new certificate, as found first; and the one that it replaces, with its."""

    runs: list[Run]
    old: Issued | None
    old_runs: list[Run]


def issue_refusals(
    journal: Journal, id: str, *, as_found: str = "", replaces: str = "", reason: str = ""
) -> list[Text]:
    """Why `issue` would refuse; empty if it would not."""
    return list(_refusals(journal, _case(journal, id, as_found, replaces), replaces, reason))


def issue(
    lab: Lab,
    journal: Journal,
    plugins: Plugins,
    id: str,
    by: Account,
    *,
    as_found: str = "",
    replaces: str = "",
    reason: str = "",
    pdf: bool = False,
) -> Certificate:
    """Give a reviewed run the next number, and store its files.

    An amended run's new certificate replaces its last, and shows the same as-found run.

    as_found: the run of the same device before its adjustment, to be shown too.
    replaces: the number of a certificate to replace for another cause, which `reason` gives.
    pdf:      the workbooks' PDF files are issued and stored with them.
    """
    by, reason = authorised(journal, by, "signatory"), reason.strip()
    with ExitStack() as held:
        if not held.enter_context(lock(journal.engine, "issuing", wait_s=_PATIENCE_S)):
            raise CalbenchError(
                "Another process has been issuing for ten minutes. End it, then try again.",
                "另一个进程签发证书已超过十分钟。请结束该进程后重试。",
            )
        case = _case(journal, id, as_found, replaces)
        for each in {run.id for run in (*case.runs, *case.old_runs)}:
            held.enter_context(journal.hold(each))
        case = _case(journal, id, as_found, replaces)  # as they are now that they are held
        heading = Text(f"Run {id} cannot be issued:", f"校准记录 {id} 无法签发：")
        refuse(heading, [*_refusals(journal, case, replaces, reason), *left_behind(lab, journal)])

        at = journal.clock()
        number, series, sequence = _next_number(journal, lab.settings.policy.certificate_number, at)
        issued = Issued(
            number=number,
            series=series,
            sequence=sequence,
            login=by.login,
            title=by.title,
            run=id,
            covers={run.id: run.content for run in case.runs},
            files={},
            replaces=case.old.number if case.old else None,
            reason=reason,
        )
        files = _files(lab, journal, plugins, case, issued, Signature(by.name, by.title, at))
        files = _with_pdfs(files) if pdf else files
        _store(Journal(journal.engine, lambda: at), case, issued, by, files)
    return find_certificate(journal, number)


def _case(journal: Journal, id: str, as_found: str, replaces: str) -> _Case:
    run = journal.load(id)
    old = next((entry.event for entry in run.in_force if entry.event.run == id), None)
    if old and not as_found:
        as_found = old.as_found or ""
    if replaces:
        holder = journal.load(find_certificate(journal, replaces).run)
        old = next(e.event for e in holder.all(Issued) if e.event.number == replaces)
    runs = [journal.load(as_found), run] if as_found else [run]
    return _Case(runs, old, [journal.load(each) for each in old.covers] if old else [])


def _refusals(journal: Journal, case: _Case, replaces: str, reason: str) -> Iterator[Text]:
    *earlier, run = case.runs
    today = journal.clock().date()
    yield from unfit(run, today)
    for as_found in earlier:
        named = Text(f"As found, run {as_found.id}", f"调整前的校准记录 {as_found.id}")
        for why in (*unfit(as_found, today), *_replaced(as_found)):
            yield Text.join([named, why], ": ", "：")
        yield from unpaired(run, as_found)
    yield from _replaced(run)

    old, covers = case.old, {each.id: each.content for each in case.runs}
    others = [e.event for e in run.in_force if not old or e.event.number != old.number]
    if old and not replaces and old.covers == covers:
        yield _already(old)
    elif old and not reason.strip():
        if old.covers.keys() != covers.keys() or not signatures.amendments_since(old, case.runs):
            yield Text(
                f"It would replace certificate {old.number}: say why, with --reason",
                f"新证书将替代证书 {old.number}：请用 --reason 说明原因",
            )
    elif not old and reason.strip():
        yield Text(
            "A reason is for replacing a certificate: name that with --replaces",
            "原因只用于替代证书：请用 --replaces 指明被替代的证书",
        )
    yield from (_already(other) for other in others if other.run == run.id or not old)
    if old:
        holder = case.old_runs[-1]
        yield from other_device(run, holder)
        if successor := holder.superseded.get(old.number):
            yield Text(
                f"Certificate {old.number} has been replaced already, by {successor}",
                f"证书 {old.number} 已被证书 {successor} 替代",
            )


def _already(issued: Issued) -> Text:
    return Text(
        f"It is already issued, on certificate {issued.number} of run {issued.run}. To correct "
        f"that, use `calbench amend` and `calbench review`, then issue run {issued.run} again",
        f"已签发，见校准记录 {issued.run} 的证书 {issued.number}。如需更正，请依次运行 "
        f"`calbench amend` 和 `calbench review`，再重新签发 {issued.run}",
    )


def _replaced(run: Run) -> Iterator[Text]:
    if run.stage == "superseded" and run.certificate:
        successor = run.superseded[run.certificate.event.number]
        yield Text(
            f"Another run has replaced it, with certificate {successor}",
            f"已被另一次校准的证书 {successor} 替代",
        )


def _next_number(journal: Journal, pattern: str, at: datetime) -> tuple[str, str, int]:
    series, table = str(at.year) if "year" in fields(pattern) else "", schema.certificates
    with journal.transaction() as connection:
        last = connection.scalar(select(func.max(table.c.sequence)).where(table.c.series == series))
    sequence = (last or 0) + 1
    number = pattern.format(year=at.year, month=at.month, number=sequence)
    if list_certificates(journal, number=number):
        raise CalbenchError(
            f"The pattern {pattern} gives {number}, which an earlier pattern gave too. "
            "Change policy.certificate_number in lab.toml.",
            f"编号格式 {pattern} 得到的 {number} 与以前的证书重号。"
            "请修改 lab.toml 中的 policy.certificate_number。",
        )
    return number, series, sequence


def _files(
    lab: Lab, journal: Journal, plugins: Plugins, case: _Case, issued: Issued, signed: Signature
) -> dict[str, dict[str, bytes]]:
    """By run: its own results and record, and the one certificate."""
    from calbench._execute.output import results_json, template_folders
    from calbench._export.xlsx import render

    accounts, (*earlier, run) = list_accounts(journal), case.runs
    folders = template_folders(lab, plugins, run.snapshot.job.plugin)
    amendment = None
    if case.old:
        amendment = signatures.amendment(case.old, case.runs, signed.name, signed.at, issued.reason)

    def signed_for(runs: list[Run]) -> Issue:
        return Issue(
            number=issued.number,
            issued=signed.at.date(),
            measured_by=signatures.measured_by(runs, accounts),
            reviewed_by=signatures.reviewed_by(runs),
            issued_by=signed,
            amendment=amendment,
        )

    main = render(run, folders, issue=signed_for(case.runs), as_found=next(iter(earlier), None))
    files = {run.id: {"results.json": results_json(run), **main}}
    for each in earlier:
        record = render(each, folders, issue=signed_for([each]))["record.xlsx"]
        files[each.id] = files[run.id] | {"results.json": results_json(each), "record.xlsx": record}
    return files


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


def _store(
    journal: Journal, case: _Case, issued: Issued, by: Account, files: dict[str, dict[str, bytes]]
) -> None:
    with journal.transaction() as connection:
        for id, run in {run.id: run for run in (*case.old_runs, *case.runs)}.items():
            events: list[Event] = []
            if case.old and id in case.old.covers:
                ousted = id == case.old.as_found and issued.as_found not in (None, id)
                events.append(Superseded(case.old.number, issued.number, ousted))
            if own := files.get(id, {}):
                events.append(replace(issued, files={n: digest_of(c) for n, c in own.items()}))
            journal.write(connection, run, by.name, events, own.values())
