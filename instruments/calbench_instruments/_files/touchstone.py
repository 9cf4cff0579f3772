"""Touchstone 1 and 2 (IBIS Open Forum), strict about data and forgiving about the rest."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from calbench_instruments._files.header_facts import only_parameter
from calbench_instruments._files.saved import (
    HERTZ,
    Complexes,
    FileError,
    Reals,
    Rows,
    Saved,
    is_number,
    lines_of,
    no_end,
    not_against_frequency,
    to_complex,
    wrong_row,
)

MOST_PORTS = 32
_NOISE_ROW = 5
_KEYWORDS = {
    "version", "number of ports", "two-port data order", "number of frequencies",
    "number of noise frequencies", "reference", "matrix format", "mixed-mode order",
    "begin information", "end information", "network data", "noise data", "end",
}  # fmt: skip


@dataclass
class _Sections:
    """A file's lines by what they are. Keywords are in lower case; data keep their line numbers."""

    comments: list[str] = field(default_factory=list)
    options: str | None = None
    keywords: dict[str, str] = field(default_factory=dict)
    data: list[tuple[int, str]] = field(default_factory=list)

    def add_keyword(self, line: str, number: int) -> str:
        # An unknown keyword could be a damaged [Reference]. Ignoring it would change every value.
        if (keyword := _read_keyword(line)) not in _KEYWORDS:
            raise FileError(
                f'"{line[:40]}" is no keyword of Touchstone. The file is damaged or cut off: '
                "save it again.",
                f"“{line[:40]}”不是 Touchstone 的关键字。文件已损坏或不完整，请重新保存。",
                number,
            )
        self.keywords[keyword] = line.partition("]")[2].strip().lower()
        return keyword

    def set_options(self, line: str, number: int) -> None:
        options = " ".join(line[1:].lower().split())
        if self.options not in (None, options):
            raise FileError(
                "a second option line contradicts the first. Save one sweep to a file.",
                "第二个选项行与第一个不一致。每个文件只能保存一次扫描。",
                number,
            )
        self.options = options


def parse_touchstone(name: str, content: bytes) -> Saved:
    lines = lines_of(name, content)
    found = _split_sections(lines)
    if found.options is None:
        raise FileError(
            'it is not Touchstone: no option line, such as "# Hz S RI R 50", comes before its '
            "data to say what they are. Save it on the analyser as Touchstone (SnP).",
            "这不是 Touchstone 文件：数据之前没有说明其含义的选项行（如“# Hz S RI R 50”）。"
            "请在分析仪上保存为 Touchstone（SnP）格式。",
        )
    keywords, version_2 = found.keywords, "version" in found.keywords
    unit, kind, form, references = _read_options(found.options)
    if "mixed-mode order" in keywords:
        raise FileError(
            "it holds mixed-mode parameters. Save single-ended S-parameters.",
            "文件中是混合模参数。请保存单端 S 参数。",
        )
    ports = _count_ports(name, keywords)
    reference_ohm = _read_references(keywords.get("reference", "").split() or references, ports)
    if kind == "S" and (reference_ohm == 1).all():
        raise FileError(
            "its reference impedance is 1 Ω, which analysers write as a placeholder for raw data "
            "that are referred to no impedance. Calibrate, and save S-parameters for 50 Ω.",
            "其参考阻抗为 1 Ω，这是分析仪为未指定参考阻抗的原始数据填写的占位值。"
            "请校准后以 50 Ω 保存 S 参数。",
        )
    places = _list_matrix_places(ports, keywords)
    width = 1 + 2 * len(places)
    if version_2 and "end" not in keywords:
        raise no_end("[End]")

    rows = _read_rows(found.data, width, version_2=version_2, noise=ports == 2 and not version_2)
    table = rows.table(range(1, width, 2) if form == "db" else ())
    _check_complete(found, lines, rows, len(table))

    matrix = _build_matrix(to_complex(table[:, 1::2], table[:, 2::2], form), places, ports)
    if version_2 and kind != "S":  # version 1 is normalised already
        scale = np.sqrt(np.outer(reference_ohm, reference_ohm))
        matrix = matrix / scale if kind == "Z" else matrix * scale
    return Saved(
        form=f"Touchstone {2 if version_2 else 1}, {kind}, {form.upper()}",
        frequency_hz=table[:, 0] * HERTZ[unit],
        printed=rows.printed,
        kind=kind,
        matrix=matrix,
        reference_ohm=reference_ohm,
        comments=found.comments,
        only_parameter=only_parameter(found.comments) if ports == 1 else None,
    )


