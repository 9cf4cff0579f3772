"""Reading a TOML file, and checking it against its model."""

import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError, create_model, field_validator

from calbench._lab.decoding import decode, read_bytes
from calbench._lab.limits import text_problems
from calbench._lab.model_errors import explain, nearest
from calbench._lab.problems import Problem, refuse_problems
from calbench._lab.toml_repair import (
    DEEPEST,
    MOST_KEYS,
    BackslashError,
    CommaError,
    SizeError,
    loads,
)
from calbench._text import CalbenchError, Text, refuse

__all__ = ["nearest", "problems_of", "read_toml", "validate"]

M = TypeVar("M", bound=BaseModel)

LARGEST_TOML_MB = 2

_BACKSLASH = Text(
    "Between double quotes a backslash starts an escape. Put a Windows path in single quotes, "
    "as in 'C:\\lab\\records'.",
    "双引号内的反斜杠表示转义。Windows 路径请用单引号，例如 'C:\\lab\\records'。",
)
_COMMA = Text(
    "A comma between digits could be part of one number. Write numbers without commas, and put a "
    "space after each comma of the list: [0.15, 1000].",
    "数字之间的逗号可能是同一个数的一部分。数值中请勿使用逗号，并在列表的每个逗号后加空格，"
    "例如 [0.15, 1000]。",
)
_SIZE = Text(
    f"Keys and lists may be nested {DEEPEST} deep, and a file may have {MOST_KEYS:,} of them. "
    "Check that it is the right file.",
    f"键和列表最多嵌套 {DEEPEST} 层，每个文件最多 {MOST_KEYS} 个。请检查文件是否正确。",
)
# By the words of tomllib's own message; the first that matches.
_CURES = {
    r"Unescaped|hex value|Escaped character": _BACKSLASH,
    r"overwrite|twice|Duplicate|redefine|mutate": Text(
        "This key or table is given twice. Keep one.", "此键或表重复出现。请只保留一个。"
    ),
    r"Illegal character|Unterminated|invalid character|Expected \"'": Text(
        "The text has no closing quote on its line. Add one.", "文字在本行缺少结束引号。请补上。"
    ),
    r"Unclosed": Text(
        "A list or table here or just above lacks a comma or its closing bracket.",
        "此处或上方的列表或表缺少逗号或右括号。",
    ),
    r"Invalid value": Text(
        'Give a value after "=", with text in quotes: name = "Example".',
        '请在“=”后给出值，文字须加引号，例如 name = "示例"。',
    ),
    r"": Text(
        'Each line is key = value, a [table] or a # comment. Text goes in quotes: key = "text".',
        '每行应为“键 = 值”、[表名] 或以 # 开头的注释。文字须加引号，例如 name = "示例"。',
    ),
}


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file, in whatever encoding and with whatever keyboard it was written."""
    tables = _parse(path, decode(str(path), read_bytes(path, LARGEST_TOML_MB)))
    refuse_problems(_needs_correcting(str(path)), text_problems(tables))
    return tables


def _needs_correcting(file: str) -> Text:
    return Text(f"{file} needs correcting:", f"{file} 需要修改：")


def _parse(path: Path, text: str) -> dict[str, Any]:
    lines = text.rstrip().split("\n")
    try:
        return loads(text)
    except BackslashError as error:
        line, cure = error.args[0], _BACKSLASH
    except CommaError as error:
        line, cure = error.args[0], _COMMA
    except SizeError as error:
        line, cure = error.args[0], _SIZE
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = min(int(place[1]), len(lines)) if place else len(lines)
        cure = next(cure for words, cure in _CURES.items() if re.search(words, str(error)))
        if '\\"' in lines[line - 1]:
            cure = _BACKSLASH
    found = lines[line - 1].strip()[:120]
    raise CalbenchError(
        f"{path}, line {line} cannot be read: {found}\n{cure.en}",
        f"{path} 第 {line} 行无法读取：{found}\n{cure.zh}",
    )


def validate(model: type[M], data: object, *, file: str, prefix: tuple[str, ...] = ()) -> M:
    """The data as its model, or one error that lists all that is wrong with it.

    `prefix` is the table of the file that `data` came from, such as ("options",).
    """
    try:
        return model.model_validate(data)
    except (ValidationError, CalbenchError):
        problems = _model_problems(model, data, prefix)
    refuse(_needs_correcting(file), (problem.text for problem in problems))
    raise AssertionError("a failed validation has at least one problem")


def problems_of(model: type[BaseModel], data: object, prefix: tuple[str, ...]) -> list[Problem]:
    """All that is wrong with what was typed into a form, each with its key."""
    return list(text_problems(data, prefix)) or _model_problems(model, data, prefix)


def _model_problems(model: type[BaseModel], data: object, prefix: tuple[str, ...]) -> list[Problem]:
    try:
        _collecting(model).model_validate(data)
    except ValidationError as error:
        return explain(model, data, error.errors(), prefix)
    except CalbenchError as error:
        return [Problem((*prefix, *_key_at_fault(model, data)), error.text)]
    return []


@cache
def _collecting(model: type[BaseModel]) -> type[BaseModel]:
    """The model, but a field's CalbenchError is listed under its key, and the checks go on."""

    def collect(value: object, check: Callable[[object], object]) -> object:
        try:
            return check(value)
        except CalbenchError as error:
            raise ValueError(error) from None  # pydantic collects only ValueErrors

    validators: dict[str, Any] = {"collect_refusals": field_validator("*", mode="wrap")(collect)}
    return create_model(model.__name__, __base__=model, __validators__=validators)


def _key_at_fault(model: type[BaseModel], data: object) -> tuple[str, ...]:
    """Where a whole table is refused: the one key without which it is sound, if there is one."""
    if not isinstance(data, Mapping):
        return ()
    curing = []
    for key in data:
        with suppress(ValidationError, CalbenchError):
            model.model_validate({other: data[other] for other in data if other != key})
            curing.append(key)
    return tuple(curing) if len(curing) == 1 else ()


def unknown(place: str, word: str, known: Iterable[str]) -> Text:
    """The problem of a name that is not among those allowed, after its place."""
    return Problem((place,), not_among(word, known)).text


def not_among(word: str, known: Iterable[str]) -> Text:
    known = list(known)
    return Text(
        "{word!r} is not known. Allowed: {known}.{hint}", "无法识别 {word!r}。可选：{known}。{hint}"
    ).format(word=word, known=", ".join(known) or "—", hint=nearest(word, known))
