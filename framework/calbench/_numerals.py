"""Digits, signs and units as people type them, for typed readings and for TOML values alike."""

import re
import unicodedata
from decimal import Decimal

from calbench._text import InvalidInputError

# Not NFKC, which would turn 10² into 102.
_NARROW = str.maketrans(
    {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u202a\u202c\u2060\ufeff", "")
    | dict.fromkeys("−–—‐‑﹣", "-")
    | {"。": ".", "≥": ">=", "⩾": ">=", "≧": ">=", "≤": "<=", "⩽": "<=", "≦": "<="}
)

# Each unit's spellings, in any letter case.
_SPELLINGS = [
    "ohm ohms ω 欧 欧姆", "db 分贝", "dbm", "s sec 秒", "ns nsec 纳秒", "ps 皮秒", "us μs 微秒",
    "m metre metres meter meters 米", "c °c oc degc 度 摄氏度", "deg ° degree degrees 度",
    "pct % %rh percent", "v vac volt volts 伏 伏特", "hz 赫 赫兹", "khz 千赫", "mhz 兆赫",
    "ghz 吉赫",
]  # fmt: skip

_NUMBER = re.compile(r"([+-]?) ?([0-9.,]*[0-9][.]?)([eE][+-]?[0-9]{1,3})?\s*([^0-9.,].*)?")
_THOUSANDS = {mark: rf"[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})" for mark in ",."}
_LONGEST = 100


def narrow(text: str) -> str:
    """Full-width characters, typographic signs and odd spaces as their ASCII equals."""
    return text.translate(_NARROW)


def read_decimal(text: str, unit: str) -> Decimal:
    """The number with its digits as typed. `unit`, and no other, may follow it."""
    found = _NUMBER.fullmatch(narrow(text).strip()) if len(text) <= _LONGEST else None
    digits = found and _normalise_digits(found[2], text)
    tail = found[4] if found and found[4] and found[4] != unit else ""
    if not found or not digits or re.search(r"^[⁰¹²³⁴-⁹]|[0-9]", tail):
        shown = text.strip()[:40]
        raise InvalidInputError(
            f'"{shown}" is not a number. Write one number in digits, such as 50.10.',
            f"“{shown}”不是数值。请用数字写一个数值，例如 50.10。",
        )
    if found[4] and not _is_same_unit(found[4], unit):
        raise InvalidInputError(
            f'"{text.strip()}" ends in "{found[4]}". '
            + (f"Give the value in {unit}." if unit else "Give the number alone."),
            f"“{text.strip()}”以“{found[4]}”结尾。"
            + (f"请以 {unit} 为单位给出数值。" if unit else "请只写数值。"),
        )
    number = Decimal(found[1] + digits + (found[3] or ""))
    if abs(number.adjusted()) > _LONGEST:
        raise InvalidInputError(
            f'"{text.strip()}" is beyond any measurement. Check its exponent.',
            f"“{text.strip()}”超出了任何测量的范围。请检查其指数。",
        )
    return number if number else number.copy_abs()


def _normalise_digits(digits: str, text: str) -> str | None:
    """The digits with a decimal point and no grouping; None if they are no number."""
    if re.fullmatch(_THOUSANDS[","], digits):
        whole, part = digits.split(",")
        raise InvalidInputError(
            f'"{text.strip()}" could be {whole}.{part} or {whole}{part}. Write the one meant.',
            f"“{text.strip()}”可能是 {whole}.{part}，也可能是 {whole}{part}。请写明是哪一个。",
        )
    if re.fullmatch(r"[0-9]*\.?[0-9]*|[0-9]+,[0-9]+", digits):
        return digits.replace(",", ".")
    if re.fullmatch(_THOUSANDS[","] + r"+(?:\.[0-9]+)?", digits):
        return digits.replace(",", "")
    if re.fullmatch(_THOUSANDS["."] + r"+,[0-9]+", digits):
        return digits.replace(".", "").replace(",", ".")
    return None


def _is_same_unit(typed: str, unit: str) -> bool:
    typed, unit = (
        unicodedata.normalize("NFKC", words.replace("º", "°")).replace(" ", "")
        for words in (typed, unit)
    )
    # Letter case counts for units that are not listed: mΩ is not MΩ.
    return typed == unit or any(
        {typed.casefold(), unit.casefold()} <= set(names.split()) for names in _SPELLINGS
    )


def unit_of_key(key: str) -> str:
    """The unit that a key's name ends in, such as "°C" for temperature_c; empty if none."""
    symbols = {
        "ohm": "Ω", "db": "dB", "dbm": "dBm", "s": "s", "ns": "ns", "ps": "ps", "us": "μs",
        "m": "m", "c": "°C", "deg": "°", "pct": "%", "v": "V", "hz": "Hz", "khz": "kHz",
        "mhz": "MHz", "ghz": "GHz", "pf": "pF", "nh": "nH", "kpa": "kPa",
    }  # fmt: skip
    return symbols.get(key.rpartition("_")[2], "") if "_" in key else ""
