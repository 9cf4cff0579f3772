"""The package that `calbench new-plugin` writes, with a mistake put in, loaded in this process."""

import importlib
from importlib.metadata import EntryPoint
from itertools import count

from calbench._plugins.registry import Plugins
from calbench._scaffold.package import write_package

_numbers = count()


def edited(folder, monkeypatch, *edits):
    """Gives the id and the loaded plugins. Each edit is a file, an old text and a new one."""
    id = f"trial{next(_numbers)}"
    write_package(id, folder, taken=())
    for file, old, new in edits:
        path = folder / f"calbench_{id}" / file
        text = path.read_text(encoding="utf-8")
        assert text.count(old) == 1, f"{old!r} stands {text.count(old)} times in {file}"
        path.write_text(text.replace(old, new), encoding="utf-8")
    monkeypatch.syspath_prepend(folder)
    importlib.invalidate_caches()
    return id, Plugins().load([EntryPoint(id, f"calbench_{id}", "calbench")])
