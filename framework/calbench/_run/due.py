"""When a device is next due for calibration."""

from calendar import monthrange
from datetime import MAXYEAR, date

from calbench._run.run import Run


def add_months(day: date, months: int) -> date:
    """The same day of a later month; or that month's last day, if it has no such day."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    if year > MAXYEAR:
        return date.max
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def find_interval(run: Run) -> int:
    """In months: the customer's, or else the one that the specification recommends."""
    return run.snapshot.job.interval_months or run.snapshot.specification.interval_months


def find_due_date(run: Run) -> date | None:
    """One interval after the last day of measurement."""
    return add_months(days[1], find_interval(run)) if (days := run.calibrated) else None