def _check_complete(found: _Sections, lines: Sequence[str], rows: Rows, count: int) -> None:
    """Refuse a file that lacks frequencies, or that is cut off inside its last number."""
    stated = found.keywords.get("number of frequencies", "")
    if stated and stated.lstrip("0") != str(count):
        raise FileError(
            f"it announces {stated} frequencies but holds {count}. Copy or save it again.",
            f"文件声明有 {stated} 个频点，实有 {count} 个。请重新复制或保存。",
        )
    if "version" not in found.keywords and found.data[-1] == (len(lines), lines[-1].lstrip()):
        words = _split_numbers(found.data[-1][1])
        if words and words[-1].replace(",", ".") == rows.last_words[-1]:  # and not a noise row
            rows.check_last_number(words[1:-1])


def _split_sections(lines: Sequence[str]) -> _Sections:
    found = _Sections()
    keyword = ""
    for number, whole in enumerate(lines, 1):
        line, _, comment = whole.partition("!")
        line = line.strip()
        if not line and comment and not found.data:
            found.comments.append(comment.strip())
        elif not line or (
            keyword == "begin information" and _read_keyword(line) != "end information"
        ):
            continue
        elif line[0] == "[":
            keyword = found.add_keyword(line, number)
        elif keyword == "noise data":
            continue
        elif line[0] == "#":
            found.set_options(line, number)
        elif keyword == "reference":
            found.keywords[keyword] += f" {line}"
        elif found.options is None:
            break
        else:
            found.data.append((number, line))
    return found


def _read_keyword(line: str) -> str:
    found = re.match(r"\[([^]]*)\]", line)
    return " ".join(found[1].lower().replace("_", " ").split()) if found else ""


def _read_options(line: str) -> tuple[str, str, str, list[str]]:
    """Unit, parameter, form and references. They come in any order, and each has a default."""
    unit, kind, form = "ghz", "S", "ma"
    references: list[str] = []
    words = re.sub(r"\br(?=[0-9])", "r ", line).split()
    # A time sweep is headed "# s S dB R 50": the first s is seconds.
    if words.count("s") > 1 or {"sec", "ms", "us", "ns"} & set(words):
        raise not_against_frequency(f"time: # {line}")
    if "dbm" in words:
        raise not_against_frequency(f"power: # {line}")
    for at, word in enumerate(words):
        if word in HERTZ:
            unit = word
        elif word in ("s", "z", "y"):
            kind = word.upper()
        elif word in ("ri", "ma", "db"):
            form = word
        elif "r" in words[:at] and is_number(word.replace(",", ".")):
            references.append(word)
        elif not (word == "r" and words[at + 1 :]) and not (references and word in ("ohm", "ohms")):
            raise FileError(
                f'"{word[:30]}" in its option line is not understood. Expected are a frequency '
                'unit, S, Z or Y, then RI, MA or DB, and R with a number: "# Hz S RI R 50".',
                f"无法识别选项行中的“{word[:30]}”。选项行应包含频率单位，S、Z 或 Y，RI、MA 或 DB，"
                "以及 R 和阻值，如“# Hz S RI R 50”。",
            )
    return unit, kind, form, references or ["50"]


