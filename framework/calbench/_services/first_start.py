"""A new lab's first start: its identity, its first administrator and its device types."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from calbench._lab.new_lab import PLACEHOLDERS
from calbench._lab.problems import Problem, refuse_problems
from calbench._lab.settings import LabIdentity
from calbench._services.accounts import add_account, has_accounts
from calbench._services.lab import OpenLab, make_lab
from calbench._services.lab_data import FieldKeys, preview_edits, save_edits
from calbench._text import Text

_NOT_SET_UP = Text("The lab was not set up:", "实验室尚未建立：")
_NO_DEVICE_TYPE = Text("Choose at least one.", "请至少选择一类。")


def prepare_folder(root: Path) -> bool:
    """Make a lab of an empty or absent folder, unless it is to join a database. True if it did."""
    if root.exists() and (not root.is_dir() or any(root.iterdir())):
        return False
    root.mkdir(parents=True, exist_ok=True)
    return not os.environ.get("CALBENCH_DATABASE") and bool(make_lab(root))


def is_new(lab: OpenLab) -> bool:
    """Whether nobody has begun to set it up, in the browser or in its files."""
    named = lab.folder.settings.lab.name not in PLACEHOLDERS
    return not (named or any(lab.folder.root.glob("methods/*.toml")) or has_accounts(lab))


def set_up_lab(
    lab: OpenLab,
    identity: Mapping[str, str],
    device_types: Iterable[str],
    administrator: Mapping[str, Any],
) -> None:
    """`administrator` has the arguments of `add_account`. Input that is refused changes nothing."""
    edits: dict[FieldKeys, str] = {
        ("lab", key): identity.get(key, "") for key in LabIdentity.model_fields
    }
    kinds = [lab.plugins.device_type(id) for id in device_types]
    # A device type is chosen by having a method, which starts with this one field.
    edits |= {("methods", k.id, "designation"): k.specification.designation for k in kinds}
    problems = [] if kinds else [Problem(("methods",), _NO_DEVICE_TYPE)]
    refuse_problems(_NOT_SET_UP, preview_edits(lab, edits).problems + problems)
    save_edits(lab, edits, by=add_account(lab, by=None, **administrator))
