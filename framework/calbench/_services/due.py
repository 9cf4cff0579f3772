"""The customers' devices that fall due, as a list and as a workbook."""

from dataclasses import dataclass
from datetime import date, timedelta

from calbench._declare.fields import Date, Table
from calbench._lab.toml_files import validate
from calbench._services.lab import OpenLab
from calbench._store.due import DueDevice as DueDevice
from calbench._store.due import find_due_devices
from calbench._store.index import folded
from calbench._text import InvalidInputError, Text

_DAYS_BACK, _DAYS_AHEAD = 90, 60
HEADS = {
    "due": Text("Due", "到期日期"),
    "customer": Text("Customer", "客户"),
    "address": Text("Address", "客户地址"),
    "device": Text("Device", "被校设备"),
    "model": Text("Model", "型号规格"),
    "serial": Text("Serial", "出厂编号"),
    "calibrated": Text("Calibrated", "上次校准日期"),
    "certificate": Text("Certificate", "证书编号"),
}


class _Period(Table):
    since: Date
    until: Date


@dataclass(frozen=True)
class DueList:
    """The devices that are due from `since` to `until`, both included, the earliest first.

    is_cut: there are more than these.
    """

    since: date
    until: date
    devices: list[DueDevice]
    is_cut: bool


def list_due_devices(
    lab: OpenLab,
    *,
    since: date | str = "",
    until: date | str = "",
    customer: str = "",
    limit: int | None = None,
) -> DueList:
    """By default from 90 days ago to 60 days ahead. `customer` is any part of the name."""
    stated = {
        "since": since or lab.today - timedelta(_DAYS_BACK),
        "until": until or lab.today + timedelta(_DAYS_AHEAD),
    }
    period = validate(_Period, stated, file="due")
    since, until = period.since, period.until
    if until < since:
        raise InvalidInputError(
            f"The period ends on {until}, before it begins on {since}. Correct one of the two.",
            f"截止日期 {until} 早于起始日期 {since}。请更正其中之一。",
        )
    key, most = folded(customer.replace("\0", "")), limit and limit + 1
    found = find_due_devices(lab.journal, since, until, customer=key, limit=most)
    return DueList(since, until, found[:limit], limit is not None and len(found) > limit)


def export_due_devices(listed: DueList) -> bytes:
    from calbench._export.xlsx.listing import render_listing

    rows = [[getattr(device, key) for key in HEADS] for device in listed.devices]
    return render_listing(Text("Due", "到期设备"), list(HEADS.values()), rows)
