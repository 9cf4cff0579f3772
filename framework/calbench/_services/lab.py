"""An open lab, which every service takes as its first argument."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from calbench._lab.folder import Lab
from calbench._plugins.registry import Plugins, installed
from calbench._store.journal import Journal


@dataclass(frozen=True)
class OpenLab:
    """A lab's folder, its journal, and the plugins that it works with."""

    folder: Lab
    journal: Journal
    plugins: Plugins


@contextmanager
def open_lab(root: Path, plugins: Plugins | None = None) -> Iterator[OpenLab]:
    """Open the lab in this folder, by default with the installed plugins."""
    folder = Lab.open(root)
    with Journal.open(folder) as journal:
        yield OpenLab(folder, journal, plugins or installed())
