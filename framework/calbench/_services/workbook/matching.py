"""Find the standard that a row describes, or make an id for a new one."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from typing import Any

from calbench._services.workbook.cells import fold
from calbench._text import InvalidInputError

Stated = Mapping[str, Any]


def find_standard(row: Stated, standards: Mapping[str, Stated]) -> str | None:
    """The id of the one standard that the row describes, by the surest sign that any has."""
    for is_same in (_has_same_number, _has_same_serial, _has_same_certificate, _has_same_name):
        ids = [id for id, standard in standards.items() if is_same(row, standard)]
        if len(ids) > 1:
            ids = [id for id in ids if _agree(row, standards[id], "name")] or ids
        if len(ids) > 1:
            raise InvalidInputError(
                "this row fits several standards: {ids}. Give each its own serial number or lab's "
                "number, here and in the lab.",
                "此行与多台标准器相符：{ids}。请在此表和实验室数据中为它们填写不同的出厂编号或管理编号。",
                ids=", ".join(ids),
            )
        if ids:
            return ids[0]
    return None


def make_id(row: Stated, taken: Collection[str]) -> str:
    """An id from the model and the serial number, or from what else the row has in Latin script."""
    named = f"{row.get('model') or row.get('name_en') or ''} {row.get('serial') or ''}"
    words = re.findall("[a-z0-9]+", unicodedata.normalize("NFKC", named).lower())
    return make_free_id("-".join(words)[:40].rstrip("-") or "standard", taken)


def make_free_id(wanted: str, taken: Collection[str]) -> str:
    id, number = (wanted := wanted.replace("_", "-")), 1
    while id in taken:
        id = f"{wanted}-{(number := number + 1)}"
    return id


def is_same_serial(one: object, other: object) -> bool:
    """A spreadsheet may have dropped the leading zeros."""
    return bool(fold(one) and fold(other)) and fold(one).lstrip("0") == fold(other).lstrip("0")


def _has_same_number(row: Stated, standard: Stated) -> bool:
    # The parts of a set may share one number.
    others = _differ(row, standard, "serial") and _differ(row, standard, "name")
    return _agree(row, standard, "asset_number") and not others


def _has_same_serial(row: Stated, standard: Stated) -> bool:
    # Two makers may both number from 001.
    shorter, longer = sorted((fold(row.get("model")), fold(standard.get("model"))), key=len)
    alike = shorter in longer if shorter else not _differ(row, standard, "name")
    distinctive = len(fold(row.get("serial")).lstrip("0")) >= 6
    alike = alike or (distinctive and (not shorter or _agree(row, standard, "name")))
    return alike and is_same_serial(row.get("serial"), standard.get("serial"))


def _has_same_certificate(row: Stated, standard: Stated) -> bool:
    alike = _agree(row, standard, "name") or _agree(row, standard, "model")
    return alike and _agree(row, standard, "certificate") and not _is_another(row, standard)


def _has_same_name(row: Stated, standard: Stated) -> bool:
    return _agree(row, standard, "name") and not _is_another(row, standard)


def _is_another(row: Stated, standard: Stated) -> bool:
    return any(_differ(row, standard, key) for key in ("serial", "asset_number", "model"))


def _agree(row: Stated, standard: Stated, key: str) -> bool:
    return bool(_spell(row, key)) and _spell(row, key) == _spell(standard, key)


def _differ(row: Stated, standard: Stated, key: str) -> bool:
    return bool(_spell(row, key) and _spell(standard, key)) and not _agree(row, standard, key)


def _spell(stated: Stated, key: str) -> str:
    """Punctuation counts here: 1-12 is not 11-2."""
    return "".join(unicodedata.normalize("NFKC", str(stated.get(key) or "")).casefold().split())
