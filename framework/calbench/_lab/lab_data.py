"""The lab's own data as fields, whichever files they are in.

A field is the least that one person changes: `("policy", "uncertainty_digits")`,
`("standards", "meter-1", "due")`, `("methods", "gauge", "roles", "meter")`. A figure's or a value's
table is one field. So is a file that is not TOML, `("files", "standards/pad.s1p")`, by its digest.
"""

import hashlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import PurePosixPath
from typing import Any, get_origin

from pydantic import BaseModel, ValidationError, create_model

from calbench._declare.fields import Table
from calbench._declare.standards import Band, Entry, Standard, read_status
from calbench._lab.folder import check_id
from calbench._lab.problems import Problem
from calbench._lab.requirements import Requirements
from calbench._lab.settings import LabIdentity, Method, Policy
from calbench._lab.toml_files import parse_toml, problems_of
from calbench._text import CalbenchError

FieldKeys = tuple[str, ...]
Fields = dict[FieldKeys, Any]

SETTINGS = "lab.toml"
MODELS: dict[str, type[BaseModel]] = {
    "lab": LabIdentity,
    "policy": Policy,
    "standards": Standard,
    "methods": Method,
    "requirements": Requirements,
}
# The folders in which a file holds one owner, and is named by its id.
ONE_A_FILE = ("methods", "requirements")
_NUMBER = re.compile(r"[+-]?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]{1,2})?")


@dataclass(frozen=True)
class FieldChange:
    """A field's old and new value. None stands for a field that is not stated."""

    keys: FieldKeys
    old: Any
    new: Any


def find_prefix(name: str) -> FieldKeys | None:
    """The keys under which a file's tables belong; None unless it is one of the TOML files."""
    path = PurePosixPath(name)
    if name == SETTINGS:
        return ()
    if len(path.parts) != 2 or path.suffix.lower() != ".toml":
        return None
    if (folder := path.parts[0]) in ONE_A_FILE:
        return folder, path.stem
    return ("standards",) if folder == "standards" else None


def find_owner(keys: FieldKeys) -> FieldKeys:
    """The keys of what a field belongs to, such as the policy, one standard or one method."""
    return keys[:1] if keys[0] in ("lab", "policy") else keys[:2]


def read_fields(name: str, content: bytes | None) -> Fields:
    """The fields in one of the lab's files. Those of lab.toml that are a bench's own are not."""
    if content is None:
        return {}
    if (prefix := find_prefix(name)) is None:
        return {("files", name): hashlib.sha256(content).hexdigest()}
    tables = parse_toml(name, content)
    if name == SETTINGS:
        tables = {key: tables[key] for key in ("lab", "policy") if key in tables}
    return {keys: tidy(keys, value) for keys, value in flatten(prefix, tables)}


def flatten(keys: FieldKeys, stated: Any) -> Iterator[tuple[FieldKeys, Any]]:
    """Each field within a table."""
    if isinstance(stated, Mapping) and holds_fields(keys):
        for key, inner in stated.items():
            yield from flatten((*keys, key), inner)
    else:
        yield keys, stated


def holds_fields(keys: FieldKeys) -> bool:
    """Whether these are the keys of a table of fields, and not of a field."""
    if not keys or keys[0] not in MODELS:
        return not keys or keys == ("files",)
    inner = keys[len(find_owner(keys)) :]
    declared = MODELS[keys[0]].model_fields.get(inner[0]) if len(inner) == 1 else None
    return not inner or (declared is not None and get_origin(declared.annotation) is dict)


def nest(fields: Fields) -> dict[str, Any]:
    """The fields as tables within tables."""
    tables: dict[str, Any] = {}
    for keys, value in fields.items():
        table = tables
        for key in keys[:-1]:
            table = table.setdefault(key, {})
        table[keys[-1]] = value
    return tables


def select(fields: Fields, keys: FieldKeys) -> Fields:
    """The fields at or under these keys."""
    return {each: value for each, value in fields.items() if each[: len(keys)] == keys}


def compare(old: Fields, new: Fields) -> list[FieldChange]:
    changes = (FieldChange(keys, old.get(keys), new.get(keys)) for keys in old | new)
    return [each for each in changes if not mean_the_same(each.keys, each.old, each.new)]


def mean_the_same(keys: FieldKeys, one: Any, other: Any) -> bool:
    """Whether two tidy values of a field agree. One that is not stated has the default."""
    name, *inner = keys[len(find_owner(keys)) :] or ("",)
    declared = MODELS[keys[0]].model_fields.get(name) if keys[0] in MODELS else None
    default = _make_plain(declared.default) if declared and not inner else None
    return bool((default if one is None else one) == (default if other is None else other))


def tidy(keys: FieldKeys, stated: Any) -> Any:
    """A value in its one plain spelling: "2027/6/30" becomes a date. A wrong one stays as it is."""
    name, *inner = keys[len(find_owner(keys)) :] or ("",)
    if keys[0] not in MODELS or name not in MODELS[keys[0]].model_fields or len(inner) > 1:
        return stated
    model = _make_field_model(keys[0], name)
    if respell := {"status": read_status, "driver": _read_number}.get(name):
        stated = respell(stated)
    try:
        valid = getattr(model.model_validate({name: {inner[0]: stated} if inner else stated}), name)
    except (ValidationError, CalbenchError):
        return stated
    return _make_plain(valid[inner[0]] if inner else valid)


@cache
def _make_field_model(section: str, name: str) -> type[BaseModel]:
    declared = MODELS[section].model_fields[name]
    only: dict[str, Any] = {name: (declared.annotation, declared)}
    return create_model(name, __base__=Table, **only)


def _make_plain(valid: Any) -> Any:
    if isinstance(valid, BaseModel):
        return _make_table(valid)
    if isinstance(valid, dict):
        return {key: _make_plain(inner) for key, inner in valid.items()}
    if isinstance(valid, tuple):
        rows = [_make_plain(row) for row in valid]
        if len(valid) == 1 and isinstance(valid[0], Band | Entry) and not valid[0].model_extra:
            return rows[0]["value"] if list(rows[0]) == ["value"] else rows[0]
        return rows
    whole = isinstance(valid, float) and valid.is_integer() and abs(valid) < 1e15
    return int(valid) if whole else valid


def _make_table(valid: BaseModel) -> dict[str, Any]:
    """Its place first, and then what it states beyond the defaults."""
    stated = valid.model_dump(exclude_defaults=True).keys() & type(valid).model_fields.keys()
    derived = "value" if isinstance(valid, Band) and valid.readings else ""
    own = {key: value for key, value in valid if key in stated and key != derived}
    place = {key: _read_number(value) for key, value in (valid.model_extra or {}).items()}
    return {key: _make_plain(value) for key, value in (place | own).items()}


def _read_number(stated: object) -> object:
    """A row's key or a driver's option may be a word, so a model leaves typed numbers as text."""
    return float(stated) if isinstance(stated, str) and _NUMBER.fullmatch(stated) else stated


def find_model_problems(fields: Fields) -> Iterator[Problem]:
    """What would keep these fields from being read, whatever plugins are installed."""
    tables = nest(fields)
    for owner in dict.fromkeys(find_owner(keys) for keys in fields if keys[0] in MODELS):
        stated = tables[owner[0]] if len(owner) == 1 else tables[owner[0]][owner[1]]
        if owner[0] == "standards":
            if wrong := check_id(owner[-1], stated):
                yield Problem(owner, wrong)
                continue
            stated = stated | {"id": owner[1]}
        for problem in problems_of(MODELS[owner[0]], stated, ()):
            yield replace(problem, keys=(*owner, *problem.keys))
