"""Change values in a TOML text, and leave the rest of it, comments too, as its author wrote it."""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from itertools import takewhile
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable, Item, Table

from calbench._lab.toml_repair import list_comments, loads, make_strict

Keys = tuple[str, ...]


def edit_toml(text: str, values: Mapping[Keys, Any]) -> str:
    """The text with these values set; None removes one. What needed repair becomes strict TOML."""
    return _edit_values(make_strict(text), list(values.items())) if values else text


def _edit_values(text: str, values: list[tuple[Keys, Any]]) -> str:
    """All at once, which is quick; or else in halves, down to the value that needs care."""
    wanted = loads(text)
    for keys, value in values:
        wanted = _set_plain(wanted, keys, value)
    edited = _try_editing(text, values, wanted)
    if len(values) == 1:
        return _keep_comments(text, _write_afresh(wanted) if edited is None else edited)
    if edited is not None and not _find_lost_comments(text, edited):
        return edited
    half = len(values) // 2
    return _edit_values(_edit_values(text, values[:half]), values[half:])


def _try_editing(text: str, values: list[tuple[Keys, Any]], wanted: dict[str, Any]) -> str | None:
    """tomlkit misplaces a key in some mixtures of dotted keys and headers, so check its work."""
    with suppress(TOMLKitError, ValueError, KeyError, TypeError):
        document = tomlkit.parse(text if text.endswith("\n") or not text else text + "\n")
        for keys, value in values:
            _set_item(document, keys, value)
        if _prune(loads(edited := document.as_string())) == _prune(wanted):
            return edited
    return None


def _set_plain(table: dict[str, Any], keys: Keys, value: Any) -> dict[str, Any]:
    key, inner = keys[0], keys[1:]
    if inner:
        value = _set_plain(table.get(key, {}), inner, value) or None
    return {name: each for name, each in (table | {key: value}).items() if each is not None}


def _prune(table: dict[str, Any]) -> dict[str, Any]:
    """Without its empty tables, which say nothing."""
    pruned = {key: _prune(each) if isinstance(each, dict) else each for key, each in table.items()}
    return {key: each for key, each in pruned.items() if each != {}}


def _set_item(document: tomlkit.TOMLDocument, keys: Keys, value: Any) -> None:
    if value is not None and len(keys) > 1 and keys[0] not in document:
        document[keys[0]] = tomlkit.table(is_super_table=False)
    tables: list[Any] = [document]
    while len(tables) < len(keys) and keys[len(tables) - 1] in tables[-1]:
        tables.append(tables[-1][keys[len(tables) - 1]])
    table, rest = tables[-1], keys[len(tables) - 1 :]
    if value is None:
        table.pop(rest[0], None)
    elif len(rest) > 1:
        table.append(tomlkit.key(rest), _make_item(value))
    elif rest[0] not in table and len(keys) == 3 and _takes_dotted_key(tables[1], table):
        tables[1].append(tomlkit.key(keys[1:]), _make_item(value))
    else:
        table[rest[0]] = _make_item(value)


def _takes_dotted_key(parent: Any, table: Any) -> bool:
    """Whether `table` is written as dotted keys in its parent, with no header or braces."""
    has_header = isinstance(table, Table) and not table.is_super_table()
    return isinstance(parent, Table) and not (has_header or isinstance(table, InlineTable))


def _make_item(value: Any) -> Item:
    return tomlkit.value(_spell(value, one_line=False))


def _spell(value: Any, *, one_line: bool = True) -> str:
    """A value in TOML. A list of tables has a line for each."""
    if isinstance(value, Mapping):
        pairs = (f"{tomlkit.key(key).as_string()} = {_spell(each)}" for key, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if not isinstance(value, list | tuple):
        # tomlkit writes an escape character as \e, which TOML 1.0 does not know.
        spelt = tomlkit.item(value).as_string()
        return re.sub(r"\\.", lambda found: r"\u001b" if found[0] == r"\e" else found[0], spelt)
    if one_line or not any(isinstance(each, Mapping) for each in value):
        return f"[{', '.join(map(_spell, value))}]"
    return "[\n" + "".join(f"    {_spell(each)},\n" for each in value) + "]"


def _write_afresh(tables: dict[str, Any]) -> str:
    lines = []
    for name, table in sorted(tables.items(), key=lambda pair: isinstance(pair[1], dict)):
        key = tomlkit.key(name).as_string()
        if not isinstance(table, dict):
            lines.append(f"{key} = {_spell(table, one_line=False)}")
            continue
        lines += ["", f"[{key}]"]
        for inner, value in table.items():
            lines.append(f"{tomlkit.key(inner).as_string()} = {_spell(value, one_line=False)}")
    return "\n".join(lines).lstrip("\n") + "\n"


def _find_lost_comments(before: str, after: str) -> list[str]:
    return list((Counter(list_comments(before)) - Counter(list_comments(after))).elements())


def _keep_comments(before: str, after: str) -> str:
    """Put back the comments that went with a replaced value, where the two texts part."""
    if not (lines := "".join(f"{comment}\n" for comment in _find_lost_comments(before, after))):
        return after
    pairs = zip(before.splitlines(keepends=True), after.splitlines(keepends=True), strict=False)
    at = sum(len(line) for line, _ in takewhile(lambda pair: pair[0] == pair[1], pairs))
    kept = after[:at] + lines + after[at:]
    return kept if loads(kept) == loads(after) else lines + after  # not within a long string
