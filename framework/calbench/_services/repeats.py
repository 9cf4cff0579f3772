"""Other certificates in force for a run's device and date. One measurement has only one."""

from collections.abc import Collection, Iterator
from datetime import date

from calbench._run.events import Issued
from calbench._run.run import Run
from calbench._services.lab import OpenLab
from calbench._store.index import folded, imprints
from calbench._store.numbering import find_certified_runs
from calbench._text import Cure, Text

_TWICE = Text(
    "This measurement is already issued, on certificate {number} of run {run}: the same files, "
    "serial and date. Use {withdraw} on this run, or replace that certificate, with {replaces}",
    "这次测量已签发过，见校准记录 {run} 的证书 {number}：文件、出厂编号和校准日期均相同。"
    "请用 {withdraw} 撤销本记录，或用 {replaces} 替代该证书",
)
_ANOTHER = Text(
    "Certificate {number} of run {run} is in force for the same device and date.",
    "同一设备、同一校准日期已有现行有效的证书 {number}（校准记录 {run}）。",
)


def check_not_issued_twice(lab: OpenLab, run: Run, replaced: Issued | None) -> Iterator[Text]:
    cures = {"withdraw": Cure("withdraw"), "replaces": Cure("give", "replaces")}
    for number, other in _find_others(lab, run, [replaced.number] if replaced else []):
        if _share_measurement(run, other):
            yield _TWICE.format(number=number, run=other.id, **cures)


def list_same_day_warnings(lab: OpenLab, run: Run) -> list[Text]:
    """A run that shares a certificate with this one, as found or as left, is no surprise."""
    paired = {id for entry in run.in_force for id in entry.event.covers}
    others = _find_others(lab, run, [])
    return [
        _ANOTHER.format(number=number, run=other.id)
        for number, other in others
        if other.id not in paired and not _share_measurement(run, other)
    ]


def digest_file_data(run: Run) -> dict[str, str]:
    """The digests of the device's readings that came from files, by id, before any correction."""
    taken = map(run.as_taken, run.observed.keys() - run.snapshot.references)
    return {each.reading: digests[-1] for each in taken if (digests := imprints(each))}


def _find_others(lab: OpenLab, run: Run, replaced: Collection[str]) -> Iterator[tuple[str, Run]]:
    """Each such certificate's number, and its run as that certificate shows it."""
    if run.snapshot.simulated or not run.calibrated:
        return
    job, ignored = run.snapshot.job, {*replaced, *(each.event.number for each in run.in_force)}
    for number, id in find_certified_runs(lab.journal, job, run.calibrated[1]):
        if number in ignored:
            continue
        other = lab.journal.load(id)
        [issued] = (each.event for each in other.all(Issued) if each.event.number == number)
        printed = other.as_of(issued.covers[id])
        if _identify_visit(run) in map(_identify_visit, (printed, other)):
            yield number, printed


def _identify_visit(run: Run) -> tuple[str, date | None]:
    return folded(run.snapshot.job.device.serial), run.calibrated[1] if run.calibrated else None


def _share_measurement(run: Run, other: Run) -> bool:
    """Whether one of them has no data from files but those that the other has."""
    fewer, more = sorted((digest_file_data(each).items() for each in (run, other)), key=len)
    return bool(fewer) and fewer <= more