def _count_ports(name: str, keywords: dict[str, str]) -> int:
    suffix = re.search(r"\.s([0-9]+)p$", name.lower())
    stated = keywords.get("number of ports", suffix[1] if suffix else "")
    if not re.fullmatch("[0-9]{1,3}", stated) or not 1 <= int(stated) <= MOST_PORTS:
        raise FileError(
            f"it does not state a number of ports from 1 to {MOST_PORTS}. Give it the suffix "
            ".s1p or .s2p, as the analyser did.",
            f"文件未给出有效的端口数（1 至 {MOST_PORTS}）。"
            "请使用分析仪保存时的扩展名 .s1p 或 .s2p。",
        )
    return int(stated)


def _read_references(words: Sequence[str], ports: int) -> Reals:
    words = [word.replace(",", ".") for word in words]
    if len(words) not in (1, ports) or not all(is_number(w) and 0 < float(w) < 1e9 for w in words):
        stated = " ".join(words)[:60]
        raise FileError(
            f'its reference impedance is "{stated}", where a positive number of ohms was expected '
            "for all ports or for each. Save it again.",
            f"参考阻抗为“{stated}”，应为所有端口共用或每个端口各一个的正阻值。请重新保存。",
        )
    return np.broadcast_to(np.array([float(word) for word in words]), ports)


def _list_matrix_places(ports: int, keywords: dict[str, str]) -> list[tuple[int, int]]:
    """The row and column of each pair of numbers, in the file's order."""
    places = [(row, column) for row in range(ports) for column in range(ports)]
    shape = keywords.get("matrix format", "full")
    if shape in ("lower", "upper"):
        return [(r, c) for r, c in places if (c <= r if shape == "lower" else c >= r)]
    order = keywords.get("two-port data order", "" if "version" in keywords else "21_12")
    if ports == 2 and order not in ("12_21", "21_12"):
        raise FileError(
            "it does not say whether S21 or S12 comes first. Save it again, with its "
            "[Two-Port Data Order].",
            "文件未说明 S21 与 S12 的先后。请重新保存，使其包含 [Two-Port Data Order]。",
        )
    return [(c, r) for r, c in places] if ports == 2 and order == "21_12" else places


def _read_rows(
    data: Sequence[tuple[int, str]], width: int, *, version_2: bool, noise: bool
) -> Rows:
    """A row may run over several lines, but each frequency starts a new one."""
    rows = Rows()
    filled = 0
    for at, (number, line) in enumerate(data):
        if not (words := _split_numbers(line)):
            continue
        if noise and not filled and rows.lines and _starts_noise(words, rows.printed[-1]):
            for later, rest in data[at:]:
                if (count := len(_split_numbers(rest))) != _NOISE_ROW:
                    raise wrong_row(count, _NOISE_ROW, later, last=later == data[-1][0])
            break
        # Version 1 breaks lines between pairs, so only a line with a frequency has an odd count.
        if filled and not version_2 and len(words) % 2 and at + 1 < len(data):
            raise wrong_row(filled, width, rows.lines[-1], last=False)
        rows.add(words, number, starts_row=not filled)
        filled += len(words)
        if filled > width:
            first_line = filled - len(words) or filled
            raise wrong_row(first_line, width, rows.lines[-1], last=False)
        filled %= width
    if filled:
        raise wrong_row(filled, width, rows.lines[-1], last=True)
    return rows


def _split_numbers(line: str) -> list[str]:
    """A comma before a space separates numbers; any other is a decimal comma."""
    return line.replace(", ", " ").replace(",\t", " ").split()


def _starts_noise(words: Sequence[str], last_frequency: str) -> bool:
    first = words[0].replace(",", ".") if len(words) == _NOISE_ROW else ""
    return is_number(first) and float(first) <= float(last_frequency)


def _build_matrix(values: Complexes, places: Sequence[tuple[int, int]], ports: int) -> Complexes:
    rows, columns = np.array(places).T
    matrix = np.empty((len(values), ports, ports), dtype=complex)
    matrix[:, columns, rows] = values  # a triangle stands for a symmetric matrix
    matrix[:, rows, columns] = values
    return matrix
