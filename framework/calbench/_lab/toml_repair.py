"""Rewrite TOML from a Chinese keyboard or a word processor as strict TOML.

Only the syntax changes, line for line. Strings stay as written, and valid TOML keeps its meaning.
"""

import json
import re
import secrets
import tomllib
from datetime import date
from typing import Any

from calbench._declare.fields import BeforeHash
from calbench._numerals import narrow
from calbench._text import Text

DEEPEST = 20
MOST_KEYS = 200_000

_MARKS = dict(zip("=[]{},＝［］｛｝，【】、", "=[]{},=[]{},[],", strict=True))
_QUOTES = "\"'“”„‘’＂＇"
_ENDS = "\n#＃" + _QUOTES
_STRING = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{3,5}' r"|'''.*?'{3,5}"
    r'|"(?:[^"\\\n]|\\[^\n])*+"' r"|'[^'\n]*'",
    re.S,
)  # fmt: skip
_COMMENT = re.compile("[#＃][^\n]*")
_BARE = re.compile(f"[^{_ENDS}{re.escape(''.join(_MARKS))}]+")
_WHOLE_VALUE = re.compile(f"[^{_ENDS}=＝\\[［【{{｛]+")
# A string in curly quotes may hold quotes. It ends at the one before a line end or a TOML mark.
_CURLY = re.compile(f"[{_QUOTES}]([^\n]*?)[{_QUOTES}](?=[^\\S\n]*(?:[\n#＃]|$))")
_CURLY_INSIDE = re.compile(
    f"[{_QUOTES}]([^\n]*?)[{_QUOTES}](?=[^\\S\n]*(?:[\n#＃.{re.escape(''.join(_MARKS))}]|$))"
)
_DRIVE = re.compile(r'(?<![A-Za-z])[A-Za-z]:\\[^\\"]')
_NUMBER_LIST = re.compile(r"(?:[^\]］】\[{#" + _QUOTES + r"]|#[^\n]*+)*+")
_TIGHT_COMMA = re.compile(r"(?<![\d.])\d++,(\d++(?![.eE])|\d{3}\.)")
_REST_OF_LINE = re.compile("[^\n]*")
# A # that touches the value, or that a word with a digit follows: 3#楼, or 18号院 #3楼.
_DOUBTFUL_HASH = re.compile(r"(?:(?<=\S)[#＃]|[#＃](?=\S*\d))[^\n]*")

