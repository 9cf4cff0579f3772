"""The lab's data in Excel: export, and import after a preview."""

from fastapi import APIRouter, Response

from calbench._services import lab_data, lab_workbook
from calbench._services.accounts import ROLES
from calbench._text import CalbenchError, InvalidInputError, Text
from calbench._web.dropped import Drop
from calbench._web.request_context import RequestContext, Requested, attach, see

router = APIRouter()


@router.get("/admin/workbook")
def form(ctx: Requested) -> Response:
    ctx.require(*ROLES)
    return _show_page(ctx)


@router.get("/admin/workbook/lab.xlsx")
def download(ctx: Requested) -> Response:
    ctx.require(*ROLES)
    content = lab_workbook.export_workbook(ctx.lab, ctx.request.query_params.getlist("type"))
    return attach(f"lab-{ctx.lab.today}.xlsx", content)


@router.post("/admin/workbook")
def preview_or_import(ctx: Requested) -> Response:
    by, draft, drop = ctx.require(*ROLES), None, None
    columns = dict(zip(ctx.ticked("head"), ctx.ticked("field"), strict=False))
    try:
        drop = _find_drop(ctx)
        draft = lab_workbook.preview_import(ctx.lab, *drop.files[0], columns)
        previewed = ctx.ticked("field") == ctx.ticked("previewed")
        if ctx["action"] == "apply" and previewed and not draft.problems:
            if draft.changes or not draft.confirmed:  # a second click finds nothing left to do
                lab_workbook.apply_import(ctx.lab, draft, by=by, shown=ctx.shown_revision)
            return see("/admin/workbook?saved")
    except CalbenchError as error:
        return _show_page(ctx, draft, drop, error.text)
    return _show_page(ctx, draft, drop)


def _find_drop(ctx: RequestContext) -> Drop:
    files = ctx.uploads("file")
    if drop := ctx.console.drops.add(files[:1]) if files else ctx.console.drops.find(ctx["drop"]):
        return drop
    raise InvalidInputError("Choose the workbook to import.", "请选择要导入的工作簿。")


def _show_page(
    ctx: RequestContext,
    draft: lab_workbook.Import | None = None,
    drop: Drop | None = None,
    problem: Text | None = None,
) -> Response:
    return ctx.page(
        "admin/workbook",
        422 if problem or (draft and draft.problems) else 200,
        draft=draft,
        drop=drop,
        problem=problem,
        fields=lab_workbook.FIELDS,
        kinds=ctx.lab.plugins.device_types,
        chosen=lab_data.read_lab_data(ctx.lab).methods,
    )
