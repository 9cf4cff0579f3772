"""The pattern of certificates' numbers, such as "{year}-{number:05}"."""

import re
from string import Formatter

from calbench._text import CalbenchError


def checked(pattern: str) -> str:
    """The pattern, if `str.format` can do nothing with it but pad three whole numbers."""
    try:
        parts = [part for part in Formatter().parse(pattern) if part[1] is not None]
    except ValueError:
        parts = []
    plain = all(
        name in ("year", "month", "number") and re.fullmatch(r"(0[1-9])?d?", form or "") and not how
        for _, name, form, how in parts
    )
    if not (plain and "number" in fields(pattern if parts else "") and pattern.isprintable()):
        raise ValueError(
            CalbenchError(
                f'"{pattern}" is not a pattern for numbers. It needs {{number}}, and may have '
                "{year} and {month}; pad any of them with zeros as in {number:05}.",
                f"“{pattern}”不是有效的编号格式。格式中须有 {{number}}，可有 {{year}} 和 "
                "{month}；如需补零，可写成 {number:05}。",
            )
        )
    return pattern


def fields(pattern: str) -> set[str]:
    return {name for _, name, _, _ in Formatter().parse(pattern) if name}


def parse(pattern: str, number: str) -> dict[str, int] | None:
    """The year, month and number that give this certificate's number; None if none do."""
    digits = {"year": "([0-9]{4})", "month": "(1[0-2]|0*[1-9])", "number": "([0-9]{1,9})"}
    parts = list(Formatter().parse(pattern))
    expression = "".join(re.escape(words) + digits.get(name or "", "") for words, name, *_ in parts)
    if not (match := re.fullmatch(expression, number)):
        return None
    found = dict(
        zip((name for _, name, *_ in parts if name), map(int, match.groups()), strict=True)
    )
    return found if pattern.format(**found) == number else None
