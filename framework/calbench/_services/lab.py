"""An open lab, which every service takes as its first argument."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from calbench._declare.device_type import DeviceType
from calbench._lab.folder import Lab
from calbench._lab.new_lab import create_lab
from calbench._lab.settings import Settings
from calbench._lab.toml_files import read_toml, validate
from calbench._plugins.registry import Plugins, installed
from calbench._services.sharing import is_shared, list_sharing_warnings, synchronise
from calbench._store.database import connect, local
from calbench._store.failures import StorageError
from calbench._store.journal import Journal
from calbench._store.sqlite_file import share_warning
from calbench._text import CalbenchError, Text

__all__ = [
    "Lab",
    "OpenLab",
    "StorageError",
    "make_lab",
    "open_bench",
    "open_lab",
    "open_scratch_lab",
]


@dataclass(frozen=True)
class OpenLab:
    """A lab's folder, its journal, and the plugins that it works with."""

    folder: Lab
    journal: Journal
    plugins: Plugins

    def reread(self) -> "OpenLab":
        """The same lab with its current data, which users and other benches change meanwhile."""
        _catch_up(self.folder.root, self.journal)
        return replace(self, folder=Lab.open(self.folder.root))

    @property
    def today(self) -> date:
        return self.journal.clock().date()

    @property
    def storage_warning(self) -> Text | None:
        """A warning if the database is in an unsafe place, or the benches' files may differ."""
        warnings = list(list_sharing_warnings(self.folder.root, self.journal))
        return Text.join(warnings, "\n", "\n") if warnings else share_warning(self.journal.engine)


@contextmanager
def open_lab(root: Path, plugins: Plugins | None = None) -> Iterator[OpenLab]:
    """Open the lab in this folder, by default with the installed plugins."""
    with Journal.open(open_bench(root)) as journal:
        _catch_up(root, journal)
        yield OpenLab(Lab.open(root), journal, plugins or installed())


def open_bench(root: Path) -> Lab:
    """A lab's folder, which on a new bench may have nothing yet but the database's URL."""
    path = root / "lab.toml"
    stated = read_toml(path) if path.is_file() else {}
    has_url = stated.get("database") or os.environ.get("CALBENCH_DATABASE")
    is_empty = root.is_dir() and not any(root.iterdir())
    if "lab" in stated or not (has_url and (path.is_file() or is_empty)):
        return Lab.open(root)
    unnamed = {"lab": {"name": "?", "address": "?"}}
    return Lab(root.resolve(), validate(Settings, stated | unnamed, file=str(path)))


def _catch_up(root: Path, journal: Journal) -> None:
    try:
        synchronise(root, journal)
    except (CalbenchError, OSError):
        # One folder is right as it is, and its records must stay readable on a full disk.
        # The edit is noted when that next can be done.
        if is_shared(journal):
            raise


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
