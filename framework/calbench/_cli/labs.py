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
    database: Annotated[
        str, typer.Option(metavar="URL", help="Join the lab on PostgreSQL. 加入已有的实验室。")
    ] = "",
) -> None:
    """Make a lab. 新建实验室。"""
    from calbench._services.lab import join_lab, make_lab

    made = join_lab(lab, database) if database else []
    if example or not database:
        made += make_lab(lab, load_plugins().device_types.values() if example else ())
    for path in made:
        say(str(path))
