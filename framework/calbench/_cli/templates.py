"""Commands for a lab's own templates."""

import typer

from calbench._cli.arguments import LabFolder, load_plugins, open_lab
from calbench._cli.screen import say
from calbench._text import Text, refuse

app = typer.Typer(
    help="Copy and check the workbooks' templates. 复制和检查工作簿模板。",
    no_args_is_help=True,
    rich_markup_mode=None,
)
_DEFAULTS = Text("{path}: default tables serve for {ids}.", "{path}：{ids} 使用默认表。")


@app.command()
def copy(lab: LabFolder = None) -> None:
    """Copy the built-in templates into the lab, to edit. 将内置模板复制到实验室以便修改。"""
    from calbench._export.xlsx.template import BUILT_IN, KINDS

    folder = open_lab(lab).templates
    homes = {folder / id: kind.templates for id, kind in load_plugins().device_types.items()}
    for target, home in {folder: BUILT_IN, **homes}.items():
        for name in (f"{kind}.xlsx" for kind in KINDS):
            if home is None or not (home / name).is_file():
                continue
            if (path := target / name).exists():
                say(
                    Text("{path} is there already: kept.", "{path} 已存在，未覆盖。").format(
                        path=path
                    )
                )
                continue
            target.mkdir(parents=True, exist_ok=True)
            partial = target / f".{name}.partial"
            partial.write_bytes((home / name).read_bytes())
            say(str(partial.replace(path)))


@app.command()
def check(lab: LabFolder = None) -> None:
    """Find what is wrong with the templates. 检查模板。"""
    from calbench._execute.output import template_folders
    from calbench._export import xlsx
    from calbench._export.xlsx.checking import strays
    from calbench._plan.snapshots import item_entry

    opened, plugins = open_lab(lab), load_plugins()
    problems = list(strays(opened.templates, plugins.device_types))
    for id, kind in plugins.device_types.items():
        items = [item_entry(item) for item in kind.items]
        folders = template_folders(opened, plugins, id)
        problems += (found := xlsx.check(folders, id, items))
        for name, ids in () if found else xlsx.unplaced(folders, id, items).items():
            if ids:
                say(_DEFAULTS.format(path=f"{id}/{name}.xlsx", ids=", ".join(ids)))
    refuse(Text("The templates need mending:", "模板需要修改："), problems)
    done = Text("The templates for {ids} are in order.", "{ids} 的模板检查通过。")
    say(done.format(ids=", ".join(plugins.device_types)), "green")
