"""Arguments that several commands take. Commands import heavy modules inside their functions."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calbench._cli.screen import choose_language, warn

if TYPE_CHECKING:
    from calbench._plugins.registry import Plugins
    from calbench._services.lab import Lab, OpenLab

JobFile = Annotated[Path, typer.Argument(metavar="JOB", help="The job's file. 任务文件。")]
RunId = Annotated[str, typer.Argument(metavar="RUN", help="The run's id. 校准记录编号。")]
LabFolder = Annotated[
    Path | None,
    typer.Option(
        "--lab",
        metavar="LAB",
        envvar="CALBENCH_LAB",
        help="The lab's folder; by default this folder, or ./lab. 实验室文件夹。",
    ),
]
OutFolder = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="By default LAB/out/RUN. 输出文件夹。"),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON. 以 JSON 输出。")]
Pdf = Annotated[bool, typer.Option("--pdf", help="Also write PDFs, by LibreOffice. 同时生成 PDF。")]


def open_lab(folder: Path | None) -> "Lab":
    """The lab's folder alone, for commands that must work without its database."""
    from calbench._services.lab import open_folder

    lab, warning = open_folder(find_lab(folder))
    if warning:
        warn(warning)
    return lab


def choose_folder(folder: Path | None) -> Path:
    return folder or Path("." if Path("lab.toml").exists() else "lab")


def find_lab(folder: Path | None) -> Path:
    """The lab's folder. From here on, the command speaks its language."""
    from calbench._services.lab import open_bench

    bench = open_bench(choose_folder(folder))
    choose_language("lab", bench.settings.language)
    return bench.root


@contextmanager
def opened(folder: Path | None) -> Iterator["OpenLab"]:
    """The lab with its database and the installed plugins, for the services."""
    from calbench._services import lab as labs

    with labs.open_lab(find_lab(folder), load_plugins()) as lab:
        if warning := lab.storage_warning:
            warn(warning)
        yield lab


def load_plugins() -> "Plugins":
    """The installed plugins, after a warning for each that is broken."""
    from calbench._plugins.registry import installed

    plugins = installed()
    _ = plugins.drivers, plugins.file_readers
    for problem in plugins.problems:
        warn(problem)
    return plugins


def print_json(value: object) -> None:
    # ASCII, so that it means the same in any console's code page.
    print(json.dumps(value, indent=1, default=str))
