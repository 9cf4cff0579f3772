"""The output folder: `results.json` and the two workbooks, each written whole or not at all."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from calbench._evaluate.points import Evaluator
from calbench._lab.folder import Lab
from calbench._plan.job_validation import plan_again
from calbench._plan.snapshots import item_entry
from calbench._plugins.registry import Plugins
from calbench._run.events import Evaluated
from calbench._run.results import Point
from calbench._run.run import Run
from calbench._store.journal import Journal
from calbench._text import CalbenchError, Text


def template_folders(lab: Lab, plugins: Plugins, plugin: str) -> list[Path]:
    """Where templates are looked for: the lab's own first."""
    device_type = plugins.device_types.get(plugin)
    own = [device_type.templates] if device_type and device_type.templates else []
    return [lab.templates, *own]


def template_problems(lab: Lab, plugins: Plugins, plugin: str) -> list[Text]:
    """What is wrong with the templates, if the lab has its own."""
    if not any(lab.templates.rglob("*.xlsx")):
        return []
    from calbench._export.xlsx import check

    items = [item_entry(item) for item in plugins.device_type(plugin).items]
    return check(template_folders(lab, plugins, plugin), plugin, items)


def with_results(run: Run, plugins: Plugins) -> Run:
    """A run that was cut off has stored no results: evaluate what it has, if that can be done."""
    if not run.points:
        with suppress(CalbenchError):
            run.points = Evaluator(plan_again(run.snapshot, plugins), run).all()
    return run


def outputs(run: Run, lab: Lab, plugins: Plugins) -> dict[str, bytes]:
    """The three files of a run, by name: those that were issued, unless it has changed since."""
    if run.certificate and run.stage in ("issued", "superseded"):
        with Journal.open(lab) as journal:
            return {name: journal.file(id) for name, id in run.certificate.event.files.items()}

    from calbench._export.xlsx import render

    folders = template_folders(lab, plugins, run.snapshot.job.plugin)
    return {"results.json": results_json(with_results(run, plugins)), **render(run, folders)}


def results_json(run: Run) -> bytes:
    evaluations = run.all(Evaluated)
    head = {
        "format": 1,
        "plugin": run.snapshot.job.plugin,
        "simulated": run.snapshot.simulated,
        "run": run.id,
        "state": run.state,
        "device": run.snapshot.job.device.model_dump(),
        "deviations": [text.en for text in run.deviations],
        "software": evaluations[-1].event.software if evaluations else run.snapshot.software,
    }
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    lines = [f" {encode(key)}: {encode(value)}," for key, value in head.items()]
    points = ",\n".join(f"  {encode(_point(point))}" for point in run.points)
    return "\n".join(["{", *lines, ' "points": [', points, " ]", "}", ""]).encode()


def _point(point: Point) -> dict[str, Any]:
    plain = ["measurand", "where", "unit", "value", "reference", "error", "limits"]
    plain += ["within_limits", "conformity", "status", "uc", "k", "U", "dof"]
    numbers = ("distribution", "limit", "divisor", "sensitivity", "contribution", "counted")
    return {name: getattr(point, name) for name in plain} | {
        "note": Text.join(point.notes).en or None,
        "reported": {name: getattr(point.reported, name) for name in point.reported.__slots__},
        "budget": [
            {"name": line.name} | {name: getattr(line, name) for name in numbers}
            for line in point.budget
        ],
    }


def write_files(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    """Gives the paths written. A file that is open elsewhere gets a numbered neighbour instead."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return [_write(folder / name, content) for name, content in files.items()]
    except OSError as error:
        raise CalbenchError(
            f"Cannot write into {folder}: {error.strerror}. The run is safe in the lab: make room "
            "or choose another folder, then use `calbench report`.",
            f"无法写入 {folder}：{error.strerror}。校准记录已保存在实验室中："
            "请腾出空间或另选文件夹，再运行 `calbench report`。",
        ) from error


def _write(path: Path, content: bytes) -> Path:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        try:
            return partial.replace(path)
        except PermissionError:  # Excel holds it, on Windows
            neighbours = (path.with_stem(f"{path.stem} ({number})") for number in count(2))
            return partial.replace(next(other for other in neighbours if not other.exists()))
    finally:
        partial.unlink(missing_ok=True)
