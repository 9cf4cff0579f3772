"""`calbench init`."""

from pathlib import Path
from typing import Annotated

import typer

from calbench._cli.arguments import load_plugins
from calbench._cli.screen import say


def init(
    lab: Annotated[Path, typer.Argument(metavar="LAB", help="The new folder. 新建的文件夹。")],
    example: Annotated[
        bool, typer.Option("--example", help="With standards and jobs. 含示例标准器和任务。")
    ] = False,
) -> None:
    """Make a lab. 新建实验室。"""
    from calbench._services.lab import make_lab

    for path in make_lab(lab, load_plugins().device_types.values() if example else ()):
        say(str(path))
