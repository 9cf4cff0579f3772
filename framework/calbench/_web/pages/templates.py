"""The templates of records and certificates: download, upload, check and preview."""

from collections.abc import Sequence
from itertools import groupby

from fastapi import APIRouter, HTTPException, Response

from calbench._services import lab_data, template_edits
from calbench._services.accounts import ROLES
from calbench._services.run_files import can_make_pdf
from calbench._services.templates import check_templates
from calbench._text import CalbenchError, InvalidInputError, Text
from calbench._web.request_context import RequestContext, Requested, attach, see

router = APIRouter()


@router.get("/admin/templates")
def listed(ctx: Requested, check: str | None = None) -> Response:
    ctx.admit(*ROLES)
    try:
        notes = None if check is None else [*check_templates(ctx.lab.folder, ctx.lab.plugins)]
    except CalbenchError as error:
        return _show_list(ctx, problem=error.text)
    return _show_list(ctx, notes=notes)


@router.post("/admin/templates")
def change(ctx: Requested) -> Response:
    by = ctx.require("admin")
    try:
        slot = template_edits.find_slot(ctx.lab, ctx["name"])
        content = None if ctx["action"] == "remove" else _read_workbook(ctx)
        template_edits.save_template(ctx.lab, slot, content, by=by, shown=ctx.shown_revision)
    except CalbenchError as error:
        return _show_list(ctx, problem=error.text)
    return see("/admin/templates?saved")


@router.get("/admin/templates/files/{name:path}")
def download(ctx: Requested, name: str) -> Response:
    ctx.admit(*ROLES)
    for slot in template_edits.list_slots(ctx.lab):
        if slot.name == name and slot.path:
            return attach(f"template-{name}", slot.path.read_bytes())
    raise HTTPException(404)


@router.get("/admin/templates/previews/{plugin}/{name}")
def preview(ctx: Requested, plugin: str, name: str) -> Response:
    ctx.admit(*ROLES)
    content = template_edits.preview_template(ctx.lab, plugin, name)
    return attach(f"preview-{plugin}-{name}", content)


def _read_workbook(ctx: RequestContext) -> bytes:
    for name, content in ctx.uploads("file"):
        if name.lower().endswith(".xlsx"):
            return content
    raise InvalidInputError(
        "A template is an Excel workbook. Save it as .xlsx, and upload that.",
        "模板应为 Excel 工作簿。请另存为 .xlsx 后再上传。",
    )


def _show_list(
    ctx: RequestContext, problem: Text | None = None, notes: Sequence[Text] | None = None
) -> Response:
    slots = template_edits.list_slots(ctx.lab)
    return ctx.page(
        "admin/templates",
        422 if problem else 200,
        groups={id: list(own) for id, own in groupby(slots, lambda slot: slot.plugin)},
        shown=lab_data.read_lab_data(ctx.lab).revision,
        may_edit=ctx.person and lab_data.may_edit(ctx.person, ("files", "templates")),
        pdf=can_make_pdf(),
        problem=problem,
        notes=notes,
    )
