"""The list of runs, and one run: its page, its points' budgets, its files and its resumption."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Response

from calbench import _services
from calbench._evaluate.wording import options
from calbench._execute import holding
from calbench._execute.output import outputs, with_results
from calbench._export.xlsx import libreoffice, to_pdf
from calbench._export.xlsx.budgets import DISTRIBUTIONS
from calbench._plan.preconditions import ShortfallError
from calbench._run.events import Amended, Stopped
from calbench._run.run import Run
from calbench._services.issue_blockers import unfit
from calbench._services.reviewing import doubts, files_used, replaced_readings
from calbench._text import CalbenchError, Text
from calbench._web.fields import FILL_IN, spell_all
from calbench._web.job_form import ADMINISTRATIVE_SECTIONS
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
    search = search.replace("\0", "").strip()
    found = ctx.journal.runs(limit=page * _PAGE + 1, search=search)[(page - 1) * _PAGE :]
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
    journal, job = ctx.journal, run.snapshot.job
    fields = [each for section in ADMINISTRATIVE_SECTIONS for each in section.fields]
    stated = job.model_dump(mode="json") | {"operator": ", ".join(run.operators)}
    if run.calibrated:
        stated["calibrated"] = " ~ ".join(dict.fromkeys(map(str, run.calibrated)))
    typed = spell_all(fields, stated)
    state = run.state
    if state == "running":
        state = next(each.state for each in journal.runs(search=run.id) if each.id == run.id)
    stops = run.all(Stopped)
    why = stops[-1].event.reason if stops and run.state in ("paused", "aborted") else ""
    return ctx.page(
        "run",
        422 if problems else 200,
        run=with_results(run, ctx.console.plugins),
        snapshot=run.snapshot,
        state=state,
        why=why,
        failure=ctx.console.sessions.failure(run),
        particulars=[(each, typed[each.name][0]) for each in fields if any(typed[each.name])],
        options=options(run.snapshot).values(),
        files=files_used(run),
        replaced=replaced_readings(run),
        amendments=run.all(Amended),
        certificates=_services.list_certificates(journal, run=run.id),
        has_accounts=_services.has_accounts(journal),
        hindrances=list(unfit(run, journal.clock().date())) if run.stage == "reviewed" else [],
        unconfirmed=_services.unconfirmed(run),
        warnings=[*doubts(journal, run), *_services.outdated(run)],
        as_found=_as_found(ctx, run),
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
        files = _services.certificate_files(ctx.journal, certificate)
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


def _as_found(ctx: RequestContext, run: Run) -> list[Run]:
    """The runs before an adjustment that this one's certificate could show too, latest first."""
    job = run.snapshot.job
    if job.condition != "as_left" or run.stage != "reviewed":
        return []
    devices, _ = _services.history(ctx.journal, job.device.serial, limit=10)
    own = (d.runs for d in devices if any(each.id == run.id for each in d.runs))
    return [each for each in next(own, [])[::-1] if each.snapshot.job.condition == "as_found"]


def _makes_pdf() -> bool:
    with suppress(CalbenchError):
        return bool(libreoffice())
    return False
