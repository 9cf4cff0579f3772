"""The customers' devices that fall due."""

from fastapi import APIRouter, Response

from calbench._services import due
from calbench._text import CalbenchError
from calbench._web.request_context import RequestContext, Requested, attach

router = APIRouter()
_MOST_SHOWN = 200


@router.get("/due")
def listed(ctx: Requested) -> Response:
    try:
        found = _find(ctx, _MOST_SHOWN)
    except CalbenchError as error:
        return ctx.page("due", 422, listed=None, problem=error.text)
    return ctx.page("due", listed=found, heads=due.HEADS, today=ctx.lab.today, problem=None)


@router.get("/due.xlsx")
def export(ctx: Requested) -> Response:
    found = _find(ctx, None)
    return attach(f"due-{found.since}-{found.until}.xlsx", due.export_due_devices(found))


def _find(ctx: RequestContext, limit: int | None) -> due.DueList:
    asked = {key: ctx.request.query_params.get(key, "") for key in ("since", "until", "customer")}
    return due.list_due_devices(ctx.lab, **asked, limit=limit)
