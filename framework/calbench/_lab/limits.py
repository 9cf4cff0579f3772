"""What is too long, or cannot be stored, in anything that a user types.

These are checked as input arrives, and never in a model: a stored run is decoded by the same
models, and must open whatever it holds.
"""

import re
from collections.abc import Iterator, Mapping

from calbench._lab.problems import Keys, Problem
from calbench._text import InvalidInputError, Text

LONGEST_TEXT = 20_000
LONGEST_NAME = 200  # of a key or a serial, which the database indexes

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


def text_problem(text: str, longest: int = LONGEST_TEXT) -> Text | None:
    """Why this text cannot be stored, if it cannot."""
    if len(text) > longest:
        return Text(
            f"it has {len(text):,} characters, and the limit is {longest:,}. Shorten it.",
            f"共有 {len(text)} 个字符，上限为 {longest} 个。请缩短。",
        )
    if found := _UNSTORABLE.search(text):
        place, code = found.start() + 1, "NUL" if found[0] == "\0" else f"U+{ord(found[0]):04X}"
        return Text(
            f"character {place} is an invisible {code}, which cannot be stored. "
            "Type the text again, without pasting it.",
            f"第 {place} 个字符是不可见的 {code} 字符，无法保存。请重新键入，不要粘贴。",
        )
    return None


def check_text(field: Text, text: str, longest: int = LONGEST_TEXT) -> None:
    """Refuse text that cannot be stored, by the name of its field."""
    if problem := text_problem(text, longest):
        raise InvalidInputError(Text.join([field, problem], ": ", "："))


def text_problems(stated: object, keys: Keys = ()) -> Iterator[Problem]:
    """Each key or text within a file's or a form's tables that cannot be stored, and where."""
    if isinstance(stated, str):
        longest = LONGEST_NAME if keys[-1:] == ("serial",) else LONGEST_TEXT
        if problem := text_problem(stated, longest):
            yield Problem(keys, problem)
    elif isinstance(stated, Mapping):
        for key, inner in stated.items():
            if problem := text_problem(str(key), LONGEST_NAME):
                yield Problem((*keys, repr(str(key)[:20])), problem)
            else:
                yield from text_problems(inner, (*keys, key))
    elif isinstance(stated, list | tuple):
        for place, inner in enumerate(stated):
            yield from text_problems(inner, (*keys, place))
