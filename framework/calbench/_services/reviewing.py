"""The review: a second person vouches for a run exactly as it was shown."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from calbench._evaluate.doubts import UPHELD, was_typed
from calbench._lab.folder import Lab
from calbench._readings.duplicate_files import identical, old_date, reused
from calbench._run.events import Amended, Observed, Reviewed
from calbench._run.run import Run
from calbench._services.accounts import Account, authorised, list_accounts
from calbench._store.journal import Journal
from calbench._text import Text, refuse


def unconfirmed(run: Run) -> list[str]:
    """The typed readings behind questioned points, where the operator has not confirmed them."""
    doubtful = (point for point in run.points if point.questioned and UPHELD not in point.notes)
    behind = (run.observed[id].event for point in doubtful for id in point.readings)
    typed = (each.reading for each in behind if was_typed(each))
    return [id for id in dict.fromkeys(typed) if id not in run.confirmed]


def doubts(journal: Journal, run: Run) -> list[Text]:
    """What is doubtful about the run's files, for the reviewer to settle."""
    undivided = [e.event.reading for e in run.observed.values() if e.event.source == "normalised"]
    text = Text(
        "No reference file was used for {ids}: the job says that the instrument was normalised.",
        "{ids} 未使用参考文件：任务声明仪器已归一化。",
    )
    normalised = [text.format(ids=", ".join(undivided))] if undivided else []
    told = (warning.message for warning in run.warnings if not warning.for_now)
    shared = reused(journal, run, (entry.event for entry in run.observed.values()))
    return [*told, *old_date(run), *shared, *identical(run), *normalised, *_unlabelled(run)]


def _unlabelled(run: Run) -> list[Text]:
    text = Text(
        "{file} does not say what it holds. It was read as {holds}, as stated by the job or "
        "the operator.",
        "{file} 未注明其内容，按任务或校准员的说明作为 {holds} 读取。",
    )
    return [
        text.format(file=each.origin, holds=each.holds)
        for each in (entry.event for entry in run.observed.values())
        if each.holds
    ]


def files_used(run: Run) -> list[tuple[str, Text]]:
    """Each file's name, with the sweep that it gave or the number of its typed readings."""
    filed = [entry.event for entry in run.observed.values() if entry.event.source == "file"]
    tables = Counter(each.origin for each in filed if each.text is not None)
    count = Text("Typed readings: {n}", "键入的读数 {n} 个")
    return [
        *((e.origin, run.snapshot.readings[e.reading].name) for e in filed if e.text is None),
        *((name, count.format(n=n)) for name, n in tables.items()),
    ]


def replaced_readings(run: Run) -> list[Text]:
    """What each redo or correction withdrew, with the typed values before and after."""

    planned = run.snapshot.readings

    def told(earlier: Observed) -> Text:
        id = earlier.reading
        name, now = planned[id].name if id in planned else Text.same(id), run.observed.get(id)
        if earlier.text is None:
            return name
        change = Text("{name} ({old} → {new})", "{name}（{old} → {new}）")
        return change.format(name=name, old=earlier.text, new=now.event.text if now else "—")

    text = Text("Replaced by {by}: {what}. Reason: {why}", "{by} 替换了读数 {what}。原因：{why}")
    return [
        text.format(
            by=entry.by, what=Text.join(told(r.earlier.event) for r in own), why=entry.event.reason
        )
        for entry, own in groupby(run.redone, lambda each: each.withdrawal)
    ]


def outdated(run: Run) -> list[Text]:
    """The certificates in force that show the run as it no longer is. It may be on two."""
    text = Text(
        "Certificate {number} stands until run {holder} is issued again, without this amendment.",
        "重新签发校准记录 {holder} 之前，证书 {number} 仍然有效，但不含本次修改。",
    )
    return [
        text.format(number=each.number, holder=each.run)
        for each in (entry.event for entry in run.in_force)
        if each.covers[run.id] != run.content
    ]


def unknown_operators(run: Run, accounts: Sequence[Account]) -> Iterator[Text]:
    """Nobody can be shown to differ from an operator whose name is nobody's."""
    text = Text(
        'The operator "{name}" is no account\'s login, name or alias. Correct the job '
        "(`calbench amend`), or have an admin add the account or the alias",
        "校准员“{name}”不是任何账户的账号、姓名或别名。请更正任务（`calbench amend`），"
        "或请管理员添加该账户或别名",
    )
    for name in run.operators:
        if not any(account.answers_to(name) for account in accounts):
            yield text.format(name=name)


def review_refusals(lab: Lab, journal: Journal, run: Run, by: Account) -> list[Text]:
    """Why this person cannot review this run; empty if they can."""
    found = list(unknown_operators(run, list_accounts(journal)))
    if run.state != "complete":
        found.append(Text("It is not complete", "校准尚未完成"))
    if run.stage in ("issued", "superseded"):
        found.append(
            Text("It has been issued, and has not changed since", "已签发，且此后未作修改")
        )
    # An amendment that names another operator does not free the one first named.
    named = [*run.operators, run.entries[0].by]
    named += [entry.event.snapshot.job.operator for entry in run.all(Amended)]
    if any(map(by.answers_to, named)) and not lab.settings.policy.operator_may_review:
        found.append(
            Text(
                "{name} is its operator, so somebody else must review it "
                "(policy.operator_may_review is false)",
                "{name} 是本次校准的校准员，须由他人核验（policy.operator_may_review 为 false）",
            ).format(name=by.name)
        )
    return found


def review(
    lab: Lab, journal: Journal, id: str, by: Account, shown: str, *, accept_questioned: bool = False
) -> Run:
    """Record a review of the run whose `content` was `shown`, unless it has changed since.

    accept_questioned: the reviewer was shown its `unconfirmed` readings, and accepts them.
    """
    by = authorised(journal, by, "reviewer")
    journal.load(id)  # so that only a real run's id becomes the name of a lock
    with journal.hold(id):
        run = journal.load(id)
        problems = review_refusals(lab, journal, run, by)
        if shown != run.content:
            problems.append(
                Text(
                    "It has changed since it was shown. Look at it again",
                    "显示之后记录已有变动，请重新查看",
                )
            )
        refuse(Text(f"Run {id} cannot be reviewed:", f"校准记录 {id} 无法核验："), problems)
        accepted = tuple(unconfirmed(run)) if accept_questioned else ()
        event = Reviewed(login=by.login, title=by.title, covers=shown, accepted=accepted)
        journal.append(run, by.name, event)
    return run