BACKSLASH = Text(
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
_TOO_LARGE = Text(
    f"Keys and lists may be nested {DEEPEST} deep, and a file may have {MOST_KEYS:,} of them. "
    "Check that it is the right file.",
    f"键和列表最多嵌套 {DEEPEST} 层，每个文件最多 {MOST_KEYS} 个。请检查文件是否正确。",
)


class UnsafeTomlError(ValueError):
    """A line that tomllib would misread, such as \\t in a path, or that would fill the memory."""

    def __init__(self, line: int, advice: Text) -> None:
        self.line, self.advice = line, advice


class _SpeltInteger(int):
    """An integer such as 2024_001, which gives back its spelling if it turns out to be text."""

    spelling: str

    def __str__(self) -> str:
        return self.spelling


class _IntegerBeforeHash(int, BeforeHash): ...


class _TextBeforeHash(str, BeforeHash): ...


class _DateBeforeHash(date, BeforeHash): ...


def loads(text: str) -> dict[str, Any]:
    """Like `tomllib.loads`, but accepts mistakes of syntax whose meaning is certain."""
    repair = _Repair(text)
    return {key: repair.restore(value) for key, value in tomllib.loads(repair.rewrite()).items()}


def make_strict(text: str) -> str:
    """A text that `loads` accepts as one that any TOML reader does, with its comments."""
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return _Repair(text, for_people=True).rewrite()
    return text


def list_comments(text: str) -> list[str]:
    """The comments of strict TOML."""
    pieces = re.finditer(f"{_STRING.pattern}|(#[^\n]*)", text, re.S)
    return [piece[1].rstrip() for piece in pieces if piece[1]]


class _Repair:
    """One pass over a text. A random name stands in for each value that TOML cannot express.

    for_people: keep the comments and the spaces, and put such a value in quotes instead.
    """

    def __init__(self, text: str, *, for_people: bool = False) -> None:
        self._text, self._for_people = text, for_people
        self._open_brackets: list[str] = []
        self._in_value = False
        self._dots = 0  # in the present key
        self._keys = 0  # in the whole text; each part of a dotted key counts
        self._replaced: dict[str, object] = {}
        self._tag = secrets.token_hex(8)

    def rewrite(self) -> str:
        pieces, at = [], 0
        while at < len(self._text):
            piece, end = self._rewrite_piece(at)
            if max(self._dots, len(self._open_brackets)) > DEEPEST or self._keys > MOST_KEYS:
                raise UnsafeTomlError(self._text.count("\n", 0, at) + 1, _TOO_LARGE)
            pieces.append(piece)
            at = end
        return "".join(pieces)

    def restore(self, value: Any) -> Any:
        """The parsed value, with each random name replaced by the value that it stood for."""
        if isinstance(value, dict):
            return {key: self.restore(inner) for key, inner in value.items()}
        if isinstance(value, list):
            return [self.restore(inner) for inner in value]
        return self._replaced.get(value, value) if isinstance(value, str) else value

    def _rewrite_piece(self, at: int) -> tuple[str, int]:
        text, char = self._text, self._text[at]
        whole_value = self._in_value and not self._open_brackets
        if found := _COMMENT.match(text, at):
            return f"#{found[0][1:]}" if self._for_people else "", found.end()
        if char == "\n":
            self._in_value, self._dots = self._in_value and bool(self._open_brackets), 0
            return char, at + 1
        if char in _QUOTES:
            return _rewrite_string(text, at, whole_value)
        if char in _MARKS:
            self._track_mark(_MARKS[char], at + 1)
            return _MARKS[char], at + 1
        found = (_WHOLE_VALUE if whole_value else _BARE).match(text, at)
        assert found
        if self._in_value:
            if self._for_people:
                return _respell_value(found[0]), found.end()
            rest = _DOUBTFUL_HASH.match(text, found.end()) if whole_value else None
            return self._rewrite_value(found[0], rest[0] if rest else ""), found.end()
        key = narrow(found[0])
        self._dots += key.count(".")
        self._keys += key.count(".")
        return key, found.end()

    def _track_mark(self, mark: str, end: int) -> None:
        """Keep track of whether a key or a value comes after a bracket, a comma or an = sign."""
        self._dots = 0
        self._keys += mark in "=[{"
        if mark in "[{" and self._in_value:
            self._open_brackets.append(mark)
            self._in_value = mark == "["
            if self._in_value:
                _check_commas(self._text, end)
        elif mark in "]}" and self._open_brackets:
            self._open_brackets.pop()
            self._in_value = True
        elif mark == "=" or (mark == "," and self._open_brackets):
            self._in_value = mark == "=" or self._open_brackets[-1] == "["

    def _rewrite_value(self, typed: str, after_hash: str) -> str:
        """An unquoted value. One that starts like a number is left for its field to parse."""
        plain = narrow(typed).strip()
        if plain.lower() in ("true", "false"):
            return plain.lower()
        if not re.match(r"[+-]? ?\.?[0-9]", plain):
            return plain
        value = _read_unquoted(typed.strip(), plain)
        if after_hash:
            value = _mark_before_hash(value, (typed + after_hash).strip())
        name = f"{self._tag}{len(self._replaced)}"
        self._replaced[name] = value
        return f'"{name}"'


def _respell_value(typed: str) -> str:
    """An unquoted value in strict TOML, with the spaces round it."""
    plain, bare = narrow(typed).strip(), typed.strip()
    if plain.lower() in ("true", "false"):
        plain = plain.lower()
    elif re.match(r"[+-]? ?\.?[0-9]", plain) and isinstance(_read_unquoted(bare, plain), str):
        plain = json.dumps(bare, ensure_ascii=False)
    before, after = len(typed) - len(typed.lstrip()), len(typed.lstrip()) - len(bare)
    return " " * before + plain + " " * after


def _read_unquoted(typed: str, plain: str) -> object:
    try:
        value = tomllib.loads(f"value = {plain}")["value"]
        if not isinstance(value, int) or str(value) == plain:
            return value
    except ValueError:
        return typed
    number = _SpeltInteger(value)
    number.spelling = plain
    return number


def _mark_before_hash(value: object, whole: str) -> object:
    marked: BeforeHash
    if isinstance(value, int):
        marked = _IntegerBeforeHash(value)
    elif isinstance(value, str):
        marked = _TextBeforeHash(value)
    elif type(value) is date:
        marked = _DateBeforeHash(value.year, value.month, value.day)
    else:
        return value  # no field takes it for text
    marked.whole = whole[:120]
    return marked


def _check_commas(text: str, start: int) -> None:
    """[1,000] is not 1 and 0. And if some commas have a space, one without may be decimal."""
    found = _NUMBER_LIST.match(text, start)
    assert found
    numbers = _COMMENT.sub("", found[0])
    spaced = re.search(r"(?:,[^\S\n]+|[，、][^\S\n]*)\S", numbers)
    for tight in _TIGHT_COMMA.finditer(numbers):
        if spaced or re.match(r"0\d", tight[1]):
            line = text.count("\n", 0, start) + numbers.count("\n", 0, tight.start()) + 1
            raise UnsafeTomlError(line, _COMMA)


def _rewrite_string(text: str, at: int, whole_value: bool) -> tuple[str, int]:
    if found := _STRING.match(text, at):
        piece = found[0]
    elif found := (_CURLY if whole_value else _CURLY_INSIDE).match(text, at):
        quote = "'" if text[at] in "'‘’＇" else '"'
        piece = quote + found[1] + quote
    else:
        rest = _REST_OF_LINE.match(text, at)
        assert rest
        return rest[0], rest.end()
    if piece.startswith('"') and _DRIVE.search(piece):
        raise UnsafeTomlError(text.count("\n", 0, at) + 1, BACKSLASH)
    return piece, found.end()
