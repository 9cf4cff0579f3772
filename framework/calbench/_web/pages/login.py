"""Logging in: for every page if other machines can reach the console, else to administer."""

import re

from fastapi import APIRouter, Response

from calbench._services.accounts import has_accounts
from calbench._text import CalbenchError
from calbench._web.request_context import Requested, keep_cookie, name_cookie, see

router = APIRouter()


@router.get("/login")
def login_form(ctx: Requested, next: str = "/") -> Response:
    if ctx.person:
        return see(_keep_local(next))
    if not has_accounts(ctx.lab):
        return see("/admin/accounts")
    return ctx.page("login", next=next, login="", problem=None)


@router.post("/login")
def log_in(ctx: Requested) -> Response:
    try:
        secret = ctx.console.logins.open(ctx["login"], ctx["password"])
    except CalbenchError as error:
        kept = {"next": ctx["next"], "login": ctx["login"]}
        return ctx.page("login", 422, problem=error.text, **kept)
    response = see(_keep_local(ctx["next"]))
    keep_cookie(ctx.request, response, name_cookie(ctx.request), secret)
    return response


@router.post("/logout")
def log_out(ctx: Requested) -> Response:
    ctx.console.logins.close(ctx.request.cookies.get(name_cookie(ctx.request), ""))
    return see("/")


def _keep_local(path: str) -> str:
    """A link to the login must not lead on to another site."""
    return path if re.fullmatch(r"/(\w[!-~]*)?", path) else "/"
