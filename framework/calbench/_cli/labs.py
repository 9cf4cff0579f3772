"""Commands that make a lab and list its plugins."""

from pathlib import Path
from typing import Annotated

import typer

from calbench._cli.arguments import load_plugins, open_lab
from calbench._cli.screen import say, table, warn
from calbench._text import Text


def init(
    lab: Annotated[Path, typer.Argument(metavar="LAB", help="The new folder. 新建的文件夹。")],
    example: Annotated[
        bool, typer.Option("--example", help="With standards and jobs. 含示例标准器和任务。")
    ] = False,
) -> None:
    """Make a lab. 新建实验室。"""
    from calbench._lab.new_lab import create_lab

    if (lab / "lab.toml").exists():
        open_lab(lab)  # a lab of a newer version is refused, untouched
    for path in create_lab(lab, load_plugins().device_types.values() if example else ()):
        say(str(path))


def plugins() -> None:
    """List the device types. 列出被校设备类型。"""
    from calbench._testing.rehearsal import rehearse

    device_types = load_plugins().device_types
    table(
        [
            Text("Plugin", "插件"),
            Text("Device", "设备"),
            Text("Specification", "校准规范"),
            Text("Items", "项目"),
        ],
        [
            [id, kind.name, kind.specification.designation, ", ".join(i.id for i in kind.items)]
            for id, kind in device_types.items()
        ],
    )
    for id, kind in device_types.items():
        if problem := rehearse(kind):
            failed = Text("The example job of {id} fails. {why}", "{id} 的示例任务无法执行。{why}")
            warn(failed.format(id=id, why=problem))
