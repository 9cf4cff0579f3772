"""What is wrong with an input, kept apart from where it is: a file names a key, a form a field."""

from collections.abc import Iterable
from dataclasses import dataclass

from calbench._text import InvalidInputError, Text, list_problems

Keys = tuple[str | int, ...]


@dataclass(frozen=True)
class Problem:
    """`words` say what is wrong with the value at `keys`, and do not name those keys."""

    keys: Keys
    words: Text
    file: str = ""

    @property
    def key(self) -> str:
        """The dotted key. Entries of a list count from 1."""
        parts = (f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in self.keys)
        return "".join(parts).removeprefix(".")

    @property
    def text(self) -> Text:
        """The words after their place, for whoever edits the file."""
        place = ": ".join(filter(None, (self.file, self.key)))
        return Text.join([Text.same(place), self.words], ": ", "：") if place else self.words


class ProblemsError(InvalidInputError):
    """A refusal that keeps its problems, so that a form can show each beside its field."""

    def __init__(self, heading: Text, problems: Iterable[Problem]) -> None:
        self.problems = list(dict.fromkeys(problems))
        super().__init__(list_problems(heading, (each.text for each in self.problems)))


def refuse_problems(heading: Text, problems: Iterable[Problem]) -> None:
    """Raise one error that lists all the problems, if there are any."""
    if listed := list(problems):
        raise ProblemsError(heading, listed)
