"""What a job says about the network."""

import re
import unicodedata
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from calbench import CalbenchError, Distinct, Real, Table, option
from calbench_aan._categories import CATEGORIES
from calbench_instruments import hertz

BAND_MHZ = (0.15, 30.0)
# Clause 7.2 gives none. These include the corners of 5.3 (1.5 MHz) and of 5.4 (2 and 5 MHz).
_FREQUENCIES_MHZ = (0.15, 0.3, 0.5, 1, 1.5, 2, 3, 5, 10, 15, 20, 30)


def _in_band(frequency_mhz: float) -> float:
    low, high = BAND_MHZ
    if not low <= frequency_mhz <= high:
        raise CalbenchError(
            f"{frequency_mhz:.10g} MHz is outside the specification's {low:g} to {high:g} MHz",
            f"{frequency_mhz:.10g} MHz 不在校准规范的 {low:g} MHz～{high:g} MHz 范围内",
        )
    return frequency_mhz


def _pairs(stated: object) -> object:
    """Pairs may be typed at full width, with any dash, and several in one text: "1-2 3-6"."""
    entries = [stated] if isinstance(stated, str) else stated
    if not isinstance(entries, list | tuple) or not all(isinstance(e, str) for e in entries):
        return stated
    text = re.sub(r"\s*[-‐–—−]+\s*", "-", unicodedata.normalize("NFKC", ",".join(entries)))
    return re.findall(r"[^\s,;、]+", text)


def _pins(pairs: tuple[str, ...]) -> tuple[str, ...]:
    for pair in pairs:
        if not re.fullmatch(r"[1-9][0-9]?-[1-9][0-9]?", pair):
            raise CalbenchError(
                f'"{pair}" is not a pair. Write its two pin numbers, as in "3-6"',
                f'“{pair}”不是对线。请写出两个针脚号，例如 "3-6"',
            )
    pins = [pin for pair in pairs for pin in pair.split("-")]
    if twice := [pin for pin in pins if pins.count(pin) > 1]:
        raise CalbenchError(
            f"pin {twice[0]} is named twice. Each pin belongs to one pair",
            f"针脚 {twice[0]} 重复出现。每个针脚只能属于一组对线",
        )
    return pairs


_Frequency = Annotated[Real, AfterValidator(_in_band)]


class Options(Table):
    categories: Annotated[
        Distinct[Literal["cat3", "cat5", "cat6"]],
        Field(min_length=1),
        option(
            "Cable categories (the first is fitted for all items but the LCL)",
            "电缆类别（LCL 以外的项目按首个类别测量）",
            choices={id: category.name for id, category in CATEGORIES.items()},
        ),
    ]
    pairs: Annotated[
        tuple[str, ...],
        Field(min_length=1, max_length=4),
        BeforeValidator(_pairs),
        AfterValidator(_pins),
        option("Pairs", "对线"),
    ]
    frequencies_mhz: Annotated[
        tuple[_Frequency, ...], Field(min_length=1), option("Frequencies / MHz", "频点 / MHz")
    ] = _FREQUENCIES_MHZ
    extra_frequencies_mhz: Annotated[
        tuple[_Frequency, ...], option("Additional frequencies / MHz", "增加的频点 / MHz")
    ] = ()
    output_vswr: Annotated[
        Real,
        Field(ge=1),
        option("VSWR of the RF output, for the budgets", "不确定度评定所用的射频输出端电压驻波比"),
    ] = 3.8  # that of the network in C.3.2.3
    subtract_residual: Annotated[
        bool,
        option(
            "Sweep the LCL probe's residual (E.2.3) and subtract it",
            "测量并扣除 LCL 探头的残留不平衡（E.2.3）",
        ),
    ] = False

    @property
    def frequencies_hz(self) -> list[float]:
        return sorted(set(hertz([*self.frequencies_mhz, *self.extra_frequencies_mhz])))
