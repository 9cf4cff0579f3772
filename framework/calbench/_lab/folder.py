"""The lab folder: `lab.toml`, `standards/`, `methods/<plugin>.toml` and `requirements/`."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calbench._declare.standards import Standard
from calbench._lab.requirements import Requirements
from calbench._lab.settings import Method, Settings
from calbench._lab.toml_files import read_toml, validate
from calbench._text import CalbenchError, Cure, InvalidInputError, NotFoundError, Text

FORMAT = 1
_TWICE = Text(
    "The standard {id} is in both {first} and {second}. Keep one.",
    "标准器 {id} 同时出现在 {first} 和 {second} 中，请只保留一处。",
)


@dataclass(frozen=True)
class Lab:
    """A lab's folder. Standards and methods are read afresh each time, as users edit them."""

    root: Path
    settings: Settings

    @classmethod
    def open(cls, root: Path) -> "Lab":
        path = root / "lab.toml"
        if not path.is_file():
            raise NotFoundError(
                "{root} is not a lab: it has no lab.toml. Name the lab with {name}, "
                "or make one with {make}.",
                "{root} 不是实验室文件夹：缺少 lab.toml。请用 {name} 指定，或用 {make} 新建。",
                root=root,
                name=Cure("give", "lab"),
                make=Cure("init", "LAB", example=True),
            )
        stated = read_toml(path)
        if isinstance(found := stated.get("format"), int) and found > FORMAT:
            raise CalbenchError(
                f"{path} has format {found}, from a newer calbench; this one knows format "
                f"{FORMAT}. Upgrade calbench. Nothing was changed.",
                f"{path} 的格式版本为 {found}，由更新的 calbench 写入；本版本只支持格式 {FORMAT}。"
                "请升级 calbench。实验室未作任何改动。",
                code="newer_format",
            )
        return cls(root.resolve(), validate(Settings, stated, file=str(path)))

    @property
    def templates(self) -> Path:
        return self.root / "templates"

    def method_path(self, plugin: str) -> Path:
        return self.root / "methods" / f"{plugin}.toml"

    def method(self, plugin: str) -> Method:
        path = self.method_path(plugin)
        return validate(Method, read_toml(path), file=str(path)) if path.exists() else Method()

    def list_requirements(self) -> dict[str, Path]:
        """The file of each set of limits, by its id."""
        return {path.stem: path for path in sorted(self.root.glob("requirements/[!.~]*.toml"))}

    def read_requirements(self, id: str) -> Requirements:
        path = self.list_requirements()[id]
        return validate(Requirements, read_toml(path), file=str(path))

    def standards(self) -> dict[str, tuple[Standard, Path]]:
        """Each standard, and the file that it is in, by id."""
        found: dict[str, tuple[Standard, Path]] = {}
        problems: list[Text] = []
        for path in sorted(self.root.glob("standards/*.[tT][oO][mM][lL]")):
            for id, stated in read_toml(path).items():
                if id in found:
                    problems.append(_TWICE.format(id=id, first=found[id][1], second=path))
                try:
                    found[id] = _standard(id, stated, path), path
                except CalbenchError as error:
                    problems.append(error.text)
        if problems:
            raise InvalidInputError(Text.join(problems, "\n", "\n"))
        return found


def is_id(name: str) -> bool:
    """Whether it can name a standard or a set of limits."""
    return bool(re.fullmatch(r"\w[\w+-]*", name))


def check_id(id: str, stated: object) -> Text | None:
    """Why this entry of a file of standards is not a standard, if it is not."""
    if isinstance(stated, dict) and is_id(id):
        return None
    return Text(
        f"{id!r} is not a standard. Begin each with its id in brackets, "
        "such as [meter-1]: letters, digits, - and _ only.",
        f"{id!r} 不是标准器。每个标准器以方括号内的编号开头，"
        "如 [meter-1]，编号只能含字母、数字、- 和 _。",
    )


def _standard(id: str, stated: Any, path: Path) -> Standard:
    if wrong := check_id(id, stated):
        raise InvalidInputError(Text.join([Text.same(str(path)), wrong], ": ", "："))
    return validate(Standard, stated | {"id": id}, file=str(path), prefix=(id,))
