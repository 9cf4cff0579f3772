"""Arguments that several commands take. Commands import heavy modules inside their functions."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calbench._cli.screen import choose_language, warn

if TYPE_CHECKING:
    from calbench._lab.folder import Lab
    from calbench._plugins.registry import Plugins
    from calbench._store.journal import Journal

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
    from calbench._lab.folder import Lab

    lab = Lab.open(folder or Path("." if Path("lab.toml").exists() else "lab"))
    choose_language("lab", lab.settings.language)
    return lab


@contextmanager
def open_journal(folder: Path | None) -> Iterator[tuple["Lab", "Journal"]]:
    from calbench._store.journal import Journal
    from calbench._store.sqlite_file import share_warning

    lab = open_lab(folder)
    with Journal.open(lab) as journal:
        if warning := share_warning(journal.engine):
            warn(warning)
        yield lab, journal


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
