"""Which customers' devices fall due, by each one's latest certificate in force."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import and_, exists, or_, select, tuple_

from calbench._store.journal import Journal
from calbench._store.schema import due_dates


@dataclass(frozen=True)
class DueDevice:
    """A device and its customer, as its latest certificate in force prints them."""

    due: date
    calibrated: date
    customer: str
    address: str
    device: str
    model: str
    serial: str
    certificate: str
    run: str
    plugin: str


def find_due_devices(
    journal: Journal, since: date, until: date, *, customer: str = "", limit: int | None = None
) -> list[DueDevice]:
    """The earliest first. `customer` is a part of the name, folded."""
    own, other = due_dates.c, due_dates.alias().c
    # Makers' names are spelt in many ways, so the model tells two devices with one serial apart.
    # Where a model is not stated, the customer does.
    same_device = and_(
        other.serial_key == own.serial_key,
        other.plugin == own.plugin,
        or_(
            and_(other.model_key == own.model_key, own.model_key != ""),
            and_(
                or_(other.model_key == "", own.model_key == ""),
                other.customer_key == own.customer_key,
            ),
        ),
    )
    later = tuple_(other.calibrated, other.issued, other.run) > tuple_(
        own.calibrated, own.issued, own.run
    )
    query = select(*(own[name] for name in DueDevice.__annotations__)).where(
        own.due.between(since.isoformat(), until.isoformat()), ~exists().where(same_device, later)
    )
    if customer:
        query = query.where(own.customer_key.contains(customer, autoescape=True))
    with journal.transaction() as connection:
        rows = connection.execute(query.order_by(own.due, own.run).limit(limit)).all()
    return [
        DueDevice(date.fromisoformat(due), date.fromisoformat(calibrated), *rest)
        for due, calibrated, *rest in rows
    ]
