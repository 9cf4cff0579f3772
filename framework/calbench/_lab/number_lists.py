"""Several numbers typed on one line."""

import re
from itertools import pairwise

from calbench._numerals import narrow
from calbench._text import CalbenchError, InvalidInputError

# A comma with a digit on each side is not among these: it may be part of a number.
_BETWEEN = re.compile(r"[;、\t]|(?<![0-9]),|,(?![0-9])|\s(?=[-+.0-9])")
_ONE_NUMBER = re.compile(r"[+-]?([0-9]+,[0-9]+|[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?)[^0-9.,]*")
_WHOLE_NUMBERS = re.compile(r"(?<![0-9.])[0-9]+,[0-9]+(?![0-9.])")
_LEADING_ZERO = re.compile(r"0[0-9]")


def split_numbers(text: str) -> list[str]:
    """The entries of "0.15, 1 30" or "1,2,5". "2,5" may be one number or two: it is refused."""
    groups = [each.strip() for each in _BETWEEN.split(narrow(text)) if each.strip()]
    for group in groups:
        # Where something else separates entries, a comma between whole numbers may not.
        mixed = _WHOLE_NUMBERS.search(group) if len(groups) > 1 else None
        if found := _ONE_NUMBER.fullmatch(group) or mixed:
            raise _ambiguous(found[0])
    entries = [entry for group in groups for entry in group.split(",")]
    for before, entry in pairwise(entries):
        if _LEADING_ZERO.match(entry):
            raise InvalidInputError(
                f'"{before}" and "{entry}" look like parts of one number. Write each number with '
                "a decimal point, and with no comma, space or leading zero.",
                f"“{before}”和“{entry}”像是同一个数的两部分。"
                "小数请用小数点，数值中不要有逗号、空格或前导零。",
            )
    return entries


def _ambiguous(typed: str) -> CalbenchError:
    several = typed.replace(",", ", ")
    return InvalidInputError(
        f'"{typed}" could be one value or a list. Write a value with no comma (a decimal takes a '
        f"point), and a list with a space after each comma: {several}",
        f"“{typed}”可能是一个数值，也可能是多个。如为一个，请勿用逗号（小数用小数点）；"
        f"如为多个，请在逗号后加空格：{several}",
    )
