"""The first page of Administration. Its sections are listed in `templates/admin/sections.html`."""

from fastapi import APIRouter, Response

from calbench._web.request_context import Requested

router = APIRouter()


@router.get("/admin")
def index(ctx: Requested) -> Response:
    return ctx.page("admin/index")
