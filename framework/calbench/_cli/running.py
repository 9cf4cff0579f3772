"""Commands that run a job, go on with one, list them and write their files."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calbench._cli import login
from calbench._cli.arguments import (
    AsJson,
    JobFile,
    LabFolder,
    OutFolder,
    Pdf,
    RunId,
    load_plugins,
    open_journal,
    print_json,
)
from calbench._cli.screen import say, table, warn
from calbench._cli.stopping import interrupt, stopping_with
from calbench._text import CalbenchError, Text

if TYPE_CHECKING:
    from collections.abc import Callable
    from contextlib import AbstractContextManager

    from calbench._execute.work import Work
    from calbench._lab.folder import Lab
    from calbench._plugins.registry import Plugins
    from calbench._run.run import Run

UNFINISHED = 3
_LATEST = 30
_OWN_COPY = Text(
    "A run keeps the lab's files as they were at its start, but for each instrument's address, "
    "calibration and driver options. "
    "If you change anything else in them, start a new run.",
    "除仪器的地址、校准方式和驱动选项外，"
    "校准记录始终使用开始时的实验室文件。如修改了其他内容，请重新开始校准。",
)
Reason = Annotated[
    str,
    typer.Option(metavar="TEXT", help="Why to go on despite a shortfall. 偏离规范仍继续的原因。"),
]
Practise = Annotated[
    bool,
    typer.Option("--practise", help="Answer a simulation's prompts yourself. 在仿真中亲自操作。"),
]


def demo(
    plugin: Annotated[
        str | None, typer.Argument(metavar="[PLUGIN]", help="By default all. 默认为全部。")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="输出文件夹。")] = Path("out"),
    pdf: Pdf = False,
) -> None:
    """Calibrate simulated devices. 校准仿真设备。"""
    from tempfile import TemporaryDirectory

    from calbench._declare.simulation import Scenario
    from calbench._execute.holding import begin
    from calbench._execute.prompts import Unattended
    from calbench._lab.folder import Lab
    from calbench._lab.new_lab import create_lab
    from calbench._plan.job_validation import read_job
    from calbench._run.snapshot import Sources
    from calbench._scaffold.package import as_id
    from calbench._store.database import connect, local
    from calbench._store.journal import Journal

    plugins = load_plugins()
    every = [kind for kind in plugins.device_types.values() if kind.example and kind.simulate]
    for kind in [plugins.device_type(as_id(plugin))] if plugin else every:
        if kind not in every:
            raise CalbenchError(
                f"The plugin {kind.id} has no example or no simulation to show.",
                f"插件 {kind.id} 没有可演示的示例或仿真模型。",
            )
        say(Text("{id}: {name}", "{id}：{name}").format(id=kind.id, name=kind.name), "bold")
        with TemporaryDirectory() as folder:
            create_lab(Path(folder), [kind])
            lab, path = Lab.open(Path(folder)), Path(folder, "jobs", f"{kind.id}.toml")
            sources = Sources(simulation=Scenario())
            with (
                Journal(connect(local(lab))) as journal,
                begin(
                    lab, journal, plugins, read_job(path), path.name, sources, attended=False
                ) as work,
            ):
                work.execute(Unattended())
                _deliver(work.run, lab, plugins, out / kind.id, pdf)


def run(
    job: JobFile,
    lab: LabFolder = None,
    out: OutFolder = None,
    readings: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Take readings from files. 从文件读取读数。")
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Use a simulated bench. 使用仿真工作台。")
    ] = False,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="The simulation's seed. 仿真的随机种子。")
    ] = None,
    fault: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Simulate a faulty device. 仿真有故障的设备。"),
    ] = None,
    practise: Practise = False,
    reason: Reason = "",
    pdf: Pdf = False,
) -> None:
    """Run a job. 执行校准任务。"""
    from calbench._declare.simulation import Scenario
    from calbench._execute.holding import begin
    from calbench._plan.job_validation import read_job
    from calbench._run.snapshot import Sources

    if not simulate and (seed is not None or fault or practise):
        raise CalbenchError(
            "--seed, --fault and --practise need --simulate.",
            "--seed、--fault 和 --practise 须与 --simulate 同用。",
        )
    sources = Sources(
        readings=str(readings.resolve()) if readings else None,
        simulation=Scenario(seed=seed or 0, fault=fault) if simulate else None,
    )
    with open_journal(lab) as (opened, journal):
        plugins, asked = load_plugins(), read_job(job)
        _sit(
            lambda attended, why: begin(
                opened, journal, plugins, asked, str(job), sources, attended=attended, reason=why
            ),
            reason,
            practise,
            out,
            pdf,
        )


def resume(
    run: RunId,
    lab: LabFolder = None,
    out: OutFolder = None,
    operator: Annotated[
        str, typer.Option(metavar="NAME", help="If not the job's. 接手的操作员。")
    ] = "",
    practise: Practise = False,
    reason: Reason = "",
    pdf: Pdf = False,
) -> None:
    """Go on with a run. 继续未完成的校准。"""
    from calbench._execute import holding

    with open_journal(lab) as (opened, journal):
        plugins = load_plugins()
        _sit(
            lambda attended, why: holding.resume(
                opened, journal, plugins, run, attended=attended, by=operator, reason=why
            ),
            reason,
            practise,
            out,
            pdf,
        )


def report(run: RunId, lab: LabFolder = None, out: OutFolder = None, pdf: Pdf = False) -> None:
    """Write a run's files again. 重新生成记录和证书。"""
    from calbench._cli.review_summary import notes_on_report

    with open_journal(lab) as (opened, journal):
        loaded = journal.load(run)
        _deliver(loaded, opened, load_plugins(), out, pdf)
    notes_on_report(loaded)
    if loaded.state != "complete":
        _unfinished(loaded, opened)


