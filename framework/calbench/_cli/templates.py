"""Commands for a lab's own templates."""

import typer

from calbench._cli.arguments import LabFolder, load_plugins, open_lab
from calbench._cli.screen import say
from calbench._text import Text

app = typer.Typer(
    help="Copy and check the workbooks' templates. 复制和检查工作簿模板。",
    no_args_is_help=True,
    rich_markup_mode=None,
)
_KEPT = Text("{path} is there already: kept.", "{path} 已存在，未覆盖。")


@app.command()
def copy(lab: LabFolder = None) -> None:
    """Copy the built-in templates into the lab, to edit. 将内置模板复制到实验室以便修改。"""
    from calbench._services.templates import copy_templates

    for path, new in copy_templates(open_lab(lab), load_plugins()):
        say(str(path) if new else _KEPT.format(path=path))


@app.command()
def check(lab: LabFolder = None) -> None:
    """Find what is wrong with the templates. 检查模板。"""
    from calbench._services.templates import check_templates

    folder, plugins = open_lab(lab), load_plugins()
    for note in check_templates(folder, plugins):
        say(note)
    done = Text("The templates for {ids} are in order.", "{ids} 的模板检查通过。")
    say(done.format(ids=", ".join(plugins.device_types)), "green")
