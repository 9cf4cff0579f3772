"""An open lab, which every service takes as its first argument."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from calbench._declare.device_type import DeviceType
from calbench._lab.folder import Lab
from calbench._lab.new_lab import create_lab
from calbench._plugins.registry import Plugins, installed
from calbench._store.database import connect, local
from calbench._store.failures import StorageError
from calbench._store.journal import Journal
from calbench._store.sqlite_file import share_warning
from calbench._text import Text

__all__ = ["Lab", "OpenLab", "StorageError", "make_lab", "open_lab", "open_scratch_lab"]


@dataclass(frozen=True)
class OpenLab:
    """A lab's folder, its journal, and the plugins that it works with."""

    folder: Lab
    journal: Journal
    plugins: Plugins

    def reread(self) -> "OpenLab":
        """The same lab with its current settings, which users may edit while it is open."""
        return replace(self, folder=Lab.open(self.folder.root))

    @property
    def today(self) -> date:
        return self.journal.clock().date()

    @property
    def storage_warning(self) -> Text | None:
        """A warning if the database is in an unsafe place, such as a network share."""
        return share_warning(self.journal.engine)


@contextmanager
def open_lab(root: Path, plugins: Plugins | None = None) -> Iterator[OpenLab]:
    """Open the lab in this folder, by default with the installed plugins."""
    folder = Lab.open(root)
    with Journal.open(folder) as journal:
        yield OpenLab(folder, journal, plugins or installed())


@contextmanager
def open_scratch_lab(root: Path, plugins: Plugins) -> Iterator[OpenLab]:
    """Open a lab for a demo or a test. It never uses the database that the environment names."""
    folder = Lab.open(root)
    with Journal(connect(local(folder))) as journal:
        yield OpenLab(folder, journal, plugins)


def make_lab(root: Path, examples: Iterable[DeviceType] = ()) -> list[Path]:
    """Make a lab, or add these device types' examples to one. Gives the new files."""
    if (root / "lab.toml").exists():
        Lab.open(root)  # refuses the lab of a newer release before anything is written
    return create_lab(root, examples)
