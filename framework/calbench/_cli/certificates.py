"""Commands that take a complete run to a certificate, and correct it."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calbench._cli.arguments import (
    LabFolder,
    Pdf,
    RunId,
    load_plugins,
    open_journal,
)
from calbench._cli.login import User, agreed, answer, attended, sign_in
from calbench._cli.screen import say, warn
from calbench._text import CalbenchError, Text, refuse

if TYPE_CHECKING:
    from calbench._lab.folder import Lab
    from calbench._run.events import Change
    from calbench._run.run import Run
    from calbench._services import Account
    from calbench._store.journal import Journal

Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="By default LAB/out/certificate-NUMBER. 输出文件夹。"),
]
Why = Annotated[
    str, typer.Option("--reason", metavar="TEXT", help="Why; it is recorded. 原因，将被记录。")
]
Deviation = Annotated[
    str,
    typer.Option(
        metavar="TEXT", help="Why the run stands, if now a departure. 更正后构成偏离时的说明。"
    ),
]


def review(
    run: RunId,
    lab: LabFolder = None,
    user: User = "",
    show: Annotated[bool, typer.Option("--show", help="Only look. 只查看，不核验。")] = False,
    digest: Annotated[
        str,
        typer.Option(
            metavar="HEX", help="Only if it is as --show showed. 仅当与查看时一致才核验。"
        ),
    ] = "",
    accept_questioned: Annotated[
        bool,
        typer.Option("--accept-questioned", help="Accept questioned readings. 认可可疑的读数。"),
    ] = False,
) -> None:
    """Show a run's results, and vouch for them. 查看并核验校准结果。"""
    from calbench import _services
    from calbench._cli.review_summary import show_run
    from calbench._services.issue_blockers import unfit

    with open_journal(lab) as (opened, journal):
        loaded = journal.load(run)
        if show:
            show_run(journal, loaded)
            return
        by = sign_in(journal, user, "reviewer")
        heading = Text(f"Run {run} cannot be reviewed:", f"校准记录 {run} 无法核验：")
        refuse(heading, _services.review_refusals(opened, journal, loaded, by))
        show_run(journal, loaded)
        if attended():
            if _services.unconfirmed(loaded) and not accept_questioned:
                question = Text("Do you accept the questioned readings?", "是否认可上述可疑读数？")
                accept_questioned = agreed(question)
            if not agreed(Text("Do you vouch for all this?", "是否确认以上内容核验通过？")):
                raise CalbenchError("No review was recorded.", "未记录核验。")
        shown = digest.strip().lower() or loaded.content
        loaded = _services.review(
            opened, journal, run, by, shown, accept_questioned=accept_questioned
        )
        done = Text(f"Run {run} is reviewed by {by.name}.", f"校准记录 {run} 已由 {by.name} 核验。")
        say(done, "green")
        for why in unfit(loaded, journal.clock().date()):
            warn(Text("It cannot be issued yet. {why}", "尚不能签发。{why}").format(why=why))


def issue(
    run: RunId,
    lab: LabFolder = None,
    user: User = "",
    out: Out = None,
    as_found: Annotated[
        str, typer.Option(metavar="RUN", help="The run before adjustment. 调整前的校准记录。")
    ] = "",
    replaces: Annotated[
        str, typer.Option(metavar="NUMBER", help="A certificate to replace. 被替代的证书。")
    ] = "",
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="Why it is replaced. 替代的原因。")
    ] = "",
    pdf: Pdf = False,
) -> None:
    """Issue a reviewed run's certificate. 签发证书。"""
    from calbench import _services

    case = {"as_found": as_found, "replaces": replaces, "reason": reason}
    with open_journal(lab) as (opened, journal):
        # Before the password, so that nobody signs in only to be refused.
        heading = Text(f"Run {run} cannot be issued:", f"校准记录 {run} 无法签发：")
        refuse(heading, _services.issue_refusals(journal, run, **case))
        by = sign_in(journal, user)
        made = _services.issue(opened, journal, load_plugins(), run, by, pdf=pdf, **case)
        said = Text("Certificate {new} is issued by {by}.", "证书 {new} 已由 {by} 签发。")
        if made.replaces:
            said = Text(f"{said.en} It replaces {{old}}.", f"{said.zh}该证书替代 {{old}}。")
        say(said.format(new=made.number, by=by.name, old=made.replaces), "green")
        _hand_over(opened, journal, made.number, out)
        for text in _services.outdated(journal.load(run)):
            warn(text)


