"""Review, issue and amendment. Each is a signature, so each takes a password, login or no login."""

from collections.abc import Callable
from functools import partial

from fastapi import APIRouter, Response

from calbench import _records
from calbench._console import job_form
from calbench._console.fields import FILL_IN, Field, Typed, spell_all
from calbench._console.runs import run_page
from calbench._console.visits import Visit, Visiting
from calbench._journal.run import Run
from calbench._records import Account
from calbench._text import CalbenchError, Text

router = APIRouter()
_REASON = Field("reason", Text("Reason for the amendment", "修改原因"), "text", required=True)
_FIELDS = job_form.every_field(job_form.PARTICULAR_SECTIONS)


class _UnsignedError(CalbenchError):
    """The login or the password is at fault."""


@router.post("/runs/{id}/review")
def review(visit: Visiting, id: str) -> Response:
    def act() -> None:
        accept = bool(visit["accept_questioned"])
        by, shown = _signer(visit), visit["shown"]
        _records.review(visit.lab, visit.journal, id, by, shown, accept_questioned=accept)

    return _signed(visit, id, act, partial(run_page, visit))


@router.post("/runs/{id}/issue")
def issue(visit: Visiting, id: str) -> Response:
    def act() -> None:
        by = _signer(visit)
        _as_shown(visit, id)
        _records.issue(
            visit.lab,
            visit.journal,
            visit.console.plugins,
            id,
            by,
            as_found=visit["as_found"],
            replaces=visit["replaces"].strip(),
            reason=visit["reason"],
            pdf=bool(visit["pdf"]),
        )

    return _signed(visit, id, act, partial(run_page, visit))


@router.get("/runs/{id}/amend")
def amendment_form(visit: Visiting, id: str) -> Response:
    run = visit.run(id)
    stated = run.charter.job.model_dump(mode="json", exclude={job_form.DEVIATION.name})
    return _amendment(visit, spell_all([*_FIELDS, _REASON], stated), run, {})


@router.post("/runs/{id}/amend")
def amend(visit: Visiting, id: str) -> Response:
    run, typed = visit.run(id), job_form.posted([*_FIELDS, _REASON], visit.form)
    stated = {each.name.partition(".")[0] for each in _FIELDS}
    measured = run.charter.job.model_dump(mode="json", exclude=stated)
    job, problems = job_form.read_job(_FIELDS, typed, measured, visit.journal.clock().date())
    if not visit["reason"].strip():
        problems["reason"] = FILL_IN
    if problems or not job:
        return _amendment(visit, typed, run, problems)

    def act() -> None:
        signs = _records.has_accounts(visit.journal)
        by = _signer(visit) if signs else visit["login"].strip() or run.charter.job.operator
        _as_shown(visit, id)
        corrected = job.model_copy(update={"deviation_reason": run.charter.job.deviation_reason})
        if corrected == run.charter.job:
            raise CalbenchError("No field was changed.", "没有更改任何内容。")
        plugins, reason, why = visit.console.plugins, visit["reason"], job.deviation_reason
        _records.amend(visit.journal, plugins, id, by, corrected, reason, deviation=why)

    return _signed(visit, id, act, partial(_amendment, visit, typed))


def _signed(
    visit: Visit,
    id: str,
    act: Callable[[], None],
    refused: Callable[[Run, dict[str, Text]], Response],
) -> Response:
    def action() -> str:
        act()
        return f"/runs/{id}"

    try:
        return visit.once(action)
    except CalbenchError as error:
        at_fault = "password" if isinstance(error, _UnsignedError) else ""
        return refused(visit.run(id), {at_fault: error.text})


def _signer(visit: Visit) -> Account:
    try:
        return visit.console.logins.verify(visit["login"], visit["password"])
    except CalbenchError as error:
        raise _UnsignedError(error.text.en, error.text.zh) from error


def _as_shown(visit: Visit, id: str) -> None:
    """An old tab must not sign for, or undo, what another has changed."""
    if visit["shown"] != visit.run(id).content:
        raise CalbenchError(
            "The run has changed since this page was opened. Open it again, and look.",
            "本页打开之后记录已有变动。请重新打开并查看。",
        )


def _amendment(visit: Visit, typed: Typed, run: Run, problems: dict[str, Text]) -> Response:
    return visit.page(
        "amend",
        422 if problems else 200,
        run=run,
        shown=visit["shown"] or run.content,
        sections=job_form.PARTICULAR_SECTIONS,
        reason=_REASON,
        deviation=job_form.DEVIATION,
        typed=typed,
        problems=problems,
        has_accounts=_records.has_accounts(visit.journal),
        visit=visit,
    )
