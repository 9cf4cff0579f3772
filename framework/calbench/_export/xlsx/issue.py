"""What turns a draft into a certificate: a number, a date, and the people who stand behind it."""

from dataclasses import dataclass
from datetime import date, datetime

from calbench._text import Text


@dataclass(frozen=True)
class Signature:
    """Who, in what post, and when."""

    name: str
    title: str
    at: datetime


@dataclass(frozen=True, kw_only=True)
class Amendment:
    """How a certificate differs from the one whose number it `replaces`."""

    replaces: str
    by: str
    at: datetime
    what: Text | str
    why: str


@dataclass(frozen=True, kw_only=True)
class Issue:
    """One issued certificate."""

    number: str
    issued: date
    measured_by: Signature
    reviewed_by: Signature
    issued_by: Signature
    amendment: Amendment | None = None
