"""SCPI's syntax, as an instrument reads it."""

import re
from collections.abc import Iterator

_KEYWORD = re.compile(r"(\[?):?(\*?[A-Za-z][A-Za-z|]*)(#|\d*)\]?")
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)\s*([A-Z]*)")
_UNITS = {"": 1.0, "HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "DB": 1.0, "DBM": 1.0}
_UNITS |= {"S": 1.0, "MS": 1e-3, "US": 1e-6, "NS": 1e-9, "PS": 1e-12, "V": 1.0, "MV": 1e-3}


def short_form(keyword: str) -> str:
    """`VOLT` for `VOLTage`."""
    return "".join(letter for letter in keyword if not letter.islower())


def header_pattern(header: str) -> re.Pattern[str]:
    """Matches a whole header, in upper case and from its root colon, with a group for each `#`."""
    pattern = ""
    for optional, keywords, suffix in _KEYWORD.findall(header):
        forms = [form for word in keywords.split("|") for form in (word.upper(), short_form(word))]
        number = {"#": r"(\d*)", "1": "1?"}.get(suffix, suffix)
        node = f":(?:{'|'.join(map(re.escape, forms))}){number}"
        pattern += f"(?:{node})?" if optional else node
    return re.compile(pattern + (r"\?" if header.endswith("?") else ""))


def commands(message: str) -> Iterator[tuple[str, list[str]]]:
    """Each command of a message: its header from the root, and its parameters without quotes."""
    branch = ""
    for command in filter(None, _split(message, ";")):
        header, *rest = command.split(None, 1)
        header = header.upper()
        if header.startswith("*"):
            header = f":{header}"
        else:
            header = header if header.startswith(":") else f"{branch}:{header}"
            branch = header.rpartition(":")[0]
        yield header, [_unquote(part) for text in rest for part in _split(text, ",")]


def number(parameter: str) -> float:
    """A decimal number, with or without a unit such as `KHZ`."""
    match = _NUMBER.fullmatch(parameter.upper())
    if match is None or match[2] not in _UNITS:
        raise ValueError(f"{parameter} is not a number")
    return float(match[1]) * _UNITS[match[2]]


def keyword(parameter: str, allowed: tuple[str, ...]) -> str:
    """The short form of the allowed keyword that the parameter spells."""
    for word in allowed:
        if parameter.upper() in (word.upper(), short_form(word)):
            return short_form(word)
    raise ValueError(f"{parameter} is not one of {' '.join(allowed)}")


def _split(text: str, separator: str) -> list[str]:
    parts = [""]
    for piece in re.findall(r"""'[^']*'|"[^"]*"|[^'";,]+|.""", text):
        if piece == separator:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts]


def _unquote(text: str) -> str:
    if len(text) >= 2 and text[0] == text[-1] and text[0] in "'\"":
        return text[1:-1].replace(text[0] * 2, text[0])
    return text
