"""A sweep as its file states it, and what all the text formats have in common."""

import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from calbench import CalbenchError, decode

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]

LARGEST_FILE_MB = 100
MOST_LINES = 1_000_000
MOST_NUMBERS = 10_000_000
LONGEST_LINE = 100_000

SYSTEM_OHM = 50.0
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_PLAIN = {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width
_PLAIN |= {"−": "-", "\u00a0": " ", "\u3000": " "}
_MISSING = 9e37  # SCPI writes 9.91E37 for NaN and 9.9E37 for infinity


class FileError(CalbenchError):
    """What is wrong with a file, and on which line. `observe` adds the file's name."""

    def __init__(self, en: str, zh: str, line: int | None = None) -> None:
        super().__init__(en, zh)
        self.line = line


@dataclass(frozen=True, kw_only=True)
class Saved:
    """A file's data as saved, before any conversion.

    frequency_hz:  rising, except that two segments may share their end point.
    printed:       each frequency as the file writes it, which tells how it was rounded.
    matrix:        points × ports × ports; Z and Y are normalised to `reference_ohm`.
    reference_ohm: for each port; None if the file does not say.
    only_parameter: what the header says that a one-port file holds, which may be no reflection.
    """

    form: str
    frequency_hz: Reals
    printed: Sequence[str]
    kind: str
    matrix: Complexes
    reference_ohm: Reals | None
    comments: Sequence[str]
    magnitude_only: bool = False
    only_parameter: str | None = None


@dataclass
class Rows:
    """The numbers of a file's data rows, gathered line by line."""

    numbers: "array[float]" = field(default_factory=lambda: array("d"))
    lines: list[int] = field(default_factory=list)
    printed: list[str] = field(default_factory=list)
    last_words: list[str] = field(default_factory=list)
    marks: set[str] = field(default_factory=set)

    def add(self, words: Sequence[str], line: int, *, starts_row: bool = True) -> None:
        if len(self.numbers) > MOST_NUMBERS:
            raise too_large(f"{MOST_NUMBERS:,} numbers", f"{MOST_NUMBERS:,} 个数")
        joined = "".join(words)
        if "." in joined:
            self.marks.add(".")
        if "," in joined:
            self.marks.add(",")
            words = [word.replace(",", ".") for word in words]
        if len(self.marks) > 1:
            raise FileError(
                "its numbers hold both points and commas, so a comma could mark decimals, "
                "thousands or the next number. Use the file as the analyser wrote it.",
                "数值中既有小数点又有逗号，无法判断逗号是小数点、千位分隔符还是列分隔符。"
                "请使用分析仪保存的原始文件。",
                line,
            )
        try:
            self.numbers.extend(map(float, words))
        except ValueError:
            word = next(word for word in words if not is_number(word))[:30]
            raise FileError(
                f'"{word}" is not a number. The file is damaged or cut off: save it again.',
                f"“{word}”不是数值。文件已损坏或不完整，请重新保存。",
                line,
            ) from None
        if starts_row:
            self.lines.append(line)
            self.printed.append(words[0])
            self.last_words.append("")
        self.last_words[-1] = words[-1]

    def table(self, decibel_columns: Sequence[int] = ()) -> Reals:
        """One row for each frequency, all numbers present, and no segments that overlap."""
        if not self.lines:
            raise FileError(
                "it holds no data. It may be cut off: save it again.",
                "文件中没有数据，可能不完整。请重新保存。",
            )
        table = np.array(self.numbers).reshape(len(self.lines), -1)
        for column in decibel_columns:  # programs write an exact zero as −inf dB
            table[np.isneginf(table[:, column]), column] = -400.0
        present = np.abs(table) < _MISSING
        if (bad := np.flatnonzero(~present.all(axis=1))).size:
            raise FileError(
                "a value is NaN, infinite or 9.91E37, so the analyser had not measured it. "
                "Let the sweep finish, and save it again.",
                "有数值为 NaN、无穷大或 9.91E37，说明分析仪未测得该点。请在扫描完成后重新保存。",
                self.lines[bad[0]],
            )
        steps = np.diff(table[:, 0])
        after_rise = np.concatenate([[False], steps[:-1] > 0])
        rising = np.concatenate([table[:1, 0] >= 0, (steps > 0) | (after_rise & (steps == 0))])
        if (bad := np.flatnonzero(~rising)).size:
            raise FileError(
                f"the frequencies do not rise at {self.printed[bad[0]]}. Save one frequency "
                "sweep, with no segments that overlap.",
                f"频率在 {self.printed[bad[0]]} 处没有递增。请只保存一次频率扫描，且各段不得重叠。",
                self.lines[bad[0]],
            )
        return table

    def check_last_number(self, beside: Sequence[str]) -> None:
        """For a file that stops with no line end: is its last number written as the others are?

        It is compared with those above it, or in a file of one row with those `beside` it.
        """
        last = self.last_words[-1]
        others = self.last_words[-50:-1] or [word.replace(",", ".") for word in beside]
        shapes = np.array([_count_digits(word) for word in others]).reshape(-1, 3)
        if not shapes.size:
            return
        decimals, digits, exponent = np.array(_count_digits(last)) < shapes.min(axis=0)
        largest = max(abs(float(word)) for word in others)
        lost_exponent = (
            shapes[:, 2].any() and not _count_digits(last)[2] and abs(float(last)) > 10 * largest
        )
        if (decimals and digits) or exponent or lost_exponent:
            raise FileError(
                f'it seems cut off inside its last number, "{last}". Copy or save it again; if '
                "the number is whole, end the line after it.",
                f"文件似乎在最后一个数“{last}”中间被截断。请重新复制或保存；若该数完整，请在其后换行。",
                self.lines[-1],
            )


def _count_digits(word: str) -> tuple[int, int, int]:
    """How many decimals, significant digits and digits of exponent a number is written with."""
    mantissa, _, exponent = word.lower().partition("e")
    digits = mantissa.replace(".", "").lstrip("+-0")
    return len(mantissa.partition(".")[2]), len(digits), len(exponent.lstrip("+-"))


def is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def to_complex(first: Reals, second: Reals, form: str) -> Complexes:
    """Pairs of numbers in one of Touchstone's forms: "ri", "ma" or "db"."""
    if form == "ri":
        return np.asarray(first + 1j * second, dtype=complex)
    if form == "ma" and (first < 0).any():
        raise FileError(
            "it states linear magnitudes, but some are negative. Its header does not describe its "
            "data: save it again on the analyser.",
            "文件声明为线性幅度，但其中有负值，文件头与数据不符。请在分析仪上重新保存。",
        )
    magnitude = 10 ** (first / 20) if form == "db" else first
    return np.asarray(magnitude * np.exp(1j * np.radians(second)), dtype=complex)


def lines_of(name: str, content: bytes) -> list[str]:
    """The file's lines. The last is empty if the file ends with a line end."""
    if len(content) > LARGEST_FILE_MB * 1_000_000:
        raise too_large(f"{LARGEST_FILE_MB} MB", f"{LARGEST_FILE_MB} MB")
    if max(content.count(b"\n"), content.count(b"\r")) > MOST_LINES:
        raise too_large(f"{MOST_LINES:,} lines", f"{MOST_LINES:,} 行")
    try:
        text = decode(name, content)
    except CalbenchError:
        if b"\0" in content:
            raise
        # The data are ASCII, so a comment in a broken encoding does no harm.
        text = decode(
            name, content.removeprefix(b"\xef\xbb\xbf").decode("ascii", "replace").encode()
        )
    if not text.isascii():
        text = re.sub(f"[{''.join(_PLAIN)}]", lambda found: _PLAIN[found[0]], text)
    lines = text.split("\n")
    if max(map(len, lines)) > LONGEST_LINE:
        raise too_large(f"{LONGEST_LINE:,} characters in a line", f"每行 {LONGEST_LINE:,} 个字符")
    return lines


def too_large(limit_en: str, limit_zh: str) -> FileError:
    return FileError(
        f"it is beyond the limit of {limit_en}. Save fewer points or ports.",
        f"文件超过上限（{limit_zh}）。请减少保存的点数或端口数。",
    )


def wrong_row(found: int, expected: int, line: int, *, last: bool) -> FileError:
    if last and found < expected:
        return FileError(
            f"it is cut off: its last row has {found} of {expected} numbers. "
            "Copy or save it again.",
            f"文件不完整：最后一行应有 {expected} 个数，实有 {found} 个。请重新复制或保存。",
            line,
        )
    return FileError(
        f"the row has {found} numbers, where {expected} were expected. Check that the file's "
        "suffix and header fit its data, or save it again.",
        f"该行应有 {expected} 个数，实有 {found} 个。"
        "请检查扩展名、文件头是否与数据相符，或重新保存。",
        line,
    )


def not_against_frequency(axis: str) -> FileError:
    return FileError(
        f'its axis is not frequency: it says "{axis[:40]}". Save a frequency sweep, not one '
        "against time or power.",
        f"其横轴不是频率，而是“{axis[:40]}”。请保存频率扫描，而不是时间或功率扫描。",
    )


def no_end(keyword: str) -> FileError:
    return FileError(
        f"it is cut off: its closing {keyword} is missing. Copy or save it again.",
        f"文件不完整：缺少结尾的 {keyword}。请重新复制或保存。",
    )
