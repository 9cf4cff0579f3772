"""The lab's policy: how results are rounded, certificates numbered, and who may review."""

from collections.abc import Sequence

from fastapi import APIRouter, Response

from calbench._lab.problems import Problem, ProblemsError
from calbench._lab.settings import Policy
from calbench._services import lab_data
from calbench._services.accounts import ROLES
from calbench._web.request_context import RequestContext, Requested, see

router = APIRouter()
_KEYS = [key for key in Policy.model_fields if key != "fields"]  # those have a page of their own


@router.get("/admin/policy")
def form(ctx: Requested) -> Response:
    ctx.require(*ROLES)
    return _show_form(ctx, {}, [])


@router.post("/admin/policy")
def save(ctx: Requested) -> Response:
    by, shown = ctx.require("admin"), ctx.shown_revision
    edits: lab_data.Edits = {("policy", key): ctx[key] for key in _KEYS}
    try:
        lab_data.save_edits(ctx.lab, edits, by=by, shown=shown, reason=ctx["reason"])
    except (ProblemsError, lab_data.EditConflictError) as error:
        # Only what this person changed is kept: the rest shows what others have saved meanwhile.
        changes = lab_data.preview_edits(ctx.lab, edits, shown=shown).changes
        typed = {change.keys[1]: ctx[change.keys[1]] for change in changes}
        return _show_form(ctx, typed, error.problems)
    return see("/admin/policy?saved")


def _show_form(ctx: RequestContext, typed: dict[str, str], problems: Sequence[Problem]) -> Response:
    data = lab_data.read_lab_data(ctx.lab)
    return ctx.page(
        "admin/policy",
        422 if problems else 200,
        values={key: lab_data.spell(value) for key, value in data.policy.items()} | typed,
        defaults={key: lab_data.spell(value) for key, value in Policy()},
        shown=data.revision,
        problems={each.keys[1]: each.words for each in problems if each.keys[0] == "policy"},
        elsewhere=[each.text for each in problems if each.keys[0] != "policy"],
        may_edit=lab_data.may_edit(ctx.person, ("policy",)),
        revisions=lab_data.list_revisions(ctx.lab, ("policy",))[::-1],
        spell=lab_data.spell,
        reason=ctx["reason"],
    )
