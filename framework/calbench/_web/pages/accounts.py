"""The lab's accounts: adding and changing them, their log, and one's own password."""

from collections.abc import Callable
from functools import partial

from fastapi import APIRouter, HTTPException, Response

from calbench._services import accounts
from calbench._services.accounts import ROLES, Account
from calbench._text import CalbenchError, InvalidInputError, Text
from calbench._web.request_context import RequestContext, Requested, see

router = APIRouter()


@router.get("/admin/accounts")
def listed(ctx: Requested) -> Response:
    ctx.admit("admin")
    return _show_list(ctx)


@router.post("/admin/accounts")
def add(ctx: Requested) -> Response:
    by = ctx.admit("admin")

    def act() -> str:
        accounts.add_account(
            ctx.lab,
            ctx["login"],
            by=by,
            name=ctx["name"],
            title=ctx["title"],
            roles=ctx.ticked("roles") or ([] if by else ["admin"]),
            password=read_new_password(ctx),
        )
        return "/admin/accounts?saved"

    try:
        response = ctx.once(act)
    except CalbenchError as error:
        return _show_list(ctx, error.text)
    return response if by else ctx.log_in(ctx["login"], ctx["password"], response)


@router.get("/admin/accounts/{login}")
def one(ctx: Requested, login: str) -> Response:
    ctx.require("admin")
    return _show_one(ctx, login)


@router.post("/admin/accounts/{login}")
def change(ctx: Requested, login: str) -> Response:
    by = ctx.require("admin")
    save = partial(accounts.change_account, ctx.lab, login, by=by, shown=ctx["shown"])

    def act() -> str:
        _apply_form(ctx, save)
        return "/admin/accounts?saved"

    try:
        return ctx.once(act)
    except CalbenchError as error:
        return _show_one(ctx, login, error)


@router.get("/admin/password")
def password_form(ctx: Requested) -> Response:
    ctx.require(*ROLES)
    return ctx.page("admin/password", problem=None)


@router.post("/admin/password")
def change_own_password(ctx: Requested) -> Response:
    login = ctx.require(*ROLES).login
    try:
        by = ctx.console.logins.verify(login, ctx["present"])
        accounts.change_account(ctx.lab, login, by=by, password=read_new_password(ctx))
    except CalbenchError as error:
        return ctx.page("admin/password", 422, problem=error.text)
    # The change has ended every session of the account. This browser gets a new one.
    return ctx.log_in(login, ctx["password"], see("/admin/password?saved"))


def _apply_form(ctx: RequestContext, save: Callable[..., Account]) -> None:
    match ctx["action"]:
        case "save":
            roles = ctx.ticked("roles")
            save(name=ctx["name"], title=ctx["title"], roles=roles, aliases=[ctx["alias"]])
        case "reset":
            save(password=read_new_password(ctx))
        case "activate" | "deactivate" as action:
            save(active=action == "activate")
        case _:
            raise HTTPException(400)


def read_new_password(ctx: RequestContext) -> str:
    if ctx["password"] != ctx["again"]:
        raise InvalidInputError(
            "The two passwords differ. Type them again.", "两次输入的密码不一致，请重新输入。"
        )
    return ctx["password"]


def _show_list(ctx: RequestContext, problem: Text | None = None) -> Response:
    return ctx.page(
        "admin/accounts",
        422 if problem else 200,
        accounts=accounts.list_accounts(ctx.lab),
        changes=accounts.list_account_changes(ctx.lab)[::-1],
        ROLES=ROLES,
        ctx=ctx,
        problem=problem,
    )


def _show_one(ctx: RequestContext, login: str, error: CalbenchError | None = None) -> Response:
    found = next((each for each in accounts.list_accounts(ctx.lab) if each.login == login), None)
    if not found:
        raise HTTPException(404)
    return ctx.page(
        "admin/account",
        422 if error else 200,
        it=found,
        shown=accounts.fingerprint(found),
        # After somebody else's change the form shows theirs, so that it is not undone unseen.
        retyping=bool(error and error.code != "stale" and ctx["action"] == "save"),
        ROLES=ROLES,
        ctx=ctx,
        problem=error and error.text,
    )
