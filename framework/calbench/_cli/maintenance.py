"""Commands that verify, back up, restore and move a lab's records."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calbench._cli.arguments import LabFolder, open_journal, open_lab
from calbench._cli.screen import say, warn
from calbench._text import CalbenchError, Text, refuse

if TYPE_CHECKING:
    from calbench._store.verification import Findings

Archive = Annotated[Path, typer.Argument(metavar="FILE", help="The zip file. 备份文件。")]
_ALTERED = Text("The lab's records are not as they were written:", "实验室的记录与写入时不一致：")


def verify(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Was it issued? 要核对的文件。")
    ] = None,
    lab: LabFolder = None,
    head: Annotated[
        str, typer.Option("--head", metavar="HEAD", help="One noted earlier. 以前抄录的总账摘要。")
    ] = "",
) -> None:
    """Check that no record has changed. 核查记录是否被改动。"""
    from calbench._cli.review_summary import SUPERSEDED
    from calbench._store import verification
    from calbench._store.journal import digest_of

    with open_journal(lab) as (_, journal):
        digest = digest_of(_existing(file).read_bytes()) if file else ""
        found = verification.verify(journal, head)
    _conclude(found)
    if not file:
        return
    if not (issued := found.issued.get(digest)):
        raise CalbenchError(
            f"{file} is NOT a file that this lab issued. Saving a workbook again changes it, even "
            "with no edit; `calbench certificate NUMBER` gives the issued one.",
            f"{file} 不是本实验室签发的文件。工作簿只要重新保存就会改变，即使没有编辑；"
            "签发的原件可用 `calbench certificate 证书编号` 取回。",
        )
    text = Text(
        "{file} is the {it.name} issued with certificate {it.certificate}.",
        "{file} 是随证书 {it.certificate} 签发的 {it.name}。",
    )
    say(text.format(file=file, it=issued), "green")
    if issued.replaced_by:
        warn(SUPERSEDED.format(old=issued.certificate, new=issued.replaced_by))


def backup(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="By default in LAB/backups. 备份文件。"),
    ] = None,
    lab: LabFolder = None,
) -> None:
    """Write the whole lab to a zip file. 备份整个实验室。"""
    from calbench._store.backups import back_up

    with open_journal(lab) as (opened, journal):
        path = file or opened.root / "backups"
        if file is None or path.is_dir():
            path /= f"calbench-{journal.clock():%Y%m%d-%H%M%S}.zip"
        found = back_up(opened, journal, path)
    say(Text(f"Backed up to {path}", f"已备份到 {path}"))
    _conclude(found)


def restore(
    file: Archive,
    lab: Annotated[Path, typer.Argument(metavar="LAB", help="A new folder. 新的文件夹。")],
) -> None:
    """Make a lab from a backup. 从备份恢复实验室。"""
    from calbench._store import backups

    found = backups.restore(_existing(file), lab)
    say(Text(f"Restored to {lab}", f"已恢复到 {lab}"))
    warn(
        Text(
            "It knows nothing issued since the backup, and would give those numbers again. "
            "If there were any, change policy.certificate_number in lab.toml before issuing.",
            "备份之后签发的证书不在其中，其编号会被再次使用。"
            "如有此类证书，请先修改 lab.toml 中的 policy.certificate_number 再签发。",
        )
    )
    _overridden()
    _conclude(found)


def move_database(
    url: Annotated[
        str, typer.Argument(metavar="URL", help="postgresql://user@host/name. 空的数据库。")
    ],
    lab: LabFolder = None,
) -> None:
    """Move the records from SQLite to PostgreSQL. 把记录迁移到 PostgreSQL。"""
    from calbench._store import transfer
    from calbench._store.database import server
    from calbench._store.failures import shown

    found = transfer.move_database(open_lab(lab), url)
    where = shown(server(url))
    say(
        Text(
            f"The records are on {where}, and lab.toml says so. journal.sqlite takes no more.",
            f"记录已迁移到 {where}，lab.toml 已相应修改。journal.sqlite 不再接受写入。",
        )
    )
    _conclude(found)


def _existing(file: Path) -> Path:
    if not file.is_file():
        raise CalbenchError(
            f"There is no file {file}. Check its name.", f"找不到文件 {file}，请核对文件名。"
        )
    return file


def _overridden() -> None:
    if os.environ.get("CALBENCH_DATABASE"):
        warn(
            Text(
                "CALBENCH_DATABASE is set. Unset it to use the restored records.",
                "已设置 CALBENCH_DATABASE。请先取消，否则命令不会使用恢复出的记录。",
            )
        )


def _conclude(found: "Findings") -> None:
    refuse(_ALTERED, found.problems)
    text = Text(
        "Nothing has changed in the stored records. "
        "Runs: {it.runs}; certificates: {it.certificates}.\n"
        "Head, to be noted down elsewhere: {it.head}",
        "记录未被改动。共 {it.runs} 次校准，{it.certificates} 份证书。\n"
        "总账摘要（请另行抄录保存）：{it.head}",
    )
    say(text.format(it=found), "green")
