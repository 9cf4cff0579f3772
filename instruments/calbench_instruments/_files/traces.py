"""One parameter out of the columns that a table or a CITIfile has for it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product

import numpy as np

from calbench import Text
from calbench_instruments._files.labels import Label
from calbench_instruments._files.saved import (
    SYSTEM_OHM,
    Complexes,
    FileError,
    Reals,
    Saved,
    to_complex,
)

# The parts that together give a complex value, and those that give only its magnitude.
_COMPLEX = [("re", "im"), ("db", "deg"), ("mag", "deg"), ("db", "rad"), ("mag", "rad")]
_MAGNITUDES = [("db",), ("mag",), ("swr",)]
_MOST_COPIES = 16

#: What a person may say of a file that does not say it itself, after the parameter's name.
FORMATS = {
    "dB": (Label(parts=("db",)), Text("log magnitude in dB", "对数幅度（dB）")),
    "lin": (Label(parts=("mag",)), Text("linear magnitude", "线性幅度")),
    "re/im": (Label(parts=("re", "im")), Text("real and imaginary parts", "实部和虚部")),
    "dB/deg": (
        Label(parts=("db", "deg")),
        Text("log magnitude in dB, and phase in degrees", "对数幅度（dB）和相位（°）"),
    ),
    "lin/deg": (
        Label(parts=("mag", "deg")),
        Text("linear magnitude, and phase in degrees", "线性幅度和相位（°）"),
    ),
    "R+jX": (
        Label(parts=("re", "im"), in_ohms=True),
        Text("resistance and reactance in Ω", "电阻和电抗（Ω）"),
    ),
}


class UnlabelledError(FileError):
    """The file does not say what it holds. `formats` are those of `FORMATS` that fit it."""

    def __init__(self, formats: Sequence[str]) -> None:
        super().__init__(
            "the table does not say what it holds: it does not name both its parameter and its "
            "format. Save the sweep as Touchstone (.s1p or .s2p).",
            "表格未说明其内容：没有同时给出参数和格式。请保存为 Touchstone（.s1p 或 .s2p）。",
        )
        self.formats = formats


@dataclass(frozen=True)
class Numbers:
    """A column's numbers with their frequencies, and what the header says of them."""

    values: Reals
    frequency_hz: Reals
    printed: Sequence[str]
    comments: Sequence[str]
    reference_ohm: float | None = None
    hertz_assumed: bool = False


@dataclass(frozen=True)
class Column:
    """One part of the wanted parameter. It is read only if it is used."""

    title: str
    part: str
    in_ohms: bool
    read: Callable[[], Numbers]


def combine(columns: Sequence[Column], parameter: str, layout: str) -> Saved | None:
    """The parameter, with its phase if the columns give it. None if they give no magnitude.

    Analysers save a parameter once for each format on the screen, so copies that agree are one.
    """
    for forms in (_COMPLEX, _MAGNITUDES):
        if groups := list(islice(_group_columns(columns, forms, parameter), _MOST_COPIES + 1)):
            groups.sort(key=lambda group: max(map(columns.index, group)))
            first, *others = (_make_saved(group, parameter, layout) for group in groups)
            if groups[_MOST_COPIES:] or not all(_are_same_trace(first, other) for other in others):
                raise _different_traces_error(parameter)
            return first
    return None


def _group_columns(
    columns: Sequence[Column], forms: Sequence[tuple[str, ...]], parameter: str
) -> Iterator[tuple[Column, ...]]:
    for parts, in_ohms in product(forms, (False, True)):
        only_of_reflection = in_ohms or parts == ("swr",)
        if (only_of_reflection and parameter != "S11") or (in_ohms and len(parts) == 1):
            continue
        alike = [column for column in columns if column.in_ohms == in_ohms]
        yield from product(*([c for c in alike if c.part == part] for part in parts))


def _make_saved(group: Sequence[Column], parameter: str, layout: str) -> Saved:
    first, second = group[0].read(), group[-1].read()
    if not np.array_equal(first.frequency_hz, second.frequency_hz):
        raise FileError(
            f"its two parts of {parameter} are not at the same frequencies. It may be cut off: "
            "save both from one sweep.",
            f"{parameter} 的两部分数据频点不一致，文件可能不完整。请从同一次扫描保存。",
        )
    values = _read_values([column.part for column in group], first.values, second.values)
    in_ohms, stated_ohm = group[0].in_ohms, first.reference_ohm
    ports = int(parameter[1])
    matrix = np.zeros((len(values), ports, ports), dtype=complex)
    matrix[:, -1, 0] = values / (stated_ohm or SYSTEM_OHM) if in_ohms else values
    titles = dict.fromkeys(column.title for column in group)
    return Saved(
        form=", ".join([layout, *titles, *["Hz (assumed)"] * first.hertz_assumed]),
        frequency_hz=first.frequency_hz,
        printed=first.printed,
        kind="Z" if in_ohms else "S",
        matrix=matrix,
        reference_ohm=None if stated_ohm is None else np.full(ports, stated_ohm),
        comments=first.comments,
        magnitude_only=len(group) == 1,
    )


def _read_values(parts: Sequence[str], first: Reals, second: Reals) -> Complexes:
    if parts[0] == "swr":
        first = (first - 1) / (first + 1)
    if len(parts) == 1:
        second = np.zeros_like(first)
    elif parts[1] == "rad":
        second = np.degrees(second)
    return to_complex(first, second, {"re": "ri", "db": "db"}.get(parts[0], "ma"))


def _are_same_trace(one: Saved, other: Saved) -> bool:
    """Whether two traces are one measurement, but for the rounding of their printed digits."""
    return np.array_equal(one.frequency_hz, other.frequency_hz) and np.allclose(
        _to_scattering(one), _to_scattering(other), rtol=1e-4, atol=1e-6
    )


def _to_scattering(saved: Saved) -> Complexes:
    return (saved.matrix - 1) / (saved.matrix + 1) if saved.kind == "Z" else saved.matrix


def stated_label(holds: str) -> Label:
    """What a statement such as "S21 dB" means; an empty one leaves everything open."""
    parameter, _, form = holds.partition(" ")
    return replace(FORMATS[form][0], parameter=parameter) if holds else Label()


def not_held(parameter: str, held: Sequence[str]) -> FileError:
    listed = ", ".join(dict.fromkeys(filter(None, held)))[:150]
    return FileError(
        f"it does not hold {parameter} as a magnitude, or as real and imaginary parts: it has "
        f"{listed}. Save {parameter} as Touchstone or complex data.",
        f"文件中没有 {parameter} 的幅度（或实部和虚部），只有 {listed}。"
        f"请将 {parameter} 保存为 Touchstone 或复数数据。",
    )


def _different_traces_error(parameter: str) -> FileError:
    return FileError(
        f"it holds different traces of {parameter}. Save only the one that is meant.",
        f"文件中有多条不同的 {parameter} 迹线。请只保存所需的一条。",
    )
