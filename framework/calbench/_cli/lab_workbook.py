"""`calbench lab export` and `calbench lab import`: the lab's data in Excel."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calbench._cli.arguments import LabFolder, opened
from calbench._cli.login import User, identify_author
from calbench._cli.screen import say, table, warn
from calbench._text import InvalidInputError, Text, refuse

if TYPE_CHECKING:
    from calbench._services.lab_workbook import Import

File = Annotated[Path, typer.Argument(metavar="FILE", help="An .xlsx workbook. Excel 工作簿。")]
DeviceTypes = Annotated[
    list[str] | None,
    typer.Option(
        "--type", metavar="PLUGIN", help="Add rows for this device type. 加入此器具类型所需的行。"
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="HEAD=FIELD",
        help="What a ledger's column holds; no FIELD leaves it out. 指定台账中某列对应的字段。",
    ),
]
Yes = Annotated[bool, typer.Option("--yes", help="Save the changes. 保存修改。")]


def export_workbook(file: File, folder: LabFolder = None, device_types: DeviceTypes = None) -> None:
    """Write the lab's standards and methods to a workbook. 将标准器和方法导出为工作簿。"""
    from calbench._services import lab_workbook

    if file.suffix.lower() != ".xlsx":
        raise InvalidInputError(
            f"Name the file {file.stem}.xlsx.", f"文件名应为 {file.stem}.xlsx。"
        )
    with opened(folder) as lab:
        lab_workbook.save_workbook(file, lab_workbook.export_workbook(lab, device_types or ()))
    say(Text(f"Wrote {file}.", f"已写入 {file}。"), "green")


def import_workbook(
    file: File, folder: LabFolder = None, user: User = "", columns: Columns = None, yes: Yes = False
) -> None:
    """Show what a workbook or a ledger would change; --yes saves it. 预览或导入工作簿、台账。"""
    from calbench._services import lab_workbook

    chosen = {head: key for head, _, key in (each.partition("=") for each in columns or ())}
    with opened(folder) as lab:
        draft = lab_workbook.preview_import(
            lab, file.name, lab_workbook.load_workbook(file), chosen
        )
        _show_columns(draft)
        _show_changes(draft)
        heading = Text("Nothing was imported:", "未导入任何内容：")
        refuse(heading, [each.text for each in draft.problems])
        if not draft.changes and draft.confirmed:
            say(Text("Nothing to change.", "没有需要修改的内容。"))
        elif yes:
            lab_workbook.apply_import(lab, draft, by=identify_author(lab, user))
            say(Text("Imported.", "已导入。"), "green")
        else:
            say(
                Text(
                    "Nothing is saved yet. To save, add --yes.", "尚未保存。确认无误后请加 --yes。"
                )
            )


def _show_columns(draft: "Import") -> None:
    if draft.confirmed:
        return
    heads = [Text("Column", "台账中的列"), Text("Field", "对应字段"), Text("Such as", "内容示例")]
    left_out = Text("(left out)", "（不导入）")
    table(heads, [[each.head, each.field or left_out, each.sample] for each in draft.columns])
    say(
        Text(
            "Correct a column with --column HEAD=FIELD. They are remembered once you save.\n",
            "对应有误时，请用 --column 列名=字段 更正。保存后将记住此对应关系。\n",
        )
    )


def _show_changes(draft: "Import") -> None:
    if draft.changes:
        heads = [
            Text("Of", "对象"),
            Text("Field", "项目"),
            Text("Old", "原值"),
            Text("New", "新值"),
        ]
        table(heads, [[each.owner, each.field, each.old, each.new] for each in draft.changes])
    for warning in draft.warnings:
        warn(warning.text)
