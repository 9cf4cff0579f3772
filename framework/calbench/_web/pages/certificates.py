"""Review, issue and amendment. Each is a signature, so each takes a password, login or no login."""

from collections.abc import Callable
from functools import partial

from fastapi import APIRouter, Response

from calbench import _services
from calbench._run.run import Run
from calbench._services import Account
from calbench._text import CalbenchError, Text
from calbench._web import job_form
from calbench._web.fields import FILL_IN, Field, Typed, spell_all
from calbench._web.pages.runs import run_page
from calbench._web.request_context import RequestContext, Requested

router = APIRouter()
_REASON = Field("reason", Text("Reason for the amendment", "修改原因"), "text", required=True)
_FIELDS = job_form.every_field(job_form.ADMINISTRATIVE_SECTIONS)


class _UnsignedError(CalbenchError):
    """The login or the password is at fault."""


@router.post("/runs/{id}/review")
def review(ctx: Requested, id: str) -> Response:
    def act() -> None:
        accept = bool(ctx["accept_questioned"])
        by, shown = _signer(ctx), ctx["shown"]
        _services.review(ctx.lab, ctx.journal, id, by, shown, accept_questioned=accept)

    return _signed(ctx, id, act, partial(run_page, ctx))


@router.post("/runs/{id}/issue")
def issue(ctx: Requested, id: str) -> Response:
    def act() -> None:
        by = _signer(ctx)
        _as_shown(ctx, id)
        _services.issue(
            ctx.lab,
            ctx.journal,
            ctx.console.plugins,
            id,
            by,
            as_found=ctx["as_found"],
            replaces=ctx["replaces"].strip(),
            reason=ctx["reason"],
            pdf=bool(ctx["pdf"]),
        )

    return _signed(ctx, id, act, partial(run_page, ctx))


@router.get("/runs/{id}/amend")
def amendment_form(ctx: Requested, id: str) -> Response:
    run = ctx.run(id)
    stated = run.snapshot.job.model_dump(mode="json", exclude={job_form.DEVIATION.name})
    return _amendment(ctx, spell_all([*_FIELDS, _REASON], stated), run, {})


@router.post("/runs/{id}/amend")
def amend(ctx: Requested, id: str) -> Response:
    run, typed = ctx.run(id), job_form.posted([*_FIELDS, _REASON], ctx.form)
    stated = {each.name.partition(".")[0] for each in _FIELDS}
    measured = run.snapshot.job.model_dump(mode="json", exclude=stated)
    job, problems = job_form.read_job(_FIELDS, typed, measured, ctx.journal.clock().date())
    if not ctx["reason"].strip():
        problems["reason"] = FILL_IN
    if problems or not job:
        return _amendment(ctx, typed, run, problems)

    def act() -> None:
        signs = _services.has_accounts(ctx.journal)
        by = _signer(ctx) if signs else ctx["login"].strip() or run.snapshot.job.operator
        _as_shown(ctx, id)
        corrected = job.model_copy(update={"deviation_reason": run.snapshot.job.deviation_reason})
        if corrected == run.snapshot.job:
            raise CalbenchError("No field was changed.", "没有更改任何内容。")
        plugins, reason, why = ctx.console.plugins, ctx["reason"], job.deviation_reason
        _services.amend(ctx.journal, plugins, id, by, corrected, reason, deviation=why)

    return _signed(ctx, id, act, partial(_amendment, ctx, typed))


def _signed(
    ctx: RequestContext,
    id: str,
    act: Callable[[], None],
    refused: Callable[[Run, dict[str, Text]], Response],
) -> Response:
    def action() -> str:
        act()
        return f"/runs/{id}"

    try:
        return ctx.once(action)
    except CalbenchError as error:
        at_fault = "password" if isinstance(error, _UnsignedError) else ""
        return refused(ctx.run(id), {at_fault: error.text})


def _signer(ctx: RequestContext) -> Account:
    try:
        return ctx.console.logins.verify(ctx["login"], ctx["password"])
    except CalbenchError as error:
        raise _UnsignedError(error.text.en, error.text.zh) from error


def _as_shown(ctx: RequestContext, id: str) -> None:
    """An old tab must not sign for, or undo, what another has changed."""
    if ctx["shown"] != ctx.run(id).content:
        raise CalbenchError(
            "The run has changed since this page was opened. Open it again, and look.",
            "本页打开之后记录已有变动。请重新打开并查看。",
        )


def _amendment(ctx: RequestContext, typed: Typed, run: Run, problems: dict[str, Text]) -> Response:
    return ctx.page(
        "amend",
        422 if problems else 200,
        run=run,
        shown=ctx["shown"] or run.content,
        sections=job_form.ADMINISTRATIVE_SECTIONS,
        reason=_REASON,
        deviation=job_form.DEVIATION,
        typed=typed,
        problems=problems,
        has_accounts=_services.has_accounts(ctx.journal),
        ctx=ctx,
    )
