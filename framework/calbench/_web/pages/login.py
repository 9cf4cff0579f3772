"""Logging in: for every page if other machines can reach the console, else to administer."""

import re
from urllib.parse import urlencode

from fastapi import APIRouter, Response

from calbench._services.accounts import has_accounts
from calbench._text import CalbenchError
from calbench._web.request_context import Requested, name_cookie, see

router = APIRouter()


@router.get("/login")
def login_form(ctx: Requested, next: str = "/") -> Response:
    if ctx.person and (held := ctx.console.held_forms.take(ctx.request)):
        return ctx.page("resend", held=held, back=_keep_local(next))
    if ctx.person:
        return see(_keep_local(next))
    if not has_accounts(ctx.lab):
        return see("/admin/accounts")
    return ctx.page("login", next=next, login="", problem=None)


@router.post("/login")
def log_in(ctx: Requested) -> Response:
    try:
        onward = f"/login?{urlencode({'next': ctx['next']})}"
        waiting = ctx.console.held_forms.has(ctx.request)
        response = see(onward if waiting else _keep_local(ctx["next"]))
        return ctx.log_in(ctx["login"], ctx["password"], response)
    except CalbenchError as error:
        kept = {"next": ctx["next"], "login": ctx["login"]}
        return ctx.page("login", 422, problem=error.text, **kept)


@router.post("/logout")
def log_out(ctx: Requested) -> Response:
    ctx.console.logins.close(ctx.request.cookies.get(name_cookie(ctx.request), ""))
    return see("/")


def _keep_local(path: str) -> str:
    """A link to the login must not lead on to another site."""
    return path if re.fullmatch(r"/(\w[!-~]*)?", path) else "/"
