"""The login of a console that other machines can reach."""

import re

from fastapi import APIRouter, Request, Response

from calbench._text import CalbenchError
from calbench._web.request_context import Requested, see

router = APIRouter()


def cookie(request: Request) -> str:
    """The session's cookie. Browsers share cookies among ports, and two consoles must not."""
    return f"calbench_session_{request.scope['server'][1]}"


@router.get("/login")
def login_form(ctx: Requested, next: str = "/") -> Response:
    if ctx.account or not ctx.console.needs_login:
        return see(_keep_local(next))
    return ctx.page("login", next=next, login="", problem=None)


@router.post("/login")
def log_in(ctx: Requested) -> Response:
    logins = ctx.console.logins
    try:
        account = logins.verify(ctx["login"], ctx["password"])
    except CalbenchError as error:
        kept = {"next": ctx["next"], "login": ctx["login"]}
        return ctx.page("login", 422, problem=error.text, **kept)
    response = see(_keep_local(ctx["next"]))
    response.set_cookie(cookie(ctx.request), logins.open(account), httponly=True)
    return response


@router.post("/logout")
def log_out(ctx: Requested) -> Response:
    ctx.console.logins.close(ctx.request.cookies.get(cookie(ctx.request), ""))
    return see("/")


def _keep_local(path: str) -> str:
    """A link to the login must not lead on to another site."""
    return path if re.fullmatch(r"/(\w[!-~]*)?", path) else "/"
