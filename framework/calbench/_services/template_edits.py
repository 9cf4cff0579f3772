"""Fetching, replacing and previewing the templates that a lab uses."""

import shutil
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from calbench._execute.prompts import Unattended
from calbench._export.xlsx.template import KINDS, Kind, find
from calbench._lab.folder import Lab
from calbench._services import sessions
from calbench._services.accounts import Account
from calbench._services.lab import OpenLab, make_lab, open_scratch_lab
from calbench._services.lab_data import save_edits
from calbench._services.output import template_folders, template_problems, write_files
from calbench._services.run_files import make_files, pick_file
from calbench._text import InvalidInputError, NotFoundError, Text, refuse

_REFUSED = Text("The template was not saved:", "模板未保存：", code="invalid_template")


@dataclass(frozen=True)
class Slot:
    """A place for a template.

    plugin: empty for the pages that every device type shares.
    path:   the file that serves now; None if default tables do.
    is_own: whether that file is the lab's.
    """

    plugin: str
    kind: Kind
    path: Path | None
    is_own: bool

    @property
    def name(self) -> str:
        """Within the lab's folder of templates."""
        return f"{self.plugin}/{self.kind}.xlsx".lstrip("/")


def list_slots(lab: OpenLab) -> list[Slot]:
    slots = []
    for plugin in ("", *lab.plugins.device_types):
        for kind in KINDS:
            shared, own = find(template_folders(lab.folder, lab.plugins, plugin), plugin, kind)
            path = own if plugin else shared
            is_own = path == lab.folder.templates / plugin / f"{kind}.xlsx"
            slots.append(Slot(plugin, kind, path, is_own))
    return slots


def find_slot(lab: OpenLab, name: str) -> Slot:
    for slot in list_slots(lab):
        if slot.name == name:
            return slot
    raise NotFoundError(f"There is no template {name}.", f"没有模板 {name}。")


def save_template(
    lab: OpenLab, slot: Slot, content: bytes | None, *, by: Account, shown: int | None = None
) -> None:
    """Replace a template, unless that brings a new problem. None puts the built-in one back."""
    if content is not None:
        refuse(_REFUSED, _find_new_problems(lab, slot, content), InvalidInputError)
    save_edits(lab, {("files", f"templates/{slot.name}"): content}, by=by, shown=shown)


def preview_template(lab: OpenLab, plugin: str, name: str) -> bytes:
    """A file of the plugin's simulated example job, from the lab's templates. No run is stored."""
    kind = lab.plugins.device_type(plugin)
    with TemporaryDirectory() as root:
        make_lab(Path(root))
        with open_scratch_lab(Path(root), lab.plugins) as scratch:
            # With the lab's own name and policy.
            trial = replace(scratch, folder=lab.folder)
            with sessions.start_example(trial, kind, attended=False) as session:
                sessions.execute(session, Unattended())
    return pick_file(make_files(lab, session.run), name)


def _find_new_problems(lab: OpenLab, slot: Slot, content: bytes) -> list[Text]:
    """Tried on a copy. Another template's problems must not keep this one from being mended."""
    plugins = [slot.plugin] if slot.plugin else list(lab.plugins.device_types)

    def check(folder: Lab) -> list[Text]:
        return [each for id in plugins for each in template_problems(folder, lab.plugins, id)]

    with TemporaryDirectory() as root:
        copy = replace(lab.folder, root=Path(root))
        if lab.folder.templates.is_dir():
            shutil.copytree(lab.folder.templates, copy.templates)
        (copy.templates / slot.name).unlink(missing_ok=True)
        others = check(copy)
        write_files(copy.templates, {slot.name: content})
        found = [each for each in dict.fromkeys(check(copy)) if each not in others]
    scratch = str(copy.templates)
    return [Text(*(w.replace(scratch, "templates") for w in (t.en, t.zh))) for t in found]
