"""A number that an operator read off a display and typed."""

import re
from dataclasses import dataclass

from calbench._numerals import narrow, read_decimal
from calbench._text import InvalidInputError

# A Chinese keyboard gives 》 and 《 for > and <.
_BOUNDS = {"》": ">", "《": "<", "大于": ">", "小于": "<"}
_BOUND = re.compile("|".join(["[<>]=?", *_BOUNDS]))


@dataclass(frozen=True)
class Typed:
    """`value` is None for an over-range display. `display` has the digits as they were read."""

    value: float | None
    display: str


def parse_number(text: str, unit: str) -> Typed:
    """Read "50.10", "５０．１０ Ω" or "> 70"; anything doubtful raises `CalbenchError`."""
    plain = narrow(text).strip().removeprefix("'")
    if not plain:
        raise InvalidInputError(
            "No value was given. Type the number on the display; 0 is a reading, a blank is not.",
            "没有给出数值。请输入显示的数值；0 是读数，空白不是。",
        )
    if bound := _BOUND.match(plain):
        number = read_decimal(plain[bound.end() :] or plain, unit)
        return Typed(None, f"{_BOUNDS.get(bound[0], bound[0])}{number:f}")
    number = read_decimal(plain, unit)
    return Typed(float(number), f"{number:f}")
