"""Tables that analysers export as CSV, known by what their headers say and not by their maker."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import groupby

from calbench_instruments._files.blocks import Block, cells_of, find_blocks
from calbench_instruments._files.header_facts import named_parameters, other_termination
from calbench_instruments._files.labels import Label, frequency_unit, is_axis, read_label
from calbench_instruments._files.saved import (
    HERTZ,
    FileError,
    Rows,
    Saved,
    is_number,
    lines_of,
    no_end,
    not_against_frequency,
    wrong_row,
)
from calbench_instruments._files.traces import (
    FORMATS,
    Column,
    Numbers,
    UnlabelledError,
    combine,
    not_held,
    stated_label,
)

# The keys of a header's lines, as patterns.
_PARAMETER = r"meas(?:urement)?s?(?: type)?|(?:s-?)?param(?:eter)?s?(?! name)|测量|参数"
_FORMAT = r"(?:trace |data |display )?format|data unit|格式"
_FREQUENCY_UNIT = r"freq(?:uency)? units?|频率单位"
_PHASE_UNIT = r"(?:phase|angle) units?|相位单位"
_CONVERSION = r"conversion|转换"
_REFERENCE = (
    r"(?:(?:system |reference |port )(?:z0|impedance)|z0|(?:系统|参考|端口|特性)阻抗)"
    r"(?: ?\(\w+\))?"
)
# Excel shows 9.983240E-001 as 9.98E-01, and saves a CSV file as it shows it.
_ROUNDED = re.compile(r"-?[0-9][.,][0-9]{2}E[+-][0-9]{2}")


def parse_table(name: str, content: bytes, parameter: str, holds: str = "") -> Saved:
    """The one parameter that is wanted. `holds` fills in what the file leaves open."""
    lines = lines_of(name, content)
    blocks = [b for b in find_blocks(lines) if not _lists_markers(b)]
    if not blocks:
        raise FileError(
            "it holds no table of numbers. It may be cut off: save it again.",
            "文件中没有数据表，可能不完整。请重新保存。",
        )
    _check_for_axis(blocks[0])
    tables = [_Table(lines, block, blocks[0].header) for block in blocks]
    if not (swept := [table for table in tables if table.axes]):
        raise not_against_frequency(next(filter(is_axis, blocks[0].titles)))
    columns = [c for table in swept for c in table.columns(parameter, stated_label(holds))]
    if saved := combine(columns, parameter, "CSV"):
        return saved
    if not holds and len(swept) == 1 and (formats := swept[0].possible_formats(parameter)):
        raise UnlabelledError(formats)
    raise not_held(parameter, [words for table in swept for words in table.contents()])


def _check_for_axis(block: Block) -> None:
    """Bare numbers may start with the frequency. Under titles that do not name it, they do not."""
    above = "" if block.titles or not block.header else block.header[-1]
    labels = map(read_label, cells_of(above, block.separator))
    if block.separator in above.strip() and any(label and label.parts for label in labels):
        raise FileError(
            f'no column of "{above[:80]}" is titled as the frequency. Use the file as the '
            "analyser wrote it.",
            f"“{above[:80]}”中没有频率列。请使用分析仪导出的原始文件。",
        )


def _lists_markers(block: Block) -> bool:
    return any(re.match("(?i)marker|mkr|limit", title) for title in block.titles[:1])


@dataclass(frozen=True)
class _Place:
    """A column that is understood: its place from 0, and a label with one part."""

    index: int
    title: str
    label: Label


class _Table:
    """A block, and what its header and titles say of each column."""

    def __init__(self, lines: Sequence[str], block: Block, file_header: Sequence[str]) -> None:
        self._lines, self._block = lines, block
        self._comments = list(dict.fromkeys([*block.header, *file_header]))
        self._first_row = cells_of(lines[block.rows[0] - 1], block.separator)
        self._titles = block.titles or ["Frequency", *[""] * (len(self._first_row) - 1)]
        units = {n: frequency_unit(title) for n, title in enumerate(self._titles)}
        #: The unit of each frequency column, by its place.
        self.axes = {n: unit for n, unit in units.items() if unit is not None}

    def columns(self, parameter: str, stated: Label) -> Iterator[Column]:
        places = list(self._find_places(stated))
        for place in places:
            if place.label.parameter == parameter:
                read = cache(partial(self._read, place, max(p.index for p in places)))
                yield Column(place.title, place.label.parts[0], place.label.in_ohms, read)

    def contents(self) -> list[str]:
        """What the table holds, in the file's own words."""
        return [*map(self._block.setting, (_PARAMETER, _FORMAT)), *self._titles]

    def possible_formats(self, parameter: str) -> list[str]:
        """The formats that agree with the file's labels and with its number of columns."""
        named = named_parameters(self._block.header, anywhere=True)
        if named and parameter not in named:
            return []
        filled = self._find_filled_columns()
        possible = []
        for form in FORMATS:
            stated = stated_label(f"{parameter} {form}")
            places = [p for p in self._find_places(stated) if p.index in filled]
            found = [(p.label.parameter, *p.label.parts, p.label.in_ohms) for p in places]
            wanted = [(parameter, part, stated.in_ohms) for part in stated.parts]
            negative = any(p.label.parts == ("mag",) and filled[p.index] < 0 for p in places)
            if sorted(found) == sorted(wanted) and len(filled) == len(wanted) and not negative:
                possible.append(form)
        return [form for form in possible if parameter == "S11" or form != "R+jX"]

    def _find_filled_columns(self) -> dict[int, float]:
        """Each column's least number. Columns of zeros, which pad a dB trace, are left out."""
        least: dict[int, float] = {}
        for number in self._block.rows:
            for index, cell in enumerate(cells_of(self._lines[number - 1], self._block.separator)):
                word = cell.replace(",", ".")
                if index not in self.axes and is_number(word) and (value := float(word)):
                    least[index] = min(value, least.get(index, value))
        return least

    def _find_places(self, stated: Label) -> Iterator[_Place]:
        """The columns that are understood."""
        named, form = map(self._block.setting, (_PARAMETER, _FORMAT))
        titled = [(n, title) for n, title in enumerate(self._titles) if n not in self.axes]
        of_parameter, of_format = read_label(named), read_label(form)
        for title, run in groupby(titled, key=lambda each: each[1]):
            own = read_label(title)
            if own is None or not (label := _complete(own, of_parameter, of_format, stated)):
                continue
            if of_format is None and not own.parameter:
                continue  # under an unknown format, such as G+jB, "Real" is no part of S11
            indices = [index for index, _ in run]
            if len(titled) == 1:  # one title may stand over both parts
                indices = list(range(indices[0], indices[0] + len(label.parts)))
            parts = label.parts * len(indices) if own.parts else label.parts
            words = title if own.parts else " ".join(filter(None, [named, title, form]))
            for index, part in zip(indices, parts, strict=False):
                yield _Place(index, words, replace(label, parts=(self._in_unit(part, title),)))

    def _in_unit(self, part: str, title: str) -> str:
        """A phase is in degrees, unless the title leaves that open and the header says radians."""
        in_radians = re.match("(?i)rad|弧度", self._block.setting(_PHASE_UNIT))
        is_open = part == "deg" and not re.search("(?i)deg|°|度", title)
        return "rad" if in_radians and is_open else part

    def _check_meaning(self, label: Label) -> None:
        """Refuse a column that the header shows to be something else than its title says."""
        conversion = self._block.setting(_CONVERSION)
        if not label.in_ohms and not re.match("(?i)$|off|none|关|无", conversion):
            raise FileError(
                f'its header says that the trace was converted ("{conversion[:40]}"). Switch the '
                "conversion off, and save it again.",
                f"文件头表明迹线经过了转换（“{conversion[:40]}”）。请关闭转换功能后重新保存。",
            )
        if label.gain and (words := other_termination(self._comments)):
            raise FileError(
                f'a gain is S21 only with 50 Ω inputs, and its header says "{words}". Measure '
                "again with both inputs at 50 Ω.",
                f"只有输入阻抗为 50 Ω 时增益才等于 S21，而文件头为“{words}”。"
                "请将两个输入均设为 50 Ω 后重新测量。",
            )

    def _read(self, place: _Place, last: int) -> Numbers:
        block = self._block
        self._check_meaning(place.label)
        if not block.closed and any(re.match(r"(?i)begin\b", line) for line in block.header):
            raise no_end("END")
        axis = max((n for n in self.axes if n < place.index), default=min(self.axes))
        rows = self._rows(axis, place.index, max(last, *self.axes) + 1)
        table = rows.table([1] if place.label.parts == ("db",) else ())
        unit = self.axes[axis] or block.setting(_FREQUENCY_UNIT).lower()
        if unit and unit not in HERTZ:
            raise not_against_frequency(unit)
        ohms = re.match(r"[+]?[0-9]+([.,][0-9]*)?(e[+-]?[0-9])?", block.setting(_REFERENCE), re.I)
        return Numbers(
            table[:, 1],
            table[:, 0] * HERTZ[unit or "hz"],
            rows.printed,
            self._comments,
            reference_ohm=(float(ohms[0].replace(",", ".")) or None) if ohms else None,
            hertz_assumed=not unit,
        )

    def _rows(self, axis: int, index: int, fewest: int) -> Rows:
        """The frequency and one number of each row. Other columns may hold anything.

        Only a column of remarks may be empty: without any other cell, the rest would have moved.
        """
        lines, rows = self._lines, Rows()
        most = max(len(self._titles), fewest)
        rounded = True
        for number in self._block.rows:
            cells = cells_of(lines[number - 1], self._block.separator)
            if len(cells) == most + 2 and cells[-1] in ("H", "F"):
                del cells[-2:]  # R + jX once more, as an inductance or a capacitance
            if not fewest <= len(cells) <= most:
                expected = fewest if len(cells) < fewest else most
                raise wrong_row(len(cells), expected, number, last=not any(lines[number:]))
            rounded = rounded and bool(_ROUNDED.fullmatch(cells[index]))
            rows.add([cells[axis], cells[index]], number)
            if number == len(lines) and index == len(cells) - 1 and lines[-1].endswith(cells[-1]):
                rows.check_last_number(cells[axis + 1 : index][-1:])
        if rounded and any(map(float, rows.last_words)):
            raise FileError(
                "its numbers have only three digits, as Excel or WPS leaves them when it saves an "
                "analyser's export. Use the file as the analyser wrote it.",
                "其中的数值只有三位有效数字，可能是用 Excel 或 WPS 重新保存所致。"
                "请使用分析仪导出的原始文件。",
            )
        return rows


def _complete(
    own: Label, of_parameter: Label | None, of_format: Label | None, stated: Label
) -> Label | None:
    """Fill in what a column's title leaves open: from the header, or else as the user stated."""
    whose = own if own.parameter or own.in_ohms else of_parameter
    how = own if own.parts else of_format
    if whose is None or how is None or len(own.parts) > 1:
        return None
    how = how if how.parts else stated
    in_ohms = own.in_ohms or whose.in_ohms or how.in_ohms
    of_header = of_parameter.parameter if of_parameter else ""
    parameter = whose.parameter or of_header or ("S11" if in_ohms else stated.parameter)
    return Label(parameter, how.parts, in_ohms, whose.gain)
