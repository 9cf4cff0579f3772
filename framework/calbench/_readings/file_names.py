"""Guess which reading a file belongs to from its name."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from itertools import pairwise
from pathlib import PurePath

from calbench._numerals import narrow

_WORD = re.compile(r"[a-z0-9]+|\+|[^\W_a-z0-9]+")
_COPY_NUMBER = re.compile(r"\s*\(\d+\)$")  # as Windows and browsers add
_SHORTEST_ABBREVIATION = 3
_MISSPELT = 0.8


def find_other_reading(file: str, wanted: str, ids: Iterable[str]) -> str | None:
    """The id that the name fits better than it fits `wanted`, if there is one.

    Case, separators, order, abbreviations, a slipped letter and added words make no difference.
    An uninformative name, such as "trace 2", matches no id.
    """
    stem = _COPY_NUMBER.sub("", PurePath(file).stem)
    spelt = {id: _split(id) for id in (wanted, *ids)}
    same = [id for id in spelt if narrow(stem).strip().casefold() == id.casefold()]
    same += [id for id, words in spelt.items() if "".join(words) == "".join(_split(stem))]
    if same:
        return None if same[0] == wanted else same[0]

    vocabulary = {word for words in spelt.values() for word in words}
    name = _respell(_split(re.sub(r"(?<=[a-z0-9])(?=[A-Z][a-z])", " ", stem)), vocabulary)
    unexplained = any(word.isalpha() and word not in vocabulary for word in name)

    def rank(id: str) -> tuple[int, int, bool]:
        words = spelt[id]
        found = [word for word in words if word in name]
        if id != wanted and (2 * len(found) < len(words) or all(map(str.isdigit, found))):
            return 0, 0, False
        in_order = len(set(pairwise(words)) & set(pairwise(name)))
        # An unknown word may be the operator's name for the rest of a longer id.
        return len(found), in_order, found == words and not unexplained

    best = max(spelt, key=rank)  # the first of equals, which is `wanted`
    return None if best == wanted else best


def _split(name: str) -> list[str]:
    return _WORD.findall(narrow(name).casefold())


def _respell(words: list[str], vocabulary: Collection[str]) -> list[str]:
    """The words as the ids spell them: "l 1" is "l1", and "ref" and "refrence" are "reference"."""
    spelt: list[str] = []
    for word in words:
        if spelt and spelt[-1] not in vocabulary and spelt[-1] + word in vocabulary:
            spelt[-1] += word
        elif word in vocabulary or not word.isalpha() or len(word) < _SHORTEST_ABBREVIATION:
            spelt.append(word)
        else:
            longer = sorted(known for known in vocabulary if known.startswith(word))
            spelt.append([*longer, *get_close_matches(word, vocabulary, 1, _MISSPELT), word][0])
    return spelt
