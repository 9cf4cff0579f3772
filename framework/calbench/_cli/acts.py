"""Commands for when something is wrong after the bench."""

from typing import TYPE_CHECKING, Annotated

import typer

from calbench._cli.arguments import LabFolder, RunId, opened
from calbench._cli.certificates import Why
from calbench._cli.login import User, identify_author, sign_in
from calbench._cli.screen import say, table, warn
from calbench._text import Cure, InvalidInputError, Text

if TYPE_CHECKING:
    from calbench._run.run import Run


def return_run(run: RunId, reason: Why, folder: LabFolder = None, user: User = "") -> None:
    """Send a run back to its operator. 将校准记录退回校准员。"""
    from calbench._services import acts

    with opened(folder) as lab:
        returned = acts.return_run(lab, run, by=sign_in(lab, user), reason=reason)
    text = Text(
        "Run {id} is returned to {to}. It cannot be issued until it is reviewed again.",
        "校准记录 {id} 已退回给 {to}，重新核验之前不能签发。",
    )
    say(text.format(id=run, to=returned.snapshot.job.operator), "green")


def correct(
    run: RunId,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="ID=VALUE", help="Without it, lists them. 省略则列出各读数。"
        ),
    ] = None,
    reason: Why = "",
    folder: LabFolder = None,
    user: User = "",
) -> None:
    """Correct one typed reading of a complete run. 更正已完成记录中的一个键入读数。"""
    from calbench._services.reading_changes import correct_reading, list_typed_readings
    from calbench._services.runs import load_run

    with opened(folder) as lab:
        seen = load_run(lab, run)
        if not (settings or reason):
            rows = [(it.id, it.name, f"{text} {it.unit}") for it, text in list_typed_readings(seen)]
            table(["ID", Text("Reading", "读数"), Text("Value", "读数值")], rows)
            return
        if not settings or len(settings) > 1 or "=" not in settings[0]:
            raise InvalidInputError(
                "Give one reading, as --set ID=VALUE. {see} lists their ids.",
                "请用 --set ID=读数值 给出一个读数。可用 {see} 查看各读数的 ID。",
                see=Cure("correct", run),
            )
        id, _, value = settings[0].partition("=")
        by = identify_author(lab, user)
        change = correct_reading(
            lab, run, id.strip(), value, by=by, reason=reason, shown=seen.content
        )
        text = Text("Run {id} is corrected: {what}", "校准记录 {id} 已更正：{what}")
        say(text.format(id=run, what=change.told()), "green")
        _show_what_follows(load_run(lab, run))


def reopen(
    run: RunId,
    step: Annotated[
        int | None, typer.Option(metavar="N", help="Without it, lists them. 省略则列出各步骤。")
    ] = None,
    reason: Why = "",
    folder: LabFolder = None,
    user: User = "",
) -> None:
    """Reopen a complete run, to take one step again. 重新打开已完成的记录，以重做一个步骤。"""
    from calbench._services.reading_changes import list_steps, reopen_run
    from calbench._services.runs import load_run

    with opened(folder) as lab:
        seen = load_run(lab, run)
        if step is None:
            rows = [(str(number), each.name) for number, each in list_steps(seen).items()]
            table(["N", Text("Step", "步骤")], rows)
            if reason:
                raise InvalidInputError("Choose one with --step N.", "请用 --step N 选择一个步骤。")
            return
        by = identify_author(lab, user)
        reopened = reopen_run(lab, run, step, by=by, reason=reason, shown=seen.content)
    text = Text(
        "Run {id} is reopened. Take “{name}” again with {resume}.",
        "校准记录 {id} 已重新打开。请用 {resume} 重做“{name}”。",
    )
    say(text.format(id=run, name=list_steps(seen)[step].name, resume=Cure("resume", run)), "green")
    _show_what_follows(reopened)


def withdraw(run: RunId, reason: Why, folder: LabFolder = None, user: User = "") -> None:
    """Withdraw a run for good: it is never issued. 撤销校准记录，此后不能签发。"""
    from calbench._services.acts import withdraw_run

    with opened(folder) as lab:
        withdraw_run(lab, run, by=identify_author(lab, user), reason=reason)
    say(Text(f"Run {run} is withdrawn.", f"校准记录 {run} 已撤销。"), "green")


def void(
    number: Annotated[str, typer.Argument(metavar="NUMBER", help="Its number. 证书编号。")],
    reason: Why,
    folder: LabFolder = None,
    user: User = "",
) -> None:
    """Void a certificate for good, with no replacement. 作废证书，且不另行替代。"""
    from calbench._services.acts import void_certificate

    with opened(folder) as lab:
        voided = void_certificate(lab, number, by=sign_in(lab, user), reason=reason)
    text = Text(
        "Certificate {it.number} is void. Tell the customer, {it.customer}.",
        "证书 {it.number} 已作废。请通知客户：{it.customer}。",
    )
    say(text.format(it=voided), "green")


def _show_what_follows(run: "Run") -> None:
    from calbench._services.review_summary import list_outdated_certificates
    from calbench._services.reviews import find_unconfirmed

    for id in find_unconfirmed(run):
        text = Text("Questioned and not confirmed: {id} = {typed}", "可疑且未确认：{id} = {typed}")
        warn(text.format(id=id, typed=run.observed[id].event.text))
    say(Text("It needs a new review.", "须重新核验。"))
    for text in list_outdated_certificates(run):
        say(text)