def runs(
    lab: LabFolder = None,
    as_json: AsJson = False,
    search: Annotated[
        str, typer.Option(metavar="TEXT", help="In id, device, customer or number. 搜索。")
    ] = "",
    every: Annotated[
        bool, typer.Option("--all", help=f"Not just the latest {_LATEST}. 列出全部。")
    ] = False,
) -> None:
    """List the runs. 列出校准记录。"""
    from calbench._run.states import STAGES, STATES

    with open_journal(lab) as (_, journal):
        listed = journal.runs(limit=None if every or as_json else _LATEST, search=search)
    if as_json:
        print_json([vars(run) | {"started": run.started.isoformat()} for run in listed])
        return
    simulated = Text("{state} (simulated)", "{state}（仿真）")
    states = [STAGES[run.stage] if run.stage else STATES[run.state] for run in listed]
    table(
        [
            Text("Run", "编号"),
            Text("Started", "开始时间"),
            Text("Plugin", "插件"),
            Text("Serial", "出厂编号"),
            Text("Customer", "客户"),
            Text("State", "状态"),
            Text("Certificate", "证书编号"),
        ],
        [
            [
                run.id,
                f"{run.started.astimezone():%Y-%m-%d %H:%M}",
                run.plugin,
                run.serial,
                run.customer,
                simulated.format(state=state) if run.simulated else state,
                run.certificate or "",
            ]
            for run, state in zip(listed, states, strict=True)
        ],
    )
    if len(listed) == _LATEST and not every:
        say(
            Text(
                "These are the latest: --all lists all.", "以上为最近的记录，可用 --all 列出全部。"
            )
        )


def _sit(
    hold: "Callable[[bool, str], AbstractContextManager[Work]]",
    reason: str,
    practise: bool,
    out: Path | None,
    pdf: bool,
) -> None:
    """One session at the terminal, and its files if it completes the run."""
    from contextlib import ExitStack

    from calbench._cli.operator import TerminalOperator, ask_reason
    from calbench._plan.preconditions import ShortfallError

    attended = login.attended()
    with stopping_with(interrupt), ExitStack() as stack:
        try:
            work = stack.enter_context(hold(attended, reason))
        except ShortfallError as error:
            if not (attended and (reason := ask_reason(error.listed))):
                raise
            work = stack.enter_context(hold(attended, reason))
        snapshot = work.run.snapshot
        title = Text("Run {id}: {name}, {serial}", "校准记录 {id}：{name}，{serial}")
        say(
            title.format(
                id=work.run.id, name=snapshot.device_type, serial=snapshot.job.device.serial
            ),
            "bold",
        )
        try:
            work.execute(
                TerminalOperator(work.run, attended and (practise or not snapshot.simulated))
            )
        except KeyboardInterrupt:
            say()
        except CalbenchError as error:
            say(error.text, "red", stderr=True)
            if type(error) is CalbenchError:  # not a fault of an instrument or the disk
                say(_OWN_COPY, stderr=True)
        if work.run.state != "complete":
            _unfinished(work.run, work.lab, practise)
        _deliver(work.run, work.lab, work.plugins, out, pdf)


def _unfinished(run: "Run", lab: "Lab", practise: bool = False) -> None:
    from calbench._run.states import STATES

    text = Text(
        "Run {id} is not complete ({state}); its {count} readings are safe. To go on:\n  {command}",
        "校准记录 {id} 尚未完成（{state}），已有的 {count} 个读数均已保存。继续校准：\n  {command}",
    )
    state = STATES["interrupted" if run.state == "running" else run.state]
    command = f'calbench resume {run.id} --lab "{lab.root}"{" --practise" * practise}'
    say(
        text.format(id=run.id, state=state, count=len(run.observed), command=command),
        "yellow",
        stderr=True,
    )
    raise typer.Exit(UNFINISHED)


def _deliver(run: "Run", lab: "Lab", plugins: "Plugins", out: Path | None, pdf: bool) -> None:
    from calbench._cli.results import summarise
    from calbench._execute.output import outputs

    files = outputs(run, lab, plugins)
    summarise(run)
    hand_over(files, out or lab.root / "out" / run.id, pdf)


def hand_over(files: dict[str, bytes], folder: Path, pdf: bool) -> None:
    """Write the files, and say where they are."""
    from calbench._execute.output import write_files

    written = write_files(folder, files)
    for name, path in zip(files, written, strict=True):
        say(f"  {path}")
        if path.name != name:
            held = Text(
                "{name} is open in another program, and is NOT this run's. Use {path}.",
                "{name} 正被其他程序打开，其内容不是本次的结果。请使用 {path}。",
            )
            warn(held.format(name=name, path=path.name))
    if pdf:
        from calbench._export.xlsx import to_pdf

        for name, path in zip(files, written, strict=True):
            # A PDF file that was issued is among the files, and must stay as it is.
            if path.suffix == ".xlsx" and name.replace(".xlsx", ".pdf") not in files:
                say(f"  {to_pdf(path)}")
