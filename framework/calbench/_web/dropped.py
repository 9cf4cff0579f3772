"""Files dropped on a job's form. A browser forgets them when a refused form comes back."""

import secrets
from collections import deque
from dataclasses import dataclass, field

from calbench._services.kept_readings import NamedFiles

_MOST_KEPT = 8


@dataclass(frozen=True)
class Drop:
    files: NamedFiles
    id: str = field(default_factory=lambda: secrets.token_hex(8))


class Drops:
    """The latest drops, in memory."""

    def __init__(self) -> None:
        self._latest = deque[Drop](maxlen=_MOST_KEPT)

    def add(self, files: NamedFiles) -> Drop:
        self._latest.append(drop := Drop(files))
        return drop

    def find(self, id: str) -> Drop | None:
        return next((drop for drop in self._latest.copy() if drop.id == id), None)
