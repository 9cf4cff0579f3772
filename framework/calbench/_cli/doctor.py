"""`calbench doctor`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from calbench._cli import keyboard
from calbench._cli.arguments import LabFolder, load_plugins, open_lab, opened
from calbench._cli.screen import language, say, warn
from calbench._cli.signals import interrupt, stopping_with
from calbench._text import CalbenchError, Text

_GO_ON = Text("Type y to go on: ", "输入 y 继续：")
_IN_NO_JOB = Text(
    "Standard {id} is not exercised: name a job that uses it with --job.",
    "标准器 {id} 不在试运行之列：请用 --job 指定一个用到它的任务。",
)
_FINE = Text("OK    {id}: {model}, {serial}, at {at}", "正常  {id}：{model}，{serial}，{at}")
_WRITTEN = Text("The report, with the transcript: {path}", "报告（含通信记录）：{path}")


def doctor(
    lab: LabFolder = None,
    exercise: Annotated[
        bool,
        typer.Option("--exercise", help="Try every command of a job. 试运行任务的全部命令。"),
    ] = False,
    job: Annotated[
        list[Path] | None,
        typer.Option(
            "--job",
            metavar="JOB",
            help="To exercise; by default the newest of each type in LAB/jobs. 试运行的任务。",
        ),
    ] = None,
    yes: Annotated[
        bool, typer.Option("--yes", help="Consent to the exercise. 同意试运行，不再询问。")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="By default LAB/out. 报告所在的文件夹。"),
    ] = None,
) -> None:
    """Check the lab's instruments. 检查仪器连接。"""
    if exercise:
        _exercise(lab, job or [], out, consented=yes)
    elif job or yes or out:
        raise CalbenchError(
            "--job, --yes and --out belong to --exercise. Add it, or leave them out.",
            "--job、--yes 和 --out 须与 --exercise 一起使用。",
        )
    else:
        _identify(lab)


def _exercise(folder: Path | None, jobs: list[Path], out: Path | None, *, consented: bool) -> None:
    from calbench._services import instruments

    with stopping_with(interrupt), opened(folder) as lab:
        exercises = instruments.plan_exercises(lab, jobs)
        for standard in instruments.list_unexercised(lab, exercises):
            warn(_IN_NO_JOB.format(id=standard.id))
        say(instruments.ask_consent(exercises), "bold")
        if not (consented or _agrees()):
            raise CalbenchError(
                "No instrument was touched. To consent, type y, or add --yes.",
                "未对任何仪器进行操作。如同意，请输入 y，或加上 --yes。",
            )
        began, out = lab.journal.clock(), out or lab.folder.root / "out"
        out.mkdir(parents=True, exist_ok=True)
        trials: list[instruments.Trial] = []
        try:
            with closing(instruments.run_exercises(lab, exercises)) as running:
                for trial in running:
                    if not trials or trials[-1].exercise is not trial.exercise:
                        say(instruments.describe_exercise(trial.exercise), "bold")
                    trials.append(trial)
                    say(instruments.describe_trial(trial), "red" if trial.problem else "green")
        finally:
            if trials:  # Those before an interruption are worth keeping too.
                path = instruments.save_report(lab, trials, began, language(), out)
                say(_WRITTEN.format(path=path))
    outcome = instruments.count_faults(trials)
    if any(trial.problem for trial in trials):
        raise CalbenchError(outcome)
    say(outcome)


def _agrees() -> bool:
    try:
        return keyboard.plain(keyboard.line(_GO_ON)) in ("y", "yes", "是")
    except EOFError:
        return False


def _identify(lab: Path | None) -> None:
    from calbench._services.instruments import identify, list_instruments

    folder, plugins = open_lab(lab), load_plugins()
    remote, faults = list_instruments(folder), 0
    for standard in remote:
        try:
            found = identify(folder, plugins, standard)
            words = {"model": found.model, "serial": found.serial, "at": standard.address}
            say(_FINE.format(id=standard.id, **words), "green")
        except CalbenchError as error:
            faults += 1
            say(Text("FAULT {why}", "故障  {why}").format(why=error.text), "red")
    if not remote:
        say(
            Text(
                "No standard has an address: all are manual.",
                "所有标准器均为手动操作，未设置地址。",
            )
        )
    if faults:
        raise CalbenchError(
            f"{faults} of {len(remote)} instruments cannot be used: see above.",
            f"{len(remote)} 台仪器中有 {faults} 台无法使用，详见上文。",
        )
