"""The templates' one syntax: `{{ root[key=value].field.zh? }}`. It is looked up, never run."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from calbench._export.xlsx.values import Record, Value
from calbench._text import Text

BRACES = re.compile(r"\{\{(.*?)\}\}|\{\{|\}\}", re.DOTALL)
_INSIDE = re.compile(r"(\w+)(?:\[([^\]]+)\])?\.(\w+)(?:\.(zh|en))?(\?)?")

Filter = tuple[tuple[str, str], ...]
Selector = tuple[str, Filter]
Scope = Mapping[Selector, Record]


@dataclass(frozen=True)
class Placeholder:
    """One pair of braces. One that cannot be read has no `root`.

    where:    which points of a measurand; "*" is any value of the key, and "" is none.
    optional: its row, or in a repeating row its column, is left out if there is nothing to show.
    """

    written: str
    root: str = ""
    where: Filter = ()
    field: str = ""
    language: str = ""
    optional: bool = False

    @property
    def selector(self) -> Selector:
        return self.root, self.where

    @property
    def name(self) -> str:
        return f"{self.root}.{self.field}"

    def value(self, scope: Scope) -> Value:
        found: Value = scope.get((self.root, self.where), {}).get(self.field)
        if self.language and isinstance(found, Text):
            return found.zh if self.language == "zh" else found.en
        return found


Part = str | Placeholder


def parse(text: str) -> list[Part]:
    """The text as its own words and its placeholders, in order."""
    parts: list[Part] = []
    end = 0
    for match in BRACES.finditer(text):
        parts += [text[end : match.start()], _placeholder(match[0], match[1] or "")]
        end = match.end()
    return [part for part in (*parts, text[end:]) if part]


def _placeholder(written: str, inside: str) -> Placeholder:
    # A Chinese keyboard gives full-width signs, which look the same.
    inside = re.sub(r"\s*([][.,=?])\s*", r"\1", unicodedata.normalize("NFKC", inside).strip())
    if not (match := _INSIDE.fullmatch(inside)):
        return Placeholder(written)
    root, where, field, language, optional = match.groups("")
    terms = [term.partition("=") for term in where.split(",")] if where else []
    if not all(key and equals for key, equals, _ in terms):
        return Placeholder(written)
    chosen = tuple(sorted((key, value) for key, _, value in terms))
    return Placeholder(written, root, chosen, field, language, bool(optional))
