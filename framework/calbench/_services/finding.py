"""Finding runs: by a search, and as the work that waits for a person."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from calbench._declare.fields import Date, Table
from calbench._lab.limits import check_text
from calbench._lab.toml_files import validate
from calbench._run.events import Entry, Returned
from calbench._run.states import STAGES, STATES
from calbench._services.accounts import Account, has_accounts, list_accounts, normalise_login
from calbench._services.lab import OpenLab
from calbench._store.queries import CertificateSummary
from calbench._store.search import CertificateState, RunFilter, find_runs
from calbench._store.search import ListedRun as ListedRun
from calbench._store.search import RunSummary as RunSummary
from calbench._store.standard_uses import StandardUse
from calbench._text import CalbenchError, Cure, InvalidInputError, NotFoundError, Text

# What a search can be narrowed to. A key is the word that `runs --json` has as the stage.
FILTER_STATES = {"unfinished": Text("unfinished", "未完成"), "aborted": STATES["aborted"]} | STAGES
_TASKS = {
    "returned": Text("Returned", "已退回"),
    "resume": Text("To resume", "待继续"),
    "review": Text("To review", "待核验"),
    "issue": Text("To issue", "待签发"),
}


@dataclass(frozen=True)
class WorkList:
    """The runs that wait for one task, the latest first. `returns` has the comments, by run."""

    task: str
    title: Text
    runs: list[ListedRun]
    has_more: bool
    returns: dict[str, Entry[Returned]]


class _Day(Table):
    date: Date


def read_period(since: str, until: str) -> tuple[date | None, date | None]:
    """The first and the last day as they were typed. Either may be blank."""
    first, last = (
        validate(_Day, {"date": typed}, file=name).date if typed.strip() else None
        for name, typed in (("since", since), ("until", until))
    )
    # For dates that are swapped, "nothing was found" would be a dangerous answer.
    if first and last and last < first:
        raise InvalidInputError(
            f"The last day, {last}, is before the first, {first}. Correct one of the two.",
            f"截止日期 {last} 早于起始日期 {first}。请更正其中之一。",
        )
    return first, last


def search_runs(
    lab: OpenLab,
    search: str = "",
    *,
    state: str = "",
    plugin: str = "",
    since: date | None = None,
    until: date | None = None,
    limit: int | None = None,
    offset: int = 0,
) -> list[ListedRun]:
    """The runs that have every word of `search` and pass the filters, the latest first."""
    state = "measured" if state == "complete" else state  # as the lists word that stage
    if state and state not in FILTER_STATES:
        raise InvalidInputError(
            "{state!r} is not a state. Choose one of: {states}.",
            "没有 {state!r} 这种状态。可选：{states}。",
            state=state,
            states=", ".join(FILTER_STATES),
        )
    if plugin:
        _check_plugin(lab, plugin)
    wanted = RunFilter(search=search, state=state, plugin=plugin, since=since, until=until)
    return find_runs(lab.journal, wanted, limit=limit, offset=offset)


def _check_plugin(lab: OpenLab, plugin: str) -> None:
    """A plugin that has been removed still has its runs."""
    check_text(Text("The device type", "设备类型"), plugin)
    known = lab.plugins.device_types
    if plugin not in known and not find_runs(lab.journal, RunFilter(plugin=plugin), limit=1):
        raise InvalidInputError(
            "{plugin!r} is not a device type. Choose one of: {known}.",
            "没有 {plugin!r} 这种设备类型。可选：{known}。",
            plugin=plugin,
            known=", ".join(known),
        )


def describe_certificate(
    certificate: CertificateState | CertificateSummary | StandardUse,
) -> Text | None:
    """Why a certificate is no longer in force, if it is not."""
    if certificate.void:
        return STAGES["void"]
    superseded = Text("superseded by {new}", "已被 {new} 替代")
    return superseded.format(new=certificate.replaced_by) if certificate.replaced_by else None


def list_work(lab: OpenLab, login: str = "", *, limit: int | None = None) -> list[WorkList]:
    """What waits for this person, or with no login for anybody. Empty lists are left out."""
    found = []
    for wanted in _filter_own_work(lab, _find_account(lab, login)) if login else _filter_work(lab):
        runs = find_runs(lab.journal, wanted, limit=limit and limit + 1)
        shown = runs[:limit]
        returns = _read_returns(lab, shown) if wanted.task == "returned" else {}
        if shown:
            found.append(WorkList(wanted.task, _TASKS[wanted.task], shown, shown != runs, returns))
    return found


def _find_account(lab: OpenLab, login: str) -> Account:
    for account in list_accounts(lab):
        if account.login == normalise_login(login):
            return account
    raise NotFoundError(
        "This lab has no account {login!r}. {see} lists them.",
        "本实验室没有账户 {login!r}。可用 {see} 查看。",
        login=login,
        see=Cure("account list"),
    )


def _filter_work(lab: OpenLab) -> list[RunFilter]:
    """In a lab with no accounts, nobody can review or issue."""
    return [RunFilter(task=task) for task in (_TASKS if has_accounts(lab) else ["resume"])]


def _filter_own_work(lab: OpenLab, person: Account) -> list[RunFilter]:
    names = (person.login, person.name, *person.aliases)
    found = [RunFilter(task=task, operated_by=names) for task in ("returned", "resume")]
    if "reviewer" in person.roles:
        may_review_own = lab.folder.settings.policy.operator_may_review
        found.append(RunFilter(task="review", not_by=() if may_review_own else names))
    if "signatory" in person.roles:
        found.append(RunFilter(task="issue"))
    return found


def _read_returns(lab: OpenLab, runs: list[ListedRun]) -> dict[str, Entry[Returned]]:
    found = {}
    for run in runs:
        # One damaged run must not take the first page away. Its own page says what is wrong.
        with suppress(CalbenchError):
            if entry := lab.journal.load(run.id).returned:
                found[run.id] = entry
    return found
