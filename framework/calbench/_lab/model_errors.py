"""Explain pydantic's errors to the person who wrote the file."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from calbench._lab.job import Job
from calbench._lab.problems import Keys, Problem
from calbench._numerals import narrow
from calbench._text import CalbenchError, Text

_TABLE = Text("a table of keys and values", "由键和值组成的表")
_LIST = Text("a list in square brackets", "方括号括起的列表")
# By the first word of the error's type.
_KINDS = {
    "string": Text("text in quotes", "加引号的文字"),
    "float": Text("a number", "数值"),
    "finite": Text("a finite number", "有限的数值"),
    "int": Text("a whole number", "整数"),
    "bool": Text("true or false", "true 或 false"),
    "date": Text("a date such as 2026-12-21", "日期，例如 2026-12-21"),
    **dict.fromkeys(["model", "dict", "mapping", "dataclass"], _TABLE),
    **dict.fromkeys(["tuple", "list", "set", "frozen", "sequence"], _LIST),
}
_LIMITS = {
    "greater_than": Text("more than {gt}", "大于 {gt} 的值"),
    "greater_than_equal": Text("at least {ge}", "不小于 {ge} 的值"),
    "less_than": Text("less than {lt}", "小于 {lt} 的值"),
    "less_than_equal": Text("at most {le}", "不大于 {le} 的值"),
    "multiple_of": Text("a multiple of {multiple_of}", "{multiple_of} 的倍数"),
    "too_short": Text("{min_length} or more entries", "至少 {min_length} 项"),
    "too_long": Text("at most {max_length} entries", "至多 {max_length} 项"),
    "string_too_short": Text("{min_length} or more characters", "至少 {min_length} 个字符"),
    "string_too_long": Text("at most {max_length} characters", "至多 {max_length} 个字符"),
    "string_pattern_mismatch": Text("text of the form {pattern}", "符合 {pattern} 的文字"),
    "union_tag_invalid": Text(
        "{discriminator} in {expected_tags}", "{discriminator} 取 {expected_tags}"
    ),
    "union_tag_not_found": Text("a table with {discriminator}", "含有 {discriminator} 的表"),
}  # fmt: skip


@dataclass(frozen=True)
class _Fault:
    """An error, placed in the file.

    types:    what the model allows there.
    siblings: the keys that its table allows.
    branch:   the error's location up to the member of the first union on the way, if any.
    """

    error: ErrorDetails
    keys: Keys
    types: list[Any]
    siblings: list[str]
    branch: Keys

    @property
    def kind(self) -> str:
        return self.error["type"]


def nearest(word: str, known: Iterable[str]) -> Text:
    """A sentence, with a space before it, that proposes the closest known word; or nothing."""
    if (best := _find_closest(word, known)) is None:
        return Text.same("")
    return Text(f" Did you mean {best}?", f"是否应为 {best}？")


def explain(
    model: type[BaseModel], data: object, errors: Sequence[ErrorDetails], prefix: Keys
) -> list[Problem]:
    """One problem for each key that is at fault."""
    faults = _keep_likeliest([_locate(model, data, error) for error in errors])
    meant = {(*f.keys[:-1], _guess_key(f, data)) for f in faults if f.kind == "extra_forbidden"}
    # A list whose only entry is wrong is also "too short".
    parents = {fault.keys[:n] for fault in faults for n in range(1, len(fault.keys))}
    by_key = defaultdict(list)
    for fault in faults:
        if fault.keys not in parents and not (fault.kind == "missing" and fault.keys in meant):
            by_key[fault.keys].append(fault)
    # A line that is added at the end of a job lands in [options], whatever it was meant for.
    whole = Job if prefix == ("options",) else model
    return [
        Problem(prefix + keys, _suggest_table(group[0], whole, prefix) or _describe(group, data))
        for keys, group in by_key.items()
    ]


def _suggest_table(fault: _Fault, whole: type[BaseModel], prefix: Keys) -> Text | None:
    """Where a key belongs, if just one other table of the file has it."""
    if fault.kind != "extra_forbidden" or prefix not in ((), ("options",)):
        return None
    key, top = str(fault.keys[-1]), _fields(whole)
    homes = [name for name, kind in top.items() if any(key in _fields(m) for m in list_types(kind))]
    if key in top and not any(map(_fields, list_types(top[key]))) and not homes:
        return Text(
            "not known here. Move it to the top, above the first [table].",
            "不应写在此处。请移到文件开头、第一个 [表] 之前。",
        )
    if len(homes) == 1:
        under = Text(
            "not known here. Move it under [{home}].", "不应写在此处。请移到 [{home}] 之下。"
        )
        return under.format(home=homes[0])
    return None


def _find_closest(word: str, known: Iterable[str]) -> str | None:
    folded = {name.casefold(): name for name in known}
    word = narrow(word).strip().casefold()
    # An abbreviation wins over a misspelling: 5uH means 5uH+1ohm, not 50uH.
    begun = [name for name in folded if len(word) > 2 and name.startswith(word)]
    close = begun if len(begun) == 1 else get_close_matches(word, folded, n=1, cutoff=0.66) or begun
    return folded[close[0]] if close else None


def list_types(annotation: Any) -> list[Any]:
    """The types that an annotation allows, without unions, aliases, metadata or None."""
    annotation = getattr(annotation, "__value__", annotation)
    if get_origin(annotation) is Annotated:
        return list_types(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [member for option in get_args(annotation) for member in list_types(option)]
    return [] if annotation is NoneType else [annotation]


def _fields(member: Any) -> dict[str, Any]:
    fields = getattr(member, "model_fields", {})
    return {field.alias or name: field.annotation for name, field in fields.items()}


def _step_into(types: list[Any], part: str | int, of_key: bool) -> list[Any]:
    """The types allowed one level down. `of_key`: for the key of a table, not for its value."""
    inner = [new for old in types for new in list_types(_find_inner_type(old, part, of_key))]
    return [member for at, member in enumerate(inner) if member not in inner[:at]]


def _find_inner_type(member: Any, part: str | int, of_key: bool) -> Any:
    arguments = get_args(member)
    if not arguments or get_origin(member) is Literal:
        return _fields(member).get(str(part), NoneType)
    if issubclass(get_origin(member), Mapping):
        return arguments[0 if of_key else 1]
    if not isinstance(part, int):
        return NoneType
    return arguments[part if ... not in arguments and part < len(arguments) else 0]


def _pick_member(types: list[Any], name: str | int) -> list[Any]:
    """The model of that name in a union; all its types, if the name is not a model's."""
    return [t for t in types if getattr(t, "__name__", "") == name and _fields(t)] or types


