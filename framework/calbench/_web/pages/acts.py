"""Return, correct, reopen, withdraw and void: one page for each, with a reason and a signature."""

from collections.abc import Callable
from functools import partial

from fastapi import APIRouter, HTTPException, Response

from calbench._run.run import Run
from calbench._services import acts, reading_changes
from calbench._services.accounts import has_accounts
from calbench._services.certificates import find_certificate
from calbench._text import InvalidInputError, NotFoundError, Text
from calbench._web.guard import RefusedError
from calbench._web.request_context import RequestContext, Requested
from calbench._web.signing import act_once, check_password, identify_author

router = APIRouter()


@router.get("/runs/{id}/return")
@router.get("/runs/{id}/correct")
@router.get("/runs/{id}/reopen")
@router.get("/runs/{id}/withdraw")
def act_form(ctx: Requested, id: str) -> Response:
    return _show_form(ctx, "", ctx.run(id), {})


@router.post("/runs/{id}/return")
def return_run(ctx: Requested, id: str) -> Response:
    act = partial(acts.return_run, ctx.lab, id, reason=ctx["reason"], shown=ctx["shown"])
    return _act(ctx, id, lambda: act(by=check_password(ctx)))


@router.post("/runs/{id}/correct")
def correct(ctx: Requested, id: str) -> Response:
    act = partial(reading_changes.correct_reading, ctx.lab, id, ctx["reading"], ctx["value"])
    return _act(
        ctx, id, lambda: act(by=identify_author(ctx), reason=ctx["reason"], shown=ctx["shown"])
    )


@router.post("/runs/{id}/reopen")
def reopen(ctx: Requested, id: str) -> Response:
    def act() -> None:
        steps = {str(number): number for number in reading_changes.list_steps(ctx.run(id))}
        if ctx["step"] not in steps:
            raise InvalidInputError("Choose the step.", "请选择要重做的步骤。")
        step, by = steps[ctx["step"]], identify_author(ctx)
        reading_changes.reopen_run(
            ctx.lab, id, step, by=by, reason=ctx["reason"], shown=ctx["shown"]
        )

    return _act(ctx, id, act)


@router.post("/runs/{id}/withdraw")
def withdraw(ctx: Requested, id: str) -> Response:
    act = partial(acts.withdraw_run, ctx.lab, id, reason=ctx["reason"], shown=ctx["shown"])
    return _act(ctx, id, lambda: act(by=identify_author(ctx)))


@router.get("/runs/{id}/void")
def void_form(ctx: Requested, id: str, certificate: str) -> Response:
    _require_own(ctx, id, certificate)
    return _show_form(ctx, certificate, ctx.run(id), {})


@router.post("/runs/{id}/void")
def void(ctx: Requested, id: str) -> Response:
    _require_own(ctx, id, number := ctx["certificate"])
    act = partial(acts.void_certificate, ctx.lab, number, reason=ctx["reason"])
    return _act(ctx, id, lambda: act(by=check_password(ctx)), number)


def _require_own(ctx: RequestContext, id: str, number: str) -> None:
    """The page names the run's device and customer, so the certificate must be that run's."""
    try:
        if find_certificate(ctx.lab, number).run != id:
            raise HTTPException(404)
    except NotFoundError as error:
        raise RefusedError(404, error.text) from error


def _act(ctx: RequestContext, id: str, act: Callable[[], object], number: str = "") -> Response:
    def act_and_return() -> None:
        act()

    return act_once(ctx, id, act_and_return, partial(_show_form, ctx, number))


def _show_form(ctx: RequestContext, number: str, run: Run, problems: dict[str, Text]) -> Response:
    return ctx.page(
        "act",
        422 if problems else 200,
        act=ctx.request.url.path.rpartition("/")[2],
        run=run,
        number=number,
        readings=reading_changes.list_typed_readings(run),
        steps=reading_changes.list_steps(run),
        problems=problems,
        has_accounts=has_accounts(ctx.lab),
        ctx=ctx,
    )
