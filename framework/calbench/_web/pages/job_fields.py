"""The fields that the lab adds to its jobs."""

from collections.abc import Sequence
from typing import Any

from fastapi import APIRouter, Response

from calbench._lab.problems import Problem, ProblemsError
from calbench._services import lab_data
from calbench._services.accounts import ROLES
from calbench._text import Text
from calbench._web.request_context import RequestContext, Requested, see

router = APIRouter()
_KEYS = ("policy", "fields")
_TWICE = Text("Two fields have this id. Change one.", "有两个字段使用了该标识，请修改其中之一。")
Row = dict[str, Any]
_BLANK: Row = {"id": "", "name": "", "name_en": "", "on_certificate": True} | dict.fromkeys(
    ("required", "removed", "saved"), False
)
_SPARE_ROWS = 3


@router.get("/admin/fields")
def form(ctx: Requested) -> Response:
    ctx.require(*ROLES)
    data = lab_data.read_lab_data(ctx.lab)
    return _show_form(ctx, list(_list_rows(data).values()), data.revision, [])


@router.post("/admin/fields")
def save(ctx: Requested) -> Response:
    by, shown = ctx.require("admin"), ctx.shown_revision
    rows = [_read_row(ctx, number) for number in ctx.ticked("row")]
    rows = [row for row in rows if row["id"] or row["name"] or row["name_en"]]
    ids = [row["id"] for row in rows]
    if twice := [Problem((*_KEYS, id), _TWICE) for id in set(ids) if ids.count(id) > 1]:
        return _show_form(ctx, rows, shown, twice)
    edits: lab_data.Edits = {(*_KEYS, row["id"]): _define(row) for row in rows}
    try:
        lab_data.save_edits(ctx.lab, edits, by=by, shown=shown, reason=ctx["reason"])
    except lab_data.EditConflictError as error:
        return _show_conflict(ctx, rows, edits, error.problems)
    except ProblemsError as error:
        return _show_form(ctx, rows, shown, error.problems)
    return see("/admin/fields?saved")


def _read_row(ctx: RequestContext, number: str) -> Row:
    texts = {key: ctx[f"{number}.{key}"].strip() for key in ("id", "name", "name_en")}
    flags = ("required", "on_certificate", "removed", "saved")
    return {**texts, **{key: bool(ctx[f"{number}.{key}"]) for key in flags}}


def _define(row: Row) -> Row | None:
    keys = ("name", "name_en", "required", "on_certificate")
    return None if row["removed"] else {key: row[key] for key in keys}


def _show_conflict(
    ctx: RequestContext, rows: list[Row], edits: lab_data.Edits, problems: Sequence[Problem]
) -> Response:
    """Only what this person changed is kept. The rest shows what others have saved meanwhile."""
    changes = lab_data.preview_edits(ctx.lab, edits, shown=ctx.shown_revision).changes
    changed, data = {change.keys[-1] for change in changes}, lab_data.read_lab_data(ctx.lab)
    merged = _list_rows(data) | {row["id"]: row for row in rows if row["id"] in changed}
    return _show_form(ctx, list(merged.values()), data.revision, problems)


def _list_rows(data: lab_data.LabData) -> dict[str, Row]:
    stated = data.policy.get("fields", {})
    return {id: _BLANK | field | {"id": id, "saved": True} for id, field in stated.items()}


def _show_form(
    ctx: RequestContext, rows: list[Row], shown: int, problems: Sequence[Problem]
) -> Response:
    may_edit = lab_data.may_edit(ctx.person, _KEYS)
    return ctx.page(
        "admin/fields",
        422 if problems else 200,
        rows=[*rows, *[_BLANK] * (_SPARE_ROWS if may_edit else 0)],
        shown=shown,
        problems=problems,
        may_edit=may_edit,
        reason=ctx["reason"],
    )
