"""Build a form's fields from a pydantic model, and turn typed text back into the model's data."""

import json
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from enum import Enum
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from calbench._declare.options import wording
from calbench._lab.model_errors import list_types
from calbench._lab.number_lists import split_numbers
from calbench._lab.problems import Keys, Problem
from calbench._numerals import narrow
from calbench._text import CalbenchError, InvalidInputError, Text

Kind = Literal["text", "number", "date", "flag", "choice", "choices", "list", "numbers", "toml"]
Typed = dict[str, list[str]]
"""What is in a form's fields, by name."""

FILL_IN = Text("Fill this in.", "请填写此项。")
_YES_NO = {"true": Text("Yes", "是"), "false": Text("No", "否")}
_CHOOSE = Text("Choose from these.", "请选择。")
_PLAIN_KINDS: dict[Kind, tuple[type, ...]] = {
    "flag": (bool,),
    "date": (date,),
    "number": (int, float),
    "text": (str,),
}
_LIST_KINDS: dict[Kind, Kind] = {"choice": "choices", "number": "numbers", "text": "list"}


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
            return [_write_toml(value)]
        return list(map(in_words, value)) if self.kind == "choices" else [in_words(value)]

    def read(self, typed: Sequence[str]) -> Any:
        """The data for the model; None where that is to take its default."""
        if self.kind == "flag":
            return bool(typed)
        if self.kind == "choices" and (typed or self.default):
            return list(map(self._parse, typed))
        if typed and typed[0].strip():
            return self._parse(typed[0])
        if self.required:
            raise InvalidInputError(_CHOOSE if self.choices else FILL_IN)
        return None

    def _parse(self, typed: str) -> Any:
        match self.kind:
            case "number" | "date":
                return narrow(typed)
            case "numbers":
                return split_numbers(narrow(typed))
            case "list":
                return [each.strip() for each in re.split(r"[,;，；、\t]", typed) if each.strip()]
            case "toml":
                return _parse_toml(typed)
        return self.choices[typed][0] if typed in self.choices else typed


def _parse_toml(typed: str) -> Any:
    try:
        return tomllib.loads(f"value = {typed}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        raise InvalidInputError(
            'Write it as in a job file, such as [1, 2] or { name = "A" }.',
            '请按任务文件的写法填写，例如 [1, 2] 或 { name = "A" }。',
        ) from None


def fields_of(
    model: type[BaseModel], prefix: str, words: Mapping[str, Text] | None = None
) -> Iterator[Field]:
    """The model's fields, and those of the tables in it. `words` has the wording of choices."""
    labels, words = wording(model), words or {}
    for key, info in model.model_fields.items():
        name, types = prefix + (info.alias or key), list_types(info.annotation)
        default = None
        if not info.is_required():
            default = info.get_default(call_default_factory=True, validated_data={})
        if (
            len(types) == 1
            and _is_subclass(types[0], BaseModel)
            and (default or info.is_required())
        ):
            yield from fields_of(types[0], f"{name}.", words)
            continue
        kind, values = _choose_kind(types)
        if kind == "flag" and default is None:  # "not stated" is a third answer, or is no answer
            kind, values = "choice", [True, False]
        known = {**_YES_NO, **words}
        choices = {
            (s := in_words(v)): (v, labels.get(f"{key}={s}") or known.get(s, Text.same(s)))
            for v in values
        }
        yield Field(name, labels[key], kind, info.is_required(), default, choices)


def spell_all(fields: Iterable[Field], data: Mapping[str, Any]) -> Typed:
    """A form filled in from nested data; a choice that the data omits shows its default."""
    typed = {}
    for each in fields:
        value: Any = data
        for key in each.name.split("."):
            value = value.get(key) if isinstance(value, Mapping) else None
        ticked = each.kind in ("flag", "choice", "choices")
        typed[each.name] = each.spell(each.default if value is None and ticked else value)
    return typed


def read_all(fields: Iterable[Field], typed: Typed) -> tuple[dict[str, Any], dict[str, Text]]:
    """The form's data as nested tables, and the problem of each field that cannot be read."""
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


def place_problems(fields: Sequence[Field], problems: Iterable[Problem]) -> dict[str, Text]:
    """What to say beside each field at fault; under "", what belongs to no field."""
    placed: dict[str, list[Text]] = {}
    for problem in problems:
        found = next((each.name for each in fields if each.holds(problem.keys)), "")
        placed.setdefault(found, []).append(capitalise(problem.words))
    return {name: Text.join(dict.fromkeys(texts), "\n", "\n") for name, texts in placed.items()}


def capitalise(text: Text) -> Text:
    return replace(text, en=text.en[:1].upper() + text.en[1:])


def in_words(value: Any) -> str:
    """Plain data as it is typed."""
    if isinstance(value, list):
        return ", ".join(map(in_words, value))
    return value if isinstance(value, str) else _write_toml(value).removesuffix(".0")


def _is_subclass(annotation: Any, kind: type) -> bool:
    return (
        not get_origin(annotation) and isinstance(annotation, type) and issubclass(annotation, kind)
    )


def _choose_kind(types: Sequence[Any]) -> tuple[Kind, list[Any]]:
    if all(get_origin(each) is Literal or _is_subclass(each, Enum) for each in types):
        return "choice", [to_jsonable_python(v) for each in types for v in get_args(each) or each]
    for kind, allowed in _PLAIN_KINDS.items():
        if all(each in allowed for each in types):
            return kind, []
    if len(types) == 1 and (entries := _list_entry_types(types[0])):
        inner, values = _choose_kind(entries)
        if inner in _LIST_KINDS:
            return _LIST_KINDS[inner], values
    return "toml", []


def _list_entry_types(annotation: Any) -> list[Any]:
    """The types of a list's entries; none if the annotation is not a list."""
    if get_origin(annotation) not in (tuple, list, set, frozenset, Sequence):
        return []
    return [each for entry in get_args(annotation) if entry != ... for each in list_types(entry)]


def _write_toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{_write_toml(key)} = {_write_toml(each)}"
            for key, each in value.items()
            if each is not None
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_write_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)