def _locate(model: type[BaseModel], data: Any, error: ErrorDetails) -> _Fault:
    """Follow the error's location through the model and the data together."""
    location = error["loc"]
    keys: Keys = ()
    branch: Keys = ()
    types: list[Any] = [model]
    siblings: list[str] = []
    picked = False
    for n, part in enumerate(location):
        if len(types) > 1 and not picked:  # this part names a union's member, and is no key
            types, branch, picked = _pick_member(types, part), branch or location[: n + 1], True
        elif part != "[key]":
            siblings, picked = [key for member in types for key in _fields(member)], False
            types = _step_into(types, part, of_key=location[n + 1 : n + 2] == ("[key]",))
            # A validator may have wrapped a plain value in a list or table that the file lacks.
            if isinstance(data, list | tuple if isinstance(part, int) else Mapping):
                keys, data = (*keys, part), _look_up(data, (part,))
            elif error["type"] == "missing" and n == len(location) - 1:
                keys = (*keys, part)
    return _Fault(error, keys, types, siblings, branch)


def _look_up(data: Any, keys: Keys) -> Any:
    try:
        for key in keys:
            data = data[key]
    except (LookupError, TypeError):
        return None
    return data


def _keep_likeliest(faults: list[_Fault]) -> list[_Fault]:
    """Of each union's members, keep those that the value came nearest to."""
    unions: dict[Keys, dict[Keys, list[_Fault]]] = defaultdict(lambda: defaultdict(list))
    for fault in faults:
        unions[fault.branch[:-1]][fault.branch].append(fault)

    def distance(member: list[_Fault]) -> tuple[bool, bool, int]:
        at_the_top = all(fault.error["loc"] == fault.branch for fault in member)
        return at_the_top, at_the_top and member[0].kind.endswith("_type"), len(member)

    kept = {()} | {
        branch
        for members in unions.values()
        for branch, member in members.items()
        if distance(member) == min(map(distance, members.values()))
    }
    return [fault for fault in faults if fault.branch in kept]


