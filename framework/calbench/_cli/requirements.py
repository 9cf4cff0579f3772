"""`calbench lab requirements`: list and check the lab's sets of limits."""

from typing import TYPE_CHECKING, Annotated

import typer

from calbench._cli.arguments import AsJson, LabFolder, opened, print_json
from calbench._cli.screen import say, table, warn
from calbench._text import Text

if TYPE_CHECKING:
    from calbench._services.requirements import Listed

_HEADS = (Text("Id", "编号"), Text("Plugin", "插件"), Text("Name", "名称"), Text("Source", "来源"))
_NONE = Text(
    "The lab has no requirements yet. Add them under Administration, or as requirements/ID.toml.",
    "实验室还没有技术要求。可在“管理”页面中添加，或编写 requirements/编号.toml。",
)


def requirements(
    id: Annotated[
        str, typer.Argument(metavar="[ID]", help="Show this set's limits. 显示该技术要求的限值。")
    ] = "",
    folder: LabFolder = None,
    as_json: AsJson = False,
) -> None:
    """List and check the lab's sets of limits. 列出并检查实验室的技术要求。"""
    from calbench._services.requirements import list_requirements

    with opened(folder) as lab:
        listed = list_requirements(lab.folder, lab.plugins, id)
    if as_json:
        print_json([_to_json(each) for each in listed])
    elif listed:
        _show(listed, with_limits=bool(id))
    else:
        say(_NONE)
    for problem in (problems := [text for each in listed for text in each.problems]):
        warn(problem)
    if problems:
        raise typer.Exit(1)


def _show(listed: "list[Listed]", *, with_limits: bool) -> None:
    from calbench._services.requirements import HEADS

    table(_HEADS, [[e.id, it.plugin, it.title, it.source] for e in listed if (it := e.stated)])
    for name, rows in listed[0].tables if with_limits else ():
        say(name, "cyan")
        table(HEADS, rows)


def _to_json(listed: "Listed") -> dict[str, object]:
    stated = listed.stated.model_dump(mode="json", exclude_defaults=True) if listed.stated else {}
    return {"id": listed.id, **stated, "problems": [each.en for each in listed.problems]}