def amend(
    run: RunId,
    reason: Why,
    job: Annotated[
        Path | None, typer.Argument(metavar="[JOB]", help="The corrected job. 更正后的任务文件。")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Such as device.serial=A17. 要更正的一项。"
        ),
    ] = None,
    lab: LabFolder = None,
    user: User = "",
    deviation: Deviation = "",
) -> None:
    """Correct a run's customer, device, dates and the like. 更正记录中的客户、器具、日期等信息。"""
    from calbench import _services
    from calbench._plan.job_validation import read_job

    pairs = [setting.partition("=") for setting in settings or ()]
    with open_journal(lab) as (_, journal):
        if not (job or pairs) or not all(sign for _, sign, _ in pairs):
            raise CalbenchError(
                "Give the corrected job's file, or --set KEY=VALUE, such as device.serial=A17.",
                "请给出更正后的任务文件，或用 --set 键=值 更正，例如 device.serial=A17。",
            )
        stated = read_job(job) if job else journal.load(run).snapshot.job
        stated = _services.corrected(stated, {key.strip(): value for key, _, value in pairs})
        by = _author(journal, user)
        changes = _services.amend(
            journal, load_plugins(), run, by, stated, reason, deviation=deviation
        )
        _changed(journal.load(run), changes)


def evaluate(
    run: RunId,
    reason: Why,
    lab: LabFolder = None,
    user: User = "",
    present_figures: Annotated[
        bool,
        typer.Option(
            "--present-figures",
            help="Take the lab's figures as they are now. 采用实验室当前的标准器和方法数据。",
        ),
    ] = False,
    correct_standards: Annotated[
        bool,
        typer.Option(
            "--correct-standards",
            help="Their certificates and due dates too. 同时更正标准器的溯源信息。",
        ),
    ] = False,
    deviation: Deviation = "",
) -> None:
    """Evaluate a run's readings again. 由原有读数重新计算结果。"""
    from calbench import _services

    with open_journal(lab) as (opened, journal):
        journal.load(run)  # a mistyped id is told before the password is asked
        changes = _services.evaluate_again(
            opened,
            journal,
            load_plugins(),
            run,
            _author(journal, user),
            reason,
            present_figures=present_figures or correct_standards,
            correct_standards=correct_standards,
            deviation=deviation,
        )
        _changed(journal.load(run), changes)


def certificate(
    number: Annotated[str, typer.Argument(metavar="NUMBER", help="Its number. 证书编号。")],
    lab: LabFolder = None,
    out: Out = None,
) -> None:
    """Write a certificate's files as they were issued. 取回签发时的证书文件。"""
    from calbench._cli.review_summary import SUPERSEDED
    from calbench._services import find_certificate

    with open_journal(lab) as (opened, journal):
        found = find_certificate(journal, number)
        _hand_over(opened, journal, number, out)
    if found.replaced_by:
        warn(SUPERSEDED.format(old=number, new=found.replaced_by))


def _hand_over(lab: "Lab", journal: "Journal", number: str, out: Path | None) -> None:
    from calbench._cli.running import hand_over
    from calbench._services import certificate_files

    # A folder of its own, so that no draft and no replaced certificate lies beside it.
    own = lab.root / "out" / re.sub(r"[^\w-]", "_", f"certificate-{number}")
    hand_over(certificate_files(journal, number), out or own, pdf=False)


def _author(journal: "Journal", user: str) -> "Account | str":
    from calbench._services import has_accounts

    if has_accounts(journal):
        return sign_in(journal, user)
    return user if user or not attended() else answer(Text("Your name: ", "你的姓名："))


def _changed(run: "Run", changes: "Sequence[Change]") -> None:
    from calbench._services import outdated

    if not changes:
        say(Text("Evaluated again; nothing differs.", "已重新计算，结果没有变化。"))
        return
    say(Text(f"Run {run.id} is amended:", f"校准记录 {run.id} 已修改："), "bold")
    for change in changes:
        say(Text("  {what}", "  {what}").format(what=change.told()))
    say(Text("It needs a review as it is now.", "修改后的内容须经核验。"))
    for text in outdated(run):
        say(text)
