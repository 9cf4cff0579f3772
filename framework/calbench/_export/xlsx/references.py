"""Rewrite references to a template's rows, after the rows were repeated or dropped."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Mapping
from functools import lru_cache

from openpyxl.formula import Tokenizer
from openpyxl.utils import quote_sheetname

from calbench._export.xlsx.pages import Pages

_LAST_ROW = 2**20
_CORNER = r"(\$?[A-Za-z]{1,3})?(\$?)(\d+)"
_REFERENCE = re.compile(rf"(?:(.+)!)?{_CORNER}(?::{_CORNER})?")


class Moves:
    """The rows of a finished sheet, by the template's row that each came from."""

    def __init__(self, pages: Pages, title: str) -> None:
        self.title = title
        self._lines = pages.lines
        self._template_rows = len(pages.layout.sheet.rows)
        self._turns: dict[tuple[Hashable, int], list[int]] = {}
        self._spans: dict[int, list[int]] = {}
        for row, line in enumerate(pages.lines, 1):
            if not line.copy:
                self._spans.setdefault(line.row.number, [row, row])[1] = row
                self._turns.setdefault((line.turn, line.row.number), [row, row])[1] = row
        self._sources = sorted(self._spans)

    def span(self, first: int, last: int, seen_from: int | None = None) -> tuple[int, int] | None:
        """The first and last finished rows that were made from these rows of the template.

        Seen from a repeated row, only the rows of the same repetition count.
        """
        turn = None
        if seen_from is not None and seen_from <= len(self._lines):
            line = self._lines[seen_from - 1]
            if first == last == line.row.number:
                return seen_from, seen_from
            turn = line.turn
        within = slice(bisect_left(self._sources, first), bisect_right(self._sources, last))
        spans = [self._turns.get((turn, n)) or self._spans[n] for n in self._sources[within]]
        if last > self._template_rows:
            beyond = max(first, self._template_rows + 1), last
            spans.append(
                [min(n + len(self._lines) - self._template_rows, _LAST_ROW) for n in beyond]
            )
        return (min(s[0] for s in spans), max(s[1] for s in spans)) if spans else None

    def next(self, row: int) -> int:
        """Where a row begins; if it is gone, where the next one does."""
        return (self.span(row, _LAST_ROW) or (1,))[0]


def move(formula: str, here: Moves, sheets: Mapping[str, Moves], row: int | None = None) -> str:
    """Rewrite a template's formula for the finished `row`, so that it refers to the same cells."""
    moved = []
    for text, match in _tokenize(formula):
        if not match:
            moved.append(text)
            continue
        title, column, fixed, first, last_column, last_fixed, last = match.groups("")
        there = sheets.get(title.strip("'").replace("''", "'")) if title else here
        span = there and there.span(int(first), int(last or first), row if there is here else None)
        if not there or not span:
            moved.append("#REF!")
            continue
        prefix = f"{quote_sheetname(there.title)}!" if title else ""
        end = last_column + last_fixed if last else column + fixed
        tail = f":{end}{span[1]}" if last or span[1] != span[0] else ""
        moved.append(f"{prefix}{column}{fixed}{span[0]}{tail}")
    return "=" * formula.startswith("=") + "".join(moved)


@lru_cache(maxsize=256)
def _tokenize(formula: str) -> list[tuple[str, re.Match[str] | None]]:
    return [
        (token.value, _REFERENCE.fullmatch(token.value) if token.subtype == "RANGE" else None)
        for token in Tokenizer("=" + formula.removeprefix("=")).items
    ]
