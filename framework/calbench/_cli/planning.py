"""`calbench plan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calbench._cli.arguments import (
    AsJson,
    JobFile,
    LabFolder,
    load_plugins,
    open_lab,
    print_json,
)
from calbench._cli.screen import language, say, warn
from calbench._text import Text

if TYPE_CHECKING:
    from calbench._run.snapshot import StepEntry

_SUMMARY = Text(
    "{steps} steps, {points} points, about {time}.\n"
    "Connections: {connections}, against {unshared} with the clauses followed in order.",
    "共 {steps} 步、{points} 个校准点，预计用时 {time}。\n"
    "接线 {connections} 次；若逐条按规范顺序进行则需 {unshared} 次。",
)
_LISTED = 6


def plan(
    job: JobFile,
    lab: LabFolder = None,
    as_json: AsJson = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Write a work instruction and a blank readings.xlsx. 生成作业指导书和空白读数表。",
        ),
    ] = None,
) -> None:
    """Show a job's steps. 显示任务的步骤。"""
    from datetime import date

    from calbench._execute.output import template_problems, write_files
    from calbench._execute.wording import duration
    from calbench._plan.job_validation import check_dates, plan_job, read_job
    from calbench._plan.preconditions import shortfalls
    from calbench._plan.snapshots import numbered, take_snapshot
    from calbench._run.snapshot import Sources

    opened, plugins = open_lab(lab), load_plugins()
    asked = read_job(job)
    check_dates(asked, str(job), date.today())
    planned = plan_job(asked, str(job), opened, plugins)
    snapshot = take_snapshot(asked, planned, opened, plugins, Sources())
    seconds = sum(step.estimated_s for step in snapshot.plan)
    points = sum(len(series.where) for series in planned.series)
    counts = {
        "connections": planned.connections,
        "connections_unshared": planned.connections_unshared,
    }
    if as_json:
        head = {"format": 1, "plugin": asked.plugin, "points": points, "estimated_s": seconds}
        print_json(head | counts | {"steps": [_json(*step) for step in numbered(snapshot.plan)]})
    else:
        for number, step in numbered(snapshot.plan):
            _show(number, step)
        say(
            _SUMMARY.format(
                steps=len(planned.steps),
                points=points,
                time=duration(seconds),
                connections=planned.connections,
                unshared=planned.connections_unshared,
            ),
            "bold",
        )
    for shortfall in shortfalls(snapshot, planned.device_type, date.today()):
        warn(shortfall)
    for problem in template_problems(opened, plugins, asked.plugin):
        warn(problem)
    if out:
        from calbench._diagrams.instruction import work_instruction
        from calbench._readings.blank_workbook import write_blank

        page = work_instruction(planned, snapshot, language()).encode()
        written = write_files(out, {"instructions.html": page})
        if (out / "readings.xlsx").exists():
            kept = Text("{path} exists, and is left as it is.", "{path} 已存在，未作改动。")
            warn(kept.format(path=out / "readings.xlsx"))
        else:
            write_blank(out / "readings.xlsx", snapshot.plan)
            written.append(out / "readings.xlsx")
        for path in written:
            say(str(path), stderr=as_json)


def _show(number: int, step: "StepEntry") -> None:
    label = Text("Calibration:", "仪器校准") if step.calibrating else Text.same(f"{number}.")
    title = Text("{label} {name} ({clause})", "{label} {name}（{clause}）")
    say(title.format(label=label, name=step.name, clause=step.clause), "bold")
    for line in step.instructions:
        say(Text("    {line}", "    {line}").format(line=line))
    for reading in step.readings[:_LISTED]:
        say(f"    → {reading.id}" + (f"  ({reading.file})" if reading.file else ""), "cyan")
    if (more := len(step.readings) - _LISTED) > 0:
        rest = Text(
            "    → and {more} more (--json lists all)", "    → 另有 {more} 项（--json 列出全部）"
        )
        say(rest.format(more=more), "cyan")
    say()


def _json(number: int, step: "StepEntry") -> dict[str, object]:
    return {
        "number": number,
        "name": step.name.en,
        "clause": step.clause,
        "items": step.items,
        "calibration": step.calibration,
        "calibrating": step.calibrating,
        "connection": step.connection,
        "instructions": [line.en for line in step.instructions],
        "readings": [
            {"id": r.id, "kind": r.kind, "name": r.name.en, "unit": r.unit, "file": r.file}
            | ({"axis": r.axis, "at": r.at} if r.axis else {})
            for r in step.readings
        ],
        "estimated_s": step.estimated_s,
    }
