"""The lab's standards: when each is due, and its new certificates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import PureWindowsPath
from typing import Any, Literal

from calbench._declare.certified import same_place
from calbench._declare.standards import STATUSES, EarlierCertificate, Entry, Standard
from calbench._lab.lab_data import flatten, nest, tidy
from calbench._lab.problems import Problem, refuse_problems
from calbench._lab.toml_files import validate
from calbench._services.lab import OpenLab
from calbench._services.lab_data import Edits, preview_edits, read_lab_data
from calbench._store.audit_log import digest_of
from calbench._text import NotFoundError, Text

SOON_DAYS = 60
_NOT_ENTERED = Text("The certificate was not entered:", "证书未录入：")
_LONG_AGO = date(1900, 1, 1)  # a certificate with no first day held on every day until it was due


@dataclass(frozen=True)
class Drift:
    """A certified value on two successive certificates. `allowed` is the old one's `drift`."""

    value: str
    place: dict[str, float | str]
    old: float
    new: float
    U: float
    old_U: float
    allowed: float

    @property
    def change(self) -> float:
        return float(Decimal(repr(self.new)) - Decimal(repr(self.old)))

    @property
    def excessive(self) -> bool:
        """Whether it moved by more than its allowed drift and the two uncertainties explain."""
        return abs(self.change) > self.allowed + math.hypot(self.U, self.old_U)


@dataclass(frozen=True)
class Due:
    standard: Standard
    days_left: int | None
    state: Literal["undated", "overdue", "due_soon", "in_date", "not_in_use"]

    @property
    def status(self) -> Text:
        return STATUSES[self.standard.status]


def list_due_dates(lab: OpenLab, soon_days: int = SOON_DAYS) -> list[Due]:
    """Every standard, the most urgent first."""
    found, today = [], lab.journal.clock().date()
    for standard, _ in lab.folder.standards().values():
        if standard.status != "in_use":
            found.append(
                Due(standard, (standard.due - today).days if standard.due else None, "not_in_use")
            )
        elif standard.due is None:
            found.append(Due(standard, None, "undated"))
        elif (left := (standard.due - today).days) < 0:
            found.append(Due(standard, left, "overdue"))
        else:
            found.append(Due(standard, left, "due_soon" if left <= soon_days else "in_date"))
    return sorted(
        found, key=lambda each: (each.standard.status == "retired", each.standard.due or date.min)
    )


def draft_certificate(lab: OpenLab, id: str, certificate: Mapping[str, Any]) -> Edits:
    """The edits that give a standard a new certificate, and keep its present one as an earlier one.

    `certificate` has the standard's keys: `certificate`, `calibrated`, `due`, and any of
    `valid_from`, `traceable_to`, `accuracy`, `scan`, `figures`, `values` and `status`. No value and
    no scan is carried over. A standard that was out for calibration is in use again.
    """
    own = ("standards", id)
    old = read_lab_data(lab).standards.get(id)
    if old is None:
        raise NotFoundError(f"This lab has no standard {id!r}.", f"本实验室没有标准器 {id!r}。")
    new = {key: tidy((*own, key), value) for key, value in certificate.items() if value}
    lacking = [key for key in ("certificate", "calibrated", "due") if key not in new]
    empty = Text("is empty. Fill it in.", "为空。请填写。")
    refuse_problems(_NOT_ENTERED, [Problem((*own, key), empty) for key in lacking])
    edits: dict[tuple[str, ...], Any] = {(*own, "values"): None, (*own, "scan"): None}
    edits[*own, "valid_from"] = new["calibrated"]
    if old.get("status") == "out_for_calibration":
        edits[*own, "status"] = "in_use"
    if old.get("certificate") and old.get("due") and not old.get("example"):
        kept = {key: old[key] for key in EarlierCertificate.model_fields if key in old}
        kept["valid_from"] = old.get("valid_from") or old.get("calibrated") or _LONG_AGO
        edits[*own, "earlier"] = [*old.get("earlier", []), kept]
    return edits | dict(flatten(own, new))


def draft_scan(name: str, content: bytes) -> tuple[str, Edits]:
    """A standard's `scan` for this file, and the edit that adds it. It replaces no other scan."""
    path = PureWindowsPath(name)
    scan = f"scans/{path.stem.lstrip('.~')}-{digest_of(content)[:8]}{path.suffix}"
    return scan, {("files", f"standards/{scan}"): content}


def list_drifts(lab: OpenLab, id: str, edits: Edits | None = None) -> list[Drift]:
    """How a standard's values moved from its last certificate to its present one, or to a draft."""
    fields = dict(flatten(("standards", id), read_lab_data(lab).standards.get(id, {})))
    for change in preview_edits(lab, edits).changes if edits else ():
        fields[change.keys] = change.new
    stated = {keys[2:]: value for keys, value in fields.items() if keys[:2] == ("standards", id)}
    table = nest({keys: value for keys, value in stated.items() if value is not None})
    standard = validate(Standard, table | {"id": id}, file=id)
    if not standard.earlier:
        return []
    last = max(standard.earlier, key=lambda each: each.valid_from)
    return [
        Drift(name, dict(new.place), old.value, new.value, new.U, old.U, old.drift)
        for name, rows in standard.values.items()
        for new in rows
        for old in last.values.get(name, ())
        if old.value is not None and new.value is not None and _share_place(old, new)
    ]


def _share_place(one: Entry, other: Entry) -> bool:
    keys = one.place.keys()
    return keys == other.place.keys() and all(
        same_place(one.place[k], other.place[k]) for k in keys
    )
