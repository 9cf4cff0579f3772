"""One command for several jobs or runs."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from calbench._cli.screen import say, table
from calbench._text import CalbenchError, Text

if TYPE_CHECKING:
    from calbench._services.lab import OpenLab

RunIds = Annotated[
    list[str] | None,
    typer.Argument(metavar="RUN...", help="One run's id, or several. 校准记录编号，可多个。"),
]
Order = Annotated[
    str,
    typer.Option(
        metavar="NUMBER", help="All of this order that wait. 该委托单下待处理的全部记录。"
    ),
]


def choose_runs(lab: "OpenLab", ids: Sequence[str] | None, order: str, stage: str) -> list[str]:
    """The runs that are named, and those of the order that are at this stage."""
    from calbench._services.batches import list_waiting

    if not (ids or order.strip()):
        raise typer.BadParameter("Give RUN, or --order. 请给出校准记录编号或 --order。")
    waiting = [run.id for run in list_waiting(lab, stage, order=order)] if order.strip() else []
    if order.strip() and not waiting:
        raise CalbenchError(
            f"No run of order {order} is waiting for this.",
            f"委托单 {order} 没有待处理的校准记录。",
        )
    return list(dict.fromkeys([*(ids or ()), *waiting]))


def refuse_in_batch(count: int, **options: object) -> None:
    """Refuse options that can only be meant for one run."""
    given = [f"--{name.replace('_', '-')}" for name, value in options.items() if value]
    if count > 1 and given:
        raise CalbenchError(
            f"{given[0]} is for one run. Give that run a command of its own.",
            f"{given[0]} 只适用于单条校准记录，请对该记录单独执行。",
        )


def act_on_each(ids: Sequence[str], act: Callable[[str], str | None]) -> None:
    """With several, go on after a refusal, and end with what became of each.

    act: gives the number of the certificate, if it issues one.
    """
    from calbench._services.batches import try_each

    if len(ids) == 1:
        act(ids[0])
        return
    said: dict[str, Text | str] = dict.fromkeys(ids, Text("NOT DONE", "未完成"))
    done = set()
    try:
        for outcome in try_each(ids, act):
            if outcome.refusal:
                say(outcome.refusal, "red", stderr=True)
                said[outcome.id] = Text("REFUSED", "未通过")
            else:
                said[outcome.id] = outcome.certificate or Text("done", "完成")
                done.add(outcome.id)
            say()
    finally:  # Ctrl-C, or a run that stops at the bench, ends the batch
        styles = [None if id in done else "red" for id in said]
        table([Text("Batch", "本批"), Text("Outcome", "结果")], list(said.items()), styles)
    if len(done) < len(said):
        raise typer.Exit(1)
