"""The lab's requirements: named sets of limits, which a job may choose."""

from urllib.parse import quote, urlencode

from fastapi import APIRouter, HTTPException, Response

from calbench._services import lab_data, requirements
from calbench._services.accounts import ROLES
from calbench._web.lab_form import LabForm
from calbench._web.request_context import Requested, see

router = APIRouter()


@router.get("/admin/requirements")
def listing(ctx: Requested, id: str = "", plugin: str = "") -> Response:
    by = ctx.admit(*ROLES)
    if id.strip():
        name = quote("-".join(id.replace("/", " ").replace(".", " ").split()) or "-", safe="")
        return see(f"/admin/requirements/{name}?{urlencode({'plugin': plugin})}")
    return ctx.page(
        "admin/requirements",
        listed=requirements.list_requirements(ctx.lab.folder, ctx.lab.plugins),
        kinds=ctx.lab.plugins.device_types.values(),
        may_edit=lab_data.may_edit(by, ("requirements",)),
    )


@router.get("/admin/requirements/{id}")
@router.post("/admin/requirements/{id}")
def change(ctx: Requested, id: str, plugin: str = "") -> Response:
    data, owner = lab_data.read_lab_data(ctx.lab), ("requirements", id)
    form, stated = LabForm(ctx, owner, data.revision), data.requirements.get(id, {})
    if not (kind := ctx.lab.plugins.device_types.get(str(stated.get("plugin", plugin)))):
        raise HTTPException(404)
    form.add([*requirements.PLAIN_FIELDS, *requirements.describe_limits(kind)], stated)
    if ctx.request.method == "POST":
        edits: lab_data.Edits = {**form.draft(), (*owner, "plugin"): kind.id}
        if form.save({owner: None} if ctx["action"] == "remove" else edits):
            return see("/admin/requirements?saved")
    status = 422 if form.is_refused else 200
    return ctx.page("admin/requirement_set", status, form=form, id=id, kind=kind, stated=stated)
