"""CITIfile: packages that each declare their arrays, list their frequencies, then give the data."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np

from calbench_instruments._files.saved import (
    MOST_LINES,
    FileError,
    Rows,
    Saved,
    is_number,
    lines_of,
    no_end,
    not_against_frequency,
    wrong_row,
)
from calbench_instruments._files.traces import Column, Numbers, UnlabelledError, combine, not_held

_FORMATS = {"RI": "re/im", "MAGANGLE": "lin/deg", "DBANGLE": "dB/deg", "MAG": "lin", "DB": "dB"}
_PARTS = {"RI": "re im", "MAGANGLE": "mag deg", "DBANGLE": "db deg", "MAG": "mag", "DB": "db"}
_ENDS = {"BEGIN": "END", "VAR_LIST_BEGIN": "VAR_LIST_END", "SEG_LIST_BEGIN": "SEG_LIST_END"}
# An earlier trace, error terms, or whatever the screen showed under the name of S-parameters.
_NOT_MEASURED = re.compile("MEM|CAL|FORMATTED|DELAY")

_Lines = list[tuple[int, list[str]]]  # each line's number and words


@dataclass
class _Package:
    """`declared` has the name and format of each of `arrays`."""

    name: str = ""
    variables: list[list[str]] = field(default_factory=list)
    declared: list[tuple[str, str]] = field(default_factory=list)
    frequencies: list[str] = field(default_factory=list)
    arrays: list[_Lines] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)


def parse_citifile(name: str, content: bytes, parameter: str, holds: str = "") -> Saved:
    """The one parameter that is wanted. With `holds`, an array named just S is taken for it."""
    packages = _read_packages(lines_of(name, content))
    measured = [p for p in packages if not _NOT_MEASURED.search(p.name)]
    measured = [p for p in measured if "RAW" not in p.name] or measured
    columns = [c for p in measured for c in _list_columns(p, "S" if holds else parameter)]
    if saved := combine(columns, parameter, "CITIfile"):
        return saved
    forms = [form for p in measured for array, form in p.declared if array == "S"]
    if len(forms) == 1 and forms[0] in _FORMATS:
        raise UnlabelledError([_FORMATS[forms[0]]])
    raise not_held(parameter, [f"{p.name} {a} {form}" for p in packages for a, form in p.declared])


def _read_packages(lines: Sequence[str]) -> list[_Package]:
    packages: list[_Package] = []
    comments: list[str] = []
    numbered = enumerate(lines, 1)
    for _, line in numbered:
        keyword, *words = line.upper().split() or [""]
        if keyword == "CITIFILE":
            packages.append(_Package(comments=comments.copy()))
        elif keyword.startswith(("!", "#", "COMMENT")):
            (packages[-1].comments if packages else comments).append(line.strip("!# \t"))
        elif packages and keyword in _ENDS:
            _add_list(packages[-1], keyword, _read_until(_ENDS[keyword], numbered))
        elif packages and words:
            _declare(packages[-1], keyword, words)
    if not packages:
        raise FileError(
            "it is no CITIfile: no line starts with CITIFILE. Save it again on the analyser.",
            "这不是 CITIfile 文件：没有以 CITIFILE 开头的行。请在分析仪上重新保存。",
        )
    return packages


def _declare(package: _Package, keyword: str, words: list[str]) -> None:
    """The format asks a reader to pass over keywords that it does not know."""
    if keyword == "NAME":
        package.name = words[0]
        if "RAW" in package.name:
            package.comments.append(f"Correction off: NAME {package.name}")
    elif keyword == "VAR":
        package.variables.append(words)
    elif keyword == "DATA":
        package.declared.append((re.sub(r"[\[,\]]", "", "".join(words[:-1])), words[-1]))


def _read_until(end: str, numbered: Iterator[tuple[int, str]]) -> _Lines:
    found: _Lines = []
    for number, line in numbered:
        words = line.partition("!")[0].replace(",", " ").upper().split()
        if words == [end]:
            return found
        if words:
            found.append((number, words))
    raise no_end(end)


def _add_list(package: _Package, keyword: str, lines: _Lines) -> None:
    if keyword == "BEGIN":
        package.arrays.append(lines)
        return
    for number, words in lines:
        if keyword == "SEG_LIST_BEGIN":
            package.frequencies += _expand_segment(
                words, number, MOST_LINES - len(package.frequencies)
            )
        elif len(words) == 1:
            package.frequencies += words
        else:
            raise wrong_row(len(words), 1, number, last=False)


def _expand_segment(words: Sequence[str], line: int, room: int) -> list[str]:
    """The frequencies of "SEG start stop points", which are evenly spaced."""
    match words:
        case ["SEG", start, stop, points] if (
            is_number(start) and is_number(stop) and points.isdecimal() and float(points) <= room
        ):
            return [f"{f:.12e}" for f in np.linspace(float(start), float(stop), int(points))]
    raise FileError(
        'a segment must read "SEG start stop points". The file is damaged: save it again.',
        "频率分段应写作“SEG 起始频率 终止频率 点数”。文件已损坏，请重新保存。",
        line,
    )


def _list_columns(package: _Package, wanted: str) -> Iterator[Column]:
    for place, (name, form) in enumerate(package.declared):
        parts = _PARTS.get(form, "").split() if name == wanted else []
        for index, part in enumerate(parts):
            yield Column(
                f"{name} {form}", part, False, cache(partial(_read, package, place, index))
            )


def _read(package: _Package, place: int, index: int) -> Numbers:
    """One of the numbers in each line of the array at `place`."""
    names = [words[0] for words in package.variables]
    if len(names) != 1 or not names[0].startswith("FREQ"):
        raise not_against_frequency(", ".join(names) or "?")
    if len(package.arrays) != len(package.declared):
        raise no_end("END")
    array, announced = package.arrays[place], package.variables[0][-1]
    if not announced.lstrip("0") == str(len(package.frequencies)) == str(len(array)):
        counts = len(package.frequencies), len(array)
        raise FileError(
            f"it announces {announced} points but holds {counts[0]} frequencies and {counts[1]} "
            "values. Copy or save it again.",
            f"文件声明有 {announced} 个点，实有 {counts[0]} 个频率和 {counts[1]} 个数值。"
            "请重新复制或保存。",
        )
    rows, parts = Rows(), _PARTS[package.declared[place][1]].split()
    for frequency, (number, words) in zip(package.frequencies, array, strict=True):
        if len(words) != len(parts):
            raise wrong_row(len(words), len(parts), number, last=False)
        rows.add([frequency, words[index]], number)
    table = rows.table([1] if parts[index] == "db" else ())
    return Numbers(
        table[:, 1], table[:, 0], rows.printed, package.comments, _read_reference(package)
    )


def _read_reference(package: _Package) -> float | None:
    """The ports' impedance, if the package has arrays PORTZ."""
    stated = {
        tuple(float(word) if is_number(word) else -1.0 for word in words)
        for (name, _), array in zip(package.declared, package.arrays, strict=True)
        if name.startswith("PORTZ")
        for _, words in array
    }
    if not stated:
        return None
    (real, *imaginary), *others = stated
    if others or any(imaginary) or not 0 < real < 1e9:
        raise FileError(
            "its ports are not all referred to one resistance. Save it for 50 Ω.",
            "各端口的参考阻抗不是同一个电阻值。请以 50 Ω 保存。",
        )
    return real
