"""A form's fields from a pydantic model, and the way from typed text back to the model's data."""

import json
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from calbench._declare.options import wording
from calbench._lab.number_lists import split_numbers
from calbench._lab.problems import Keys, Problem
from calbench._numerals import narrow
from calbench._text import CalbenchError, Text

Kind = Literal["text", "number", "date", "flag", "choice", "choices", "list", "numbers", "toml"]
Typed = dict[str, list[str]]
"""What is in a form's fields, by name."""

FILL_IN = Text("Fill this in.", "请填写此项。")
_YES_NO = {"true": Text("Yes", "是"), "false": Text("No", "否")}
_CHOOSE = Text("Choose from these.", "请选择。")


@dataclass(frozen=True)
class Field:
    """One input. Its `name` is the dotted key of a job file.

    choices: each value allowed, with its wording, by its spelling in the form.
    default: what the model takes if it is left blank.
    """

    name: str
    label: Text
    kind: Kind
    required: bool = False
    default: Any = None
    choices: Mapping[str, tuple[Any, Text]] = field(default_factory=dict)

    def holds(self, keys: Keys) -> bool:
        """Whether the value at these keys is this field's, or an entry of it."""
        own = tuple(self.name.split("."))
        return keys[: len(own)] == own

    def spell(self, value: Any) -> list[str]:
        """A value as it stands in the form."""
        value = to_jsonable_python(value)
        if value is None or (self.kind == "flag" and not value):
            return []
        if self.kind == "toml":
            return [_toml(value)]
        return list(map(in_words, value)) if self.kind == "choices" else [in_words(value)]

    def read(self, typed: Sequence[str]) -> Any:
        """The data for the model; None where that is to take its default."""
        if self.kind == "flag":
            return bool(typed)
        if self.kind in ("number", "numbers", "date"):
            typed = list(map(narrow, typed))
        chosen = [self.choices[each][0] if each in self.choices else each for each in typed]
        if self.kind == "choices" and (typed or self.default):
            return chosen
        if not typed or not typed[0].strip():
            if self.required:
                problem = _CHOOSE if self.choices else FILL_IN
                raise CalbenchError(problem.en, problem.zh)
            return None
        if self.kind == "numbers":
            return split_numbers(typed[0])
        if self.kind == "list":
            return [each.strip() for each in re.split(r"[,;，；、\t]", typed[0]) if each.strip()]
        if self.kind != "toml":
            return chosen[0]
        try:
            return tomllib.loads(f"value = {typed[0]}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            raise CalbenchError(
                'Write it as in a job file, such as [1, 2] or { name = "A" }.',
                '请按任务文件的写法填写，例如 [1, 2] 或 { name = "A" }。',
            ) from None


def fields_of(
    model: type[BaseModel], prefix: str, words: Mapping[str, Text] | None = None
) -> Iterator[Field]:
    """The model's fields, and those of the tables in it. `words` has the wording of choices."""
    labels, words = wording(model), words or {}
    for key, info in model.model_fields.items():
        name, types = prefix + (info.alias or key), _types(info.annotation)
        default = None
        if not info.is_required():
            default = info.get_default(call_default_factory=True, validated_data={})
        if len(types) == 1 and _is(types[0], BaseModel) and (default or info.is_required()):
            yield from fields_of(types[0], f"{name}.", words)
            continue
        kind, values = _kind(types)
        if kind == "flag" and default is None:  # "not stated" is a third answer, or is no answer
            kind, values = "choice", [True, False]
        known = {**_YES_NO, **words}
        choices = {
            (s := in_words(v)): (v, labels.get(f"{key}={s}") or known.get(s, Text.same(s)))
            for v in values
        }
        yield Field(name, labels[key], kind, info.is_required(), default, choices)


def spell_all(fields: Iterable[Field], data: Mapping[str, Any]) -> Typed:
    """A form filled in from nested data; where that is silent, a choice shows its default."""
    typed = {}
    for each in fields:
        value: Any = data
        for key in each.name.split("."):
            value = value.get(key) if isinstance(value, Mapping) else None
        ticked = each.kind in ("flag", "choice", "choices")
        typed[each.name] = each.spell(each.default if value is None and ticked else value)
    return typed


def read_all(fields: Iterable[Field], typed: Typed) -> tuple[dict[str, Any], dict[str, Text]]:
    """The nested data that a form states, and the problem of each field that states none."""
    data: dict[str, Any] = {}
    problems = {}
    for each in fields:
        *tables, key = each.name.split(".")
        table = data
        for name in tables:
            table = table.setdefault(name, {})
        try:
            if (value := each.read(typed.get(each.name, []))) is not None:
                table[key] = value
        except CalbenchError as error:
            problems[each.name] = error.text
    return data, problems


def beside(fields: Sequence[Field], problems: Iterable[Problem]) -> dict[str, Text]:
    """What to say beside each field at fault; under "", what belongs to no field."""
    placed: dict[str, list[Text]] = {}
    for problem in problems:
        found = next((each.name for each in fields if each.holds(problem.keys)), "")
        en, zh = problem.words.en, problem.words.zh
        placed.setdefault(found, []).append(Text(en[:1].upper() + en[1:], zh))
    return {name: Text.join(dict.fromkeys(texts), "\n", "\n") for name, texts in placed.items()}


def in_words(value: Any) -> str:
    """Plain data as it is typed."""
    if isinstance(value, list):
        return ", ".join(map(in_words, value))
    return value if isinstance(value, str) else _toml(value).removesuffix(".0")


def _types(annotation: Any) -> list[Any]:
    annotation = getattr(annotation, "__value__", annotation)
    if get_origin(annotation) is Annotated:
        return _types(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [each for option in get_args(annotation) for each in _types(option)]
    return [] if annotation in (NoneType, ...) else [annotation]


def _is(annotation: Any, kind: type) -> bool:
    return (
        not get_origin(annotation) and isinstance(annotation, type) and issubclass(annotation, kind)
    )


def _kind(types: Sequence[Any]) -> tuple[Kind, list[Any]]:
    if all(get_origin(each) is Literal or _is(each, Enum) for each in types):
        return "choice", [to_jsonable_python(v) for each in types for v in get_args(each) or each]
    plain: dict[Kind, set[type]] = {
        "flag": {bool},
        "date": {date},
        "number": {int, float},
        "text": {str},
    }
    for kind, allowed in plain.items():
        if all(each in tuple(allowed) for each in types):
            return kind, []
    if len(types) == 1 and get_origin(types[0]) in (tuple, list, set, frozenset, Sequence):
        inner, values = _kind([each for entry in get_args(types[0]) for each in _types(entry)])
        several: dict[Kind, Kind] = {"choice": "choices", "number": "numbers", "text": "list"}
        if get_args(types[0]) and inner in several:
            return several[inner], values
    return "toml", []


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{_toml(key)} = {_toml(each)}" for key, each in value.items() if each is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)
