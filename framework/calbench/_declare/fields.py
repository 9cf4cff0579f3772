"""Pydantic types for the values in users' files. They accept the usual ways of typing."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_core import PydanticKnownError

from calbench._numerals import narrow, read_decimal, unit_of_key
from calbench._text import CalbenchError

_MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
)  # fmt: skip
_TIME = re.compile(r"[T ]\s*\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([AP]M|Z|[+-]\d\d:?\d\d)?$", re.I)


class BeforeHash:
    """An unquoted value that a # cuts short, as in 18号院3#楼. `whole` is all that was typed.

    After a number or a date, the # starts a comment. In text, it could be part of the value.
    """

    whole: str


class Table(BaseModel):
    """A TOML table that refuses keys that it does not know. Derive a plugin's options from it."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _as_declared(cls, table: Any) -> Any:
        """A choice or a whole number may be typed in another width or letter case, or in quotes."""
        if not isinstance(table, dict):
            return table
        fields = cls.model_fields
        return {
            key: _respelt(stated, fields[key].annotation) if key in fields else stated
            for key, stated in table.items()
        }

    @field_validator("*", mode="before")
    @classmethod
    def _whole_text(cls, stated: Any, info: ValidationInfo) -> Any:
        if isinstance(stated, BeforeHash) and info.field_name:
            allowed = _allowed(cls.model_fields[info.field_name].annotation)
            if str in allowed and not {int, float} & set(allowed):
                raise _cut_short(stated)
        return stated


def _respelt(stated: object, annotation: Any) -> object:
    if isinstance(stated, list | tuple):
        return type(stated)(_respelt(entry, annotation) for entry in stated)
    if not isinstance(stated, str | int):
        return stated
    allowed = _allowed(annotation)
    if stated in allowed or not all(a in (int, bool) or isinstance(a, str | int) for a in allowed):
        return stated
    meant = [a for a in allowed if isinstance(a, str | int) and _folded(a) == _folded(stated)]
    if len(meant) == 1:
        return meant[0]
    return narrow(stated) if isinstance(stated, str) and {int, bool} & set(allowed) else stated


def _allowed(annotation: Any) -> list[Any]:
    """The choices and the plain types within an annotation."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return [choice for choice in arguments if choice is not None]
    if origin is None:
        return [] if annotation in (NoneType, ...) else [annotation]
    inner = arguments[:1] if origin is Annotated else arguments
    return [allowed for argument in inner for allowed in _allowed(argument)]


def _folded(choice: str | int) -> str:
    text = unicodedata.normalize("NFKC", narrow(str(choice))).strip()
    # After a number, M is mega and m is milli.
    text = re.sub(r"(?<=[0-9]) ?M", "mega", text).casefold()
    text = re.sub("ω|欧姆?|ohms", "ohm", text).replace("μ", "u")
    text = re.sub(r"(?<=[a-z])[ -](?=[a-z])", "_", text)
    # Between digits a space or a point has a meaning; beside a word it has none.
    return re.sub(r"(?<![0-9])\s+|\s+(?![0-9])|(?<=[a-z])\.(?=[0-9])", "", text)


def choose(stated: str, choices: Iterable[str]) -> str:
    """The only choice that matches, ignoring spelling. If there is none, return `stated`."""
    meant = [choice for choice in choices if _folded(choice) == _folded(stated)]
    return meant[0] if len(meant) == 1 else stated


def _invalid(en: str, zh: str) -> ValueError:
    """Wrap a bilingual error in a ValueError, the only kind that pydantic collects."""
    return ValueError(CalbenchError(en, zh))


def _cut_short(stated: BeforeHash) -> ValueError:
    return _invalid(
        f"the # in {stated.whole} would start a comment. Put the text in quotes, as in "
        f'"{stated.whole}"; a comment may follow them.',
        f'{stated.whole} 中的 # 会被当作注释的开头。请给文字加上引号，例如 "{stated.whole}"；'
        "注释可写在引号之后。",
    )


def _real(stated: object, info: ValidationInfo) -> object:
    if isinstance(stated, bool):
        raise PydanticKnownError("float_type")
    if not isinstance(stated, str):
        return stated
    try:
        return float(read_decimal(stated, unit_of_key(info.field_name or "")))
    except CalbenchError as error:
        raise ValueError(error) from None


def _words(stated: object) -> object:
    if isinstance(stated, BeforeHash):
        raise _cut_short(stated)
    if isinstance(stated, str):
        if "\ufffd" in stated or "锟斤拷" in stated:
            raise _invalid(
                f'"{stated}" was garbled when the file was saved. Type it again.',
                f"“{stated}”在保存文件时已变成乱码。请重新输入。",
            )
        return stated.replace("\u00a0", " ").strip().strip("\u200b\ufeff").strip()
    if isinstance(stated, int | date) and not isinstance(stated, bool | datetime):
        return str(stated)
    return stated  # a float has lost its trailing zeros, so it is refused


def _date(stated: object) -> date:
    if isinstance(stated, date):
        return date(stated.year, stated.month, stated.day)
    if isinstance(stated, bool) or not isinstance(stated, str | int):
        raise PydanticKnownError("date_type")
    days = _days_meant(_TIME.sub("", narrow(str(stated)).strip()))
    if len(days) == 1:
        return days[0]
    if days:
        raise _invalid(
            f'"{stated}" could be {days[0]} or {days[1]}. Write the one meant, year first.',
            f"“{stated}”可能是 {days[0]}，也可能是 {days[1]}。请按年-月-日写明。",
        )
    raise _invalid(
        f'"{stated}" is not a date. Write year, month and day, such as 2026-12-21.',
        f"“{stated}”不是有效日期。请按年-月-日书写，例如 2026-12-21。",
    )


def _days_meant(text: str) -> list[date]:
    """Every day that the text could mean. The year must have four digits."""
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower())
    parts = re.split(r"[\s/.,年月-]+", text.rstrip("日号. "))
    if len(parts) != 3:
        return []
    if len(parts[0]) == 4 and parts[0].isdecimal():
        orders = [parts]
    else:
        orders = [[parts[2], parts[0], parts[1]], parts[::-1]]
    days = set()
    for year, month, day in orders:
        named = [n for n, name in enumerate(_MONTHS, 1) if month[2:] and name.startswith(month)]
        with suppress(ValueError, OverflowError):
            if len(year) == 4 and int(year) >= 1900:
                days.add(date(int(year), named[0] if named else int(month), int(day)))
    return sorted(days)


Real = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_real)]
"""A finite number. It may be typed as text, with the unit that its key's name ends in."""

Date = Annotated[date, BeforeValidator(_date)]
"""A date, in any unambiguous spelling."""

Words = Annotated[str, BeforeValidator(_words)]
"""Text with its outer spaces removed. A whole number, such as a serial, is taken as text."""
