"""A new plugin's package, from the files in `template`."""

import re
import unicodedata
from collections.abc import Collection
from pathlib import Path
from string import Template

from calbench._text import InvalidInputError

_TEMPLATE = Path(__file__).parent / "template"
# calbench's own packages, and the file names that Windows forbids.
_RESERVED = re.compile(r"instruments|templates|con|prn|aux|nul|(com|lpt)\d")


def as_id(name: str) -> str:
    """Convert a name to an id: `DC-voltmeter` becomes `dc_voltmeter`."""
    return re.sub(r"[\s._-]+", "_", unicodedata.normalize("NFKC", name).lower()).strip("_")


def plugin_id(name: str) -> str:
    """The id for a new plugin of this name."""
    id = as_id(name)
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", id):
        raise InvalidInputError(
            f"{name!r} cannot name a plugin. Begin with a letter from a to z, and use up to 40 "
            "such letters, digits and underscores, as in dc_voltmeter. The name that people "
            "read goes into the plugin, in both languages.",
            f"{name!r} 不能用作插件名称。请以英文字母开头，只用英文字母、数字和下划线，"
            "不超过 40 个字符，如 dc_voltmeter。中文名称可在插件中填写。",
        )
    if _RESERVED.fullmatch(id):
        raise InvalidInputError(
            f"The name {id} is reserved. Choose another, such as my_{id}.",
            f"{id} 是保留名称。请另选名称，如 my_{id}。",
        )
    return id


def write_package(id: str, folder: Path, *, taken: Collection[str]) -> list[Path]:
    """Write the package and return its files. No existing file is overwritten."""
    if id in taken:
        raise InvalidInputError(
            f"A plugin {id} is installed already. Choose another name, such as my_{id}.",
            f"已安装了名为 {id} 的插件。请另选名称，如 my_{id}。",
        )
    names = {"id": id, "package": f"calbench_{id}", "project": f"calbench-{id.replace('_', '-')}"}
    files = {}
    for source in sorted(_TEMPLATE.rglob("*.in")):
        name = source.relative_to(_TEMPLATE).with_suffix("").as_posix()
        name = name.replace("package", names["package"], 1).replace("test_ID", f"test_{id}")
        files[folder / name] = Template(source.read_text(encoding="utf-8")).substitute(names)
    if there := [path for path in files if path.exists()]:
        raise InvalidInputError(
            f"{there[0]} exists already, and nothing was changed. Choose an empty folder.",
            f"{there[0]} 已存在，未作任何改动。请另选一个空文件夹。",
        )
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    return list(files)
