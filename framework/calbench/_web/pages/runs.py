"""The list of runs, and one run: its page, its points' budgets, its files and its resumption."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Response

from calbench._execute import holding
from calbench._export.pdf import libreoffice, to_pdf
from calbench._plan.preconditions import ShortfallError
from calbench._report.wording import DISTRIBUTIONS
from calbench._run.run import Run
from calbench._services.accounts import has_accounts
from calbench._services.certificates import read_certificate_files
from calbench._services.output import outputs, with_results
from calbench._services.review_summary import summarise_run
from calbench._services.runs import list_runs
from calbench._text import CalbenchError, Text
from calbench._web.fields import FILL_IN
from calbench._web.pages.bench import PROMPT_S, step_page
from calbench._web.request_context import RequestContext, Requested, see

router = APIRouter()
_PAGE = 50
_TYPES = {
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
    "pdf": "application/pdf",
}


@router.get("/runs")
def listed(
    ctx: Requested, search: str = "", page: Annotated[int, Query(ge=1, le=10**6)] = 1
) -> Response:
    found = list_runs(ctx.opened, limit=page * _PAGE + 1, search=search)[(page - 1) * _PAGE :]
    return ctx.page("runs", runs=found[:_PAGE], more=len(found) > _PAGE, search=search, page=page)


@router.get("/runs/{id}")
def one(ctx: Requested, id: str, seen: str | None = None) -> Response:
    """With `seen`, only whether a page of that version is still true."""
    operator = ctx.console.sessions.in_hand.get(id)
    if seen is not None:
        return Response(status_code=204 if operator and operator.scene.version == seen else 205)
    return step_page(ctx, operator) if operator else run_page(ctx, ctx.run(id))


def run_page(
    ctx: RequestContext, run: Run, problems: Mapping[str, Text] = {}, **more: Any
) -> Response:
    """A run that is not in hand, with all that its certificate will print."""
    summary = summarise_run(ctx.opened, run)
    return ctx.page(
        "run",
        422 if problems else 200,
        summary=summary,
        run=summary.run,
        snapshot=run.snapshot,
        failure=ctx.console.sessions.failure(run),
        has_accounts=has_accounts(ctx.opened),
        pdf=_makes_pdf(),
        ctx=ctx,
        problems=problems,
        **{"shortfalls": None} | more,
    )


@router.post("/runs/{id}/resume")
def resume(ctx: Requested, id: str) -> Response:
    run, console = ctx.run(id), ctx.console
    by, reason = ctx.operator(ctx["operator"].strip()), ctx["reason"]
    given = ctx.lab, ctx.journal, console.plugins, run.id

    try:
        if run.state != "complete":
            console.sessions.open(
                lambda: holding.resume(*given, attended=True, by=by, reason=reason), run.id
            ).settle(PROMPT_S)
        return see(f"/runs/{run.id}")
    except ShortfallError as error:
        return run_page(ctx, run, {"reason": FILL_IN}, shortfalls=error.listed)
    except CalbenchError as error:
        return run_page(ctx, run, {"": error.text})


@router.get("/runs/{id}/points/{number}")
def budget(ctx: Requested, id: str, number: int) -> Response:
    if operator := ctx.console.sessions.in_hand.get(id):
        snapshot, points = operator.snapshot, operator.scene.points
    else:
        run = with_results(ctx.run(id), ctx.console.plugins)
        snapshot, points = run.snapshot, run.points
    if not 1 <= number <= len(points):
        raise HTTPException(404)
    point = points[number - 1]
    return ctx.page("budget", id=id, snapshot=snapshot, point=point, distributions=DISTRIBUTIONS)


@router.get("/runs/{id}/files/{name}")
def download(ctx: Requested, id: str, name: str, certificate: str = "") -> Response:
    """A file of the run as it stands; or of one of its certificates, as that was issued."""
    run, (stem, _, suffix) = ctx.run(id), name.partition(".")
    source = f"{stem}.xlsx" if suffix == "pdf" else name
    if source not in ("certificate.xlsx", "record.xlsx", "results.json"):
        raise HTTPException(404)
    if certificate:
        files = read_certificate_files(ctx.opened, certificate)
    else:
        files = outputs(run, ctx.lab, ctx.console.plugins)
        if run.certificate and run.stage in ("issued", "superseded"):
            certificate = run.certificate.event.number
    if (content := files.get(name)) is None:
        with TemporaryDirectory() as folder:
            Path(folder, source).write_bytes(files[source])
            content = to_pdf(Path(folder, source)).read_bytes()
    label = re.sub(r"[^A-Za-z0-9-]+", "_", certificate) or f"{run.id}-draft"
    saved_as = {"Content-Disposition": f'attachment; filename="{label}-{name}"'}
    return Response(content, headers=saved_as, media_type=_TYPES[suffix])


def _makes_pdf() -> bool:
    with suppress(CalbenchError):
        return bool(libreoffice())
    return False
