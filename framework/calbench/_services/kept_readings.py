"""Readings files that came with no folder of their own, as from a browser.

A run names its folder, and reads it again when it is resumed. So the files are kept in the lab.
"""

import secrets
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from calbench._readings.duplicate_files import folded
from calbench._services.exporting import is_portable
from calbench._services.lab import OpenLab
from calbench._text import CalbenchError, InvalidInputError, Text, refuse

NamedFiles = Sequence[tuple[str, bytes]]
_REFUSED = Text("These files cannot be used:", "这些文件无法使用：")
_BAD_NAME = Text(
    "{name} is not a name that every system allows. Rename it",
    "{name} 不是各系统都允许的文件名，请改名",
)
_TWICE = Text("Two files are named {name}. Keep one", "有两个文件都名为 {name}，请只保留一个")


@contextmanager
def keep_readings(lab: OpenLab, files: NamedFiles) -> Iterator[Path]:
    """A new folder in LAB/readings with these files. It is removed again if the block fails."""
    files = [(name, content) for name, content in files if not name.startswith(".")]
    refuse(_REFUSED, _check_names([name for name, _ in files]), InvalidInputError)
    label = f"{lab.journal.clock():%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"
    folder = lab.folder.root / "readings" / label
    try:
        _write(folder, files)
        yield folder
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise


def _check_names(names: Sequence[str]) -> Iterator[Text]:
    yield from (_BAD_NAME.format(name=n) for n in names if "/" in n or not is_portable(n))
    counts = Counter(map(folded, names))
    yield from (_TWICE.format(name=name) for name, count in counts.items() if count > 1)


def _write(folder: Path, files: NamedFiles) -> None:
    try:
        folder.mkdir(parents=True)
        for name, content in files:
            (folder / name).write_bytes(content)
    except OSError as error:
        raise CalbenchError(
            "Cannot write into {folder}: {why}. Make room there, and start again.",
            "无法写入 {folder}：{why}。请腾出空间后重新开始。",
            code="file_unwritable",
            folder=folder.parent,
            why=error.strerror,
        ) from error