def _guess_key(fault: _Fault, data: object) -> str | None:
    given = _look_up(data, fault.keys[:-1]) or ()
    return _find_closest(str(fault.keys[-1]), [key for key in fault.siblings if key not in given])


def _describe(faults: list[_Fault], data: object) -> Text:
    """One sentence for the faults at one key. A union gives a fault for each of its types."""
    fault = faults[0]
    found = fault.error["input"]
    if fault.kind == "extra_forbidden":
        return _describe_unknown_key(fault, data)
    if fault.kind == "missing":
        return _describe_missing_key(fault)
    if fault.kind in ("value_error", "assertion_error"):
        return _describe_refusal(found, fault.error["ctx"]["error"])
    if fault.kind.endswith("too_short") and isinstance(found, str) and not found.strip():
        return Text("is empty. Fill it in.", "为空。请填写。")
    words = [choice for each in faults for choice in _list_choices(each) if isinstance(choice, str)]
    return Text(
        "found {found}; expected {expected}.{hint}", "现为 {found}，应为{expected}。{hint}"
    ).format(
        found=_show(found),
        expected=Text.join(dict.fromkeys(map(_describe_expected, faults)), " or ", "或"),
        hint=nearest(str(found), words),
    )


def _describe_unknown_key(fault: _Fault, data: object) -> Text:
    meant = _guess_key(fault, data)
    return Text(
        "unknown key.{hint} Allowed here: {keys}.", "未知的键。{hint}此处允许：{keys}。"
    ).format(hint=nearest(meant, [meant]) if meant else "", keys=", ".join(fault.siblings) or "–")


def _describe_missing_key(fault: _Fault) -> Text:
    if keys := ", ".join(key for member in fault.types for key in _fields(member)):
        return Text(
            f"missing. Add this table, with: {keys}.", f"缺少此表。请添加，其中的键有：{keys}。"
        )
    if choices := ", ".join(map(_show, _list_choices(fault))):
        return Text(
            f"missing. Add it, as one of {choices}.", f"缺少此项。请添加，可选：{choices}。"
        )
    # A table that takes any key, such as a figure's row, does not report the misspelt one.
    table = fault.error["input"] if isinstance(fault.error["input"], dict) else {}
    others = [str(key) for key in table if key not in fault.siblings]
    if typo := _find_closest(str(fault.keys[-1]), others):
        return Text(
            f"missing. Is {typo} a misspelling of it?", f"缺少此项。{typo} 是否为它的误写？"
        )
    return Text("missing. Add it.", "缺少此项。请添加。")


def _describe_refusal(found: object, cause: Exception) -> Text:
    """What a validator of ours or of a plugin said."""
    if cause.args and isinstance(cause.args[0], CalbenchError):
        return cause.args[0].text
    if isinstance(found, Mapping):
        return Text.same(str(cause))
    return Text(f"found {_show(found)}: {cause}", f"现为 {_show(found)}：{cause}")


def _list_choices(fault: _Fault) -> list[Any]:
    choices: list[Any] = []
    for member in fault.types:
        if get_origin(member) is Literal:
            choices += get_args(member)
        elif isinstance(member, type) and issubclass(member, Enum):
            choices += [choice.value for choice in member]
    return choices


def _describe_expected(fault: _Fault) -> Text:
    context = fault.error.get("ctx", {})
    if fault.kind in ("literal_error", "enum"):
        choices = ", ".join(map(_show, _list_choices(fault))) or context["expected"]
        return Text(f"one of {choices}", f"下列之一：{choices}")
    if fault.kind in _LIMITS:
        return _LIMITS[fault.kind].format(**context)
    return _KINDS.get(fault.kind.partition("_")[0], Text.same(f"({fault.error['msg']})"))


def _show(value: object) -> str:
    """A value much as TOML writes it."""
    quoted = isinstance(value, str | bool | list | tuple | dict)
    text = json.dumps(value, ensure_ascii=False, default=str) if quoted else str(value)
    return text if len(text) <= 60 else text[:59] + "…"
