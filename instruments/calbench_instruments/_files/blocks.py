"""A text table cut into blocks: some lines of header, a line of titles, then rows of numbers."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from calbench_instruments._files.labels import is_axis
from calbench_instruments._files.saved import HERTZ, FileError, is_number, too_large

_MOST_BLOCKS = 100
_LONGEST_HEADER_LINE = 400
_COMMENT_MARK = re.compile(r'^[\s,;]*+("?)\s*+[!#]+\s*')
_STARTS_AS_NUMBER = re.compile(r'[\s"]*[+-]?[.,]?[0-9]')
_QUANTITY = re.compile(r"[+-]?[.,]?[0-9][0-9.,eE+-]*+ ?[A-Za-z]*")
_MAY_NAME_AXIS = re.compile("(?i)freq|stimulus|hz|time|power|distance|频率|时间|功率")
_FREQUENCY_UNIT = re.compile(r"(?i)freq\w* unit")


@dataclass
class Block:
    """One table of a file.

    header: the lines between the rows of the block before and its own, without comment marks.
    titles: empty if no line names the axis.
    rows:   the numbers of its lines, from 1.
    closed: whether END follows the rows.
    """

    header: list[str]
    titles: list[str]
    separator: str
    rows: list[int] = field(default_factory=list)
    closed: bool = False

    def setting(self, key: str) -> str:
        """The value of the header's last line like "Format,Log Mag". `key` is a pattern."""
        pattern = re.compile(rf"(?:{key})(?:\s*[,;:：=\t][\s,;:：=]*|\s+)(.+)", re.I)
        return next((m[1] for line in reversed(self.header) if (m := pattern.fullmatch(line))), "")


def cells_of(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.sub(r" (?=[(\[])", "", line.replace('"', "")).split()
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_blocks(lines: Sequence[str]) -> list[Block]:
    """The file's blocks. Those without titles count only if no other has any."""
    finder = _BlockFinder(lines)
    for number, line in enumerate(lines, 1):
        is_comment = bool(_COMMENT_MARK.match(line))
        if not is_comment and _is_row(line, finder.current):
            finder.add_row(number, line)
        else:
            finder.add_text(number, _COMMENT_MARK.sub(r"\1", line), is_comment=is_comment)
    return [block for block in finder.blocks if block.titles] or finder.blocks


@dataclass
class _BlockFinder:
    """`interruption` is the number of the line of text that ended the rows of `current`, or 0."""

    lines: Sequence[str]
    blocks: list[Block] = field(default_factory=list)
    header: list[str] = field(default_factory=list)
    current: Block | None = None
    interruption: int = 0

    def add_row(self, number: int, line: str) -> None:
        if self.current is None or (self.interruption and not self.current.titles):
            self.current, self.interruption = Block(self.header, [], _find_separator(line)), 0
        if self.interruption:
            raise _interruption_error(self.lines[self.interruption - 1], self.interruption)
        if not self.current.rows:
            self.blocks.append(self.current)
        self.current.rows.append(number)
        self.header = []

    def add_text(self, number: int, line: str, *, is_comment: bool) -> None:
        if not (text := line.replace('"', "").strip(" \t,;")):
            return
        block = self.current
        if block and block.rows and not is_comment and not self.interruption:
            block.closed, self.interruption = bool(re.match(r"(?i)end\b", text)), number
        self.header.append(text[:_LONGEST_HEADER_LINE])
        if block and not block.rows and (titles := _add_units(block, line)):
            block.titles = titles
        elif titles := _read_titles(line):
            self.current, self.interruption = Block(self.header, titles, _find_separator(line)), 0
        if len(self.blocks) > _MOST_BLOCKS:
            raise too_large(f"{_MOST_BLOCKS} tables", f"{_MOST_BLOCKS} 个数据表")


def _find_separator(line: str) -> str:
    return next((mark for mark in ";\t," if mark in line.strip()), " ")


def _read_titles(line: str) -> list[str]:
    """The line's cells, if they are the titles of columns."""
    if not _MAY_NAME_AXIS.search(line) or _FREQUENCY_UNIT.search(line):
        return []
    cells = cells_of(re.sub(r'(?i)^("?)data\s+', r"\1", line), _find_separator(line))
    is_setting = any(map(_QUANTITY.fullmatch, cells))  # "Power,0 dBm"
    return cells if len(cells) > 1 and any(map(is_axis, cells)) and not is_setting else []


def _add_units(block: Block, line: str) -> list[str]:
    """The block's titles with their units, if these stand in a line of their own below them."""
    units = cells_of(line, block.separator)
    if not any(unit.strip("()[]").lower() in HERTZ for unit in units[:1]):
        return []
    joined = zip_longest(block.titles, units, fillvalue="")
    return [title if unit in title else f"{title} {unit}" for title, unit in joined]


def _is_row(line: str, block: Block | None) -> bool:
    """A damaged row counts as one too, so that it is reported and not passed over."""
    titled = block is not None and bool(block.titles)
    if block and (titled or block.rows) and _STARTS_AS_NUMBER.match(line):
        return True
    cells = cells_of(line, block.separator if block and titled else _find_separator(line))
    numbers = sum(is_number(cell.replace(",", ".")) for cell in cells)
    if block and titled and not is_axis(block.titles[0]):
        return numbers > 1
    return numbers > 1 and numbers == len(list(filter(None, cells)))


def _interruption_error(text: str, line: int) -> FileError:
    return FileError(
        f'"{text.strip()[:30]}" stands among the rows of numbers. The file is damaged: save it '
        "again.",
        f"数据行之间夹有“{text.strip()[:30]}”。文件已损坏，请重新保存。",
        line,
    )
