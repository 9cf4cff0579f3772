"""Reviewing and issuing several runs. Each keeps its own checks, its own record and its number."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass

from calbench._services.accounts import Account, authorise
from calbench._services.certificates import issue_certificate
from calbench._services.lab import OpenLab
from calbench._services.numbering import LAST_NUMBER_UNKNOWN, needs_last_number
from calbench._services.reviews import review_run
from calbench._store import orders
from calbench._store.orders import WaitingRun as WaitingRun
from calbench._text import CalbenchError, Text


@dataclass(frozen=True)
class Outcome:
    """What became of one member of a batch: why it was refused, or its certificate, if any."""

    id: str
    refusal: Text | None = None
    certificate: str | None = None


def try_each(ids: Iterable[str], act: Callable[[str], str | None]) -> Iterator[Outcome]:
    """Act on each id once, in turn. A refusal does not stop the rest.

    act: gives the number of the certificate, if it issues one.
    """
    for id in dict.fromkeys(ids):
        try:
            yield Outcome(id, certificate=act(id))
        except CalbenchError as error:
            yield Outcome(id, error.text)


def list_waiting(
    lab: OpenLab, stage: str, *, order: str = "", limit: int | None = None
) -> list[WaitingRun]:
    """The real runs at this stage, the earliest first; with `order`, only that order's."""
    return orders.find_waiting(lab.journal, stage, order=order.replace("\0", ""), limit=limit)


def review_runs(
    lab: OpenLab, shown: Mapping[str, str], *, by: Account, accept_questioned: Collection[str] = ()
) -> list[Outcome]:
    """Review each run whose id `shown` has, if its content is still the one given there."""
    authorise(lab, by, "reviewer")

    def review(id: str) -> None:
        review_run(lab, id, by=by, shown=shown[id], accept_questioned=id in accept_questioned)

    return list(try_each(shown, review))


def issue_runs(
    lab: OpenLab, shown: Mapping[str, str], *, by: Account, pdf: bool = False
) -> list[Outcome]:
    """Issue each run whose id `shown` has, in that order. A refused one takes no number."""
    authorise(lab, by, "signatory")
    if needs_last_number(lab):
        alone = Text("Issue one run by itself first.", "请先单独签发一条记录。")
        raise CalbenchError(Text.join([LAST_NUMBER_UNKNOWN, alone], " ", ""), code="not_issuable")

    def issue(id: str) -> str:
        return issue_certificate(lab, id, by=by, shown=shown[id], pdf=pdf).number

    return list(try_each(shown, issue))
