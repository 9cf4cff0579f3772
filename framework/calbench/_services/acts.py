"""Sending work back: returning a run to its operator, withdrawing it, and voiding a certificate."""

from collections.abc import Iterator
from contextlib import ExitStack

from calbench._run.events import Returned, RunWithdrawn, Voided
from calbench._run.run import Run
from calbench._services.accounts import Account, authorise, identify_author
from calbench._services.certificates import CertificateSummary, find_certificate, load_issued
from calbench._services.lab import OpenLab
from calbench._services.runs import check_open, check_reason, lock_changeable, lock_run
from calbench._text import Cure, Text, refuse


def return_run(lab: OpenLab, id: str, *, by: Account, reason: str, shown: str | None = None) -> Run:
    """Send a complete run back to its operator. It cannot be issued until it is reviewed again."""
    by = authorise(lab, by, "reviewer", "signatory")
    heading = Text(
        f"Run {id} was not returned:", f"校准记录 {id} 未能退回：", code="not_returnable"
    )
    with lock_changeable(lab, id, shown, reason, heading) as run:
        refuse(heading, _check_not_issued(run))
        lab.journal.append(run, by.name, Returned(reason.strip()))
    return run


def withdraw_run(
    lab: OpenLab, id: str, *, by: Account | str, reason: str, shown: str | None = None
) -> Run:
    """Close a run for good, complete or not. It is never issued, and is in no history."""
    name = identify_author(lab, by)
    heading = Text(
        f"Run {id} was not withdrawn:", f"校准记录 {id} 未能撤销：", code="not_withdrawable"
    )
    with lock_run(lab, id, shown) as run:
        refuse(heading, [*check_open(run), *_check_no_certificate(run), *check_reason(reason)])
        lab.journal.append(run, name, RunWithdrawn(reason.strip()))
    return run


def void_certificate(lab: OpenLab, number: str, *, by: Account, reason: str) -> CertificateSummary:
    """End a certificate with no replacement. Its number and its files are kept."""
    by = authorise(lab, by, "signatory")
    heading = Text(
        f"Certificate {number} was not voided:", f"证书 {number} 未能作废：", code="not_voidable"
    )
    with ExitStack() as locks:
        runs = [locks.enter_context(lock_run(lab, id)) for id in load_issued(lab, number).covers]
        refuse(heading, [*_check_in_force(runs[-1], number), *check_reason(reason)])
        events = {run: [Voided(number, reason.strip())] for run in runs}
        lab.journal.append_to_several(events, by.name, lab.journal.clock(), ())
    return find_certificate(lab, number)


def _check_not_issued(run: Run) -> Iterator[Text]:
    if run.stage == "issued":
        yield Text(
            "It is issued. Change it with {amend} or {correct}, or use {void}",
            "已签发。如有错误，请使用 {amend} 或 {correct}，也可使用 {void}",
        ).format(amend=Cure("amend"), correct=Cure("correct"), void=Cure("void"))


def _check_no_certificate(run: Run) -> Iterator[Text]:
    for number in (entry.event.number for entry in run.in_force):
        yield Text(
            "Its certificate {number} is in force. Use {void}",
            "其证书 {number} 现行有效。请使用 {void}",
        ).format(number=number, void=Cure("void", number, reason="TEXT"))


def _check_in_force(run: Run, number: str) -> Iterator[Text]:
    if number in run.voided:
        yield Text("It is void already", "该证书已作废")
    if successor := run.superseded.get(number):
        yield Text(
            f"It has been replaced by {successor}, and is no longer in force",
            f"该证书已被证书 {successor} 替代，不再有效",
        )
