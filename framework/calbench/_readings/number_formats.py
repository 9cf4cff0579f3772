"""What a spreadsheet's number format makes a cell show (ECMA-376 part 1, 18.8.31)."""

import operator
import re
from dataclasses import dataclass
from decimal import Decimal

from calbench._text import Text

_TOKEN = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|(?P<padding>[_*].)'
    r"|\[\$(?P<currency>[^]-]*)[^]]*\]|\[(?P<condition>[<>=]+\s*[-+]?[0-9]*\.?[0-9]+)\s*\]"
    r"|\[(?P<colour>[^]]*)\]"
    r"|(?P<digits>General|G/通用格式|@|\.?[0#?][0#?,]*(?:\.[0#?]*)?,*(?:E[+-][0#]+)?)"
    r"|(?P<percent>%)|(?P<end>;)|(?P<plain>.)",
    re.I | re.S,
)
_COMPARISONS = {
    "<": operator.lt, "<=": operator.le, "=": operator.eq,
    ">": operator.gt, ">=": operator.ge, "<>": operator.ne,
}  # fmt: skip


@dataclass
class _Section:
    """The part of a format between semicolons: text, a pattern of digits, and more text."""

    before: str = ""
    digits: str = ""
    after: str = ""
    condition: str = ""
    coloured: bool = False
    percents: int = 0
    broken_up: bool = False  # as a fraction or a telephone number is

    def add(self, kind: str, text: str) -> None:
        if kind == "digits":
            self.broken_up |= bool(self.digits)
            self.digits = text
        elif kind == "condition":
            self.condition = text
        elif kind == "colour":
            self.coloured = True
        elif kind != "padding":
            self.percents += kind == "percent"
            if self.digits:
                self.after += text
            else:
                self.before += text


def show_text(text: str, number_format: str) -> str:
    """The text, with whatever its format puts round it."""
    last = _parse(number_format)[-1]
    return last.before + text + last.after if last.digits == "@" and text.strip() else text


def show_number(value: float, number_format: str) -> str | Text:
    """The number with the signs, unit and trailing zeros that its format shows, but never rounded.

    If the format hides or disguises the number, return a `Text` that explains the problem.
    """
    sections = _parse(number_format)
    section, signed = _choose(sections, value)
    before, after = section.before.strip(), section.after.rstrip()
    if value == 0 and before == "-" and not section.digits.strip("?"):
        return "0"  # as accountants write it
    if before and not section.digits:
        return before
    if value < 0 and not signed and not before.endswith(("-", "−")):
        bracketed = before.endswith("(") and after.endswith(")")
        if not (bracketed or section.coloured):
            return _obscured(value, number_format)
        before, after, signed = before.removesuffix("("), after.removesuffix(")"), True
    if section.broken_up or not section.digits:
        return _obscured(value, number_format)
    return before + _digits(value if signed else abs(value), section) + after


def _parse(number_format: str) -> list[_Section]:
    sections = [_Section()]
    for token in _TOKEN.finditer(number_format or "General"):
        assert token.lastgroup
        if token.lastgroup == "end":
            sections.append(_Section())
        else:
            sections[-1].add(token.lastgroup, token[token.lastgroup])
    return sections


def _choose(sections: list[_Section], value: float) -> tuple[_Section, bool]:
    """The section for this number, and whether the spreadsheet puts the minus before it."""
    numeric = [section for section in sections[:3] if section.digits != "@"]
    if not numeric:
        return _Section(digits="General"), True
    defaults = (">0", "<0", "") if len(numeric) == 3 else (">=0", "")
    for place, section in enumerate(numeric):
        last = place == len(numeric) - 1
        if _holds(section.condition or ("" if last else defaults[place]), value):
            # A section for negative numbers supplies its own sign.
            for_negatives = place == 1 and not (numeric[0].condition and last)
            if section.condition:
                for_negatives = bool(re.match(r"<=?\s*-|<\s*0$", section.condition))
            return section, not for_negatives
    return _Section(digits="General"), True


def _holds(condition: str, value: float) -> bool:
    bound = condition.lstrip("<>=")
    compare = _COMPARISONS.get(condition.removesuffix(bound))
    return compare is None or bool(compare(value, float(bound)))


def _digits(value: float, section: _Section) -> str:
    number = Decimal(repr(value))
    if isinstance(value, float) and len(number.normalize().as_tuple().digits) > 12:
        number = Decimal(f"{value:.10g}")  # drop the floating-point noise of a formula
    thousands = len(section.digits) - len(section.digits.rstrip(","))
    number = number.scaleb(2 * section.percents - 3 * thousands).normalize()
    zeros = re.search(r"\.(0+)", section.digits)
    places = len(zeros[1]) if zeros else 0
    if re.search("[eE][+-]", section.digits):
        places -= number.adjusted()
    shown = f"{number:.{max(places, -int(number.as_tuple().exponent), 0)}f}"
    # A format of nothing but zeros keeps the leading ones of a serial number.
    return shown if section.digits.strip("0") else shown.zfill(len(section.digits))


def _obscured(value: float, number_format: str) -> Text:
    return Text(
        f"the cell holds {value}, which its format {number_format} shows as something else. "
        "Format the cell as text and type the value again.",
        f"单元格内是 {value}，但其数字格式 {number_format} 使它显示为其他内容。"
        "请将单元格设为文本格式后重新输入。",
    )
