"""Pages that answer what a lab is asked: which standards are due, and how a device has drifted."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from io import BytesIO
from zipfile import ZipFile

from fastapi import APIRouter, Response

from calbench._evaluate.wording import place
from calbench._run.run import Run
from calbench._run.snapshot import MeasurandEntry
from calbench._services.capability import evaluate_capability
from calbench._services.history import History, Result, find_history
from calbench._services.lab_data import list_lab_warnings
from calbench._services.standards import list_due_dates, trace_standard
from calbench._text import Text
from calbench._web import results
from calbench._web.plots import Plot, plot
from calbench._web.request_context import Requested

router = APIRouter()
_TRACED, _YEARS = 200, 12


@dataclass(frozen=True)
class Trend:
    """One measurand of a device: each point's results by its `key`, and one of them plotted."""

    measurand: MeasurandEntry
    points: dict[str, list[Result]]
    plotted: str
    plot: Plot


@router.get("/standards")
def standards(ctx: Requested) -> Response:
    warnings = list_lab_warnings(ctx.lab.folder, ctx.lab.plugins)
    return ctx.page("standards", standards=list_due_dates(ctx.lab), warnings=warnings)


@router.get("/standards/{id}")
def trace(ctx: Requested, id: str) -> Response:
    relied, count = trace_standard(ctx.lab, id, limit=_TRACED)
    return ctx.page("trace", id=id, relied=relied, count=count, most=_TRACED)


@router.get("/capability.zip")
def capability(ctx: Requested) -> Response:
    lab, content = ctx.lab, BytesIO()
    with ZipFile(content, "w") as archive:
        for name, file in evaluate_capability(lab.folder, lab.plugins, lab.today).files.items():
            archive.writestr(name, file)
    headers = {"Content-Disposition": f'attachment; filename="capability-{lab.today}.zip"'}
    return Response(content.getvalue(), headers=headers, media_type="application/zip")


@router.get("/history")
def history(ctx: Requested, serial: str = "") -> Response:
    devices, count = find_history(ctx.lab, serial, limit=_YEARS)
    if not devices:
        devices, count = find_history(ctx.lab, serial, simulated=True, limit=_YEARS)
    chosen = ctx.request.query_params.getlist("point")
    shown = [(each, list(_list_trends(n, each, chosen))) for n, each in enumerate(devices, 1)]
    return ctx.page(
        "history", serial=serial, devices=shown, count=count, most=_YEARS, day=_format_day
    )


def _list_trends(number: int, device: History, chosen: Collection[str]) -> Iterator[Trend]:
    keyed = {f"{number}-{n}": own for n, own in enumerate(device.points, 1)}
    for id in dict.fromkeys(own[0].point.measurand for own in device.points):
        points = {key: own for key, own in keyed.items() if own[0].point.measurand == id}
        ranks = {key: (key in chosen, own[-1].drift_over_U or 0) for key, own in points.items()}
        plotted = max(ranks, key=ranks.__getitem__)
        measurand = points[plotted][-1].run.snapshot.measurands[id]
        yield Trend(
            measurand, points, plotted, _plot_trend(device.runs, measurand, points[plotted])
        )


def _plot_trend(runs: Sequence[Run], measurand: MeasurandEntry, own: Sequence[Result]) -> Plot:
    marks = []
    for result in own:
        run, numbered = result.run, (result.run.points.index(result.point), result.point)
        marks.append(results.mark(run.id, run.snapshot, numbered, runs.index(run)))
    last, dates = own[-1], [Text.same(_format_day(run)) for run in runs]
    titles = place(last.point, last.run.snapshot), Text("Date of calibration", "校准日期")
    y_title = results.y_title(measurand, last.point)
    return replace(plot(*titles, y_title, [(Text.same(""), marks)], "places", dates), joined=True)


def _format_day(run: Run) -> str:
    return str(run.calibrated[1]) if run.calibrated else "—"
