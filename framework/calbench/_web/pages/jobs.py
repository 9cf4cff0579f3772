"""The first page, and the form from which a job starts."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from fastapi import APIRouter, Response

from calbench._declare.device_type import DeviceType
from calbench._declare.simulation import Scenario
from calbench._execute.holding import begin
from calbench._execute.work import Work
from calbench._lab.job import Conditions
from calbench._lab.new_lab import create_lab
from calbench._lab.toml_files import problems_of
from calbench._plan.job_validation import plan_job, read_job
from calbench._plan.preconditions import ShortfallError, shortfalls
from calbench._plan.snapshots import take_snapshot
from calbench._run.snapshot import Sources
from calbench._services import Due, list_accounts, standards_due
from calbench._text import CalbenchError, Text
from calbench._web import job_form, recall
from calbench._web.fields import Field, Typed, read_all, spell_all
from calbench._web.guard import RefusedError
from calbench._web.pages.bench import PROMPT_S
from calbench._web.request_context import RequestContext, Requested
from calbench._web.sessions import Hold

router = APIRouter()
_LATEST = 6
_GIVE_REASON = Text(
    "Put right what departs from the specification, or say why the run should go on.",
    "请先纠正偏离校准规范的情况，或说明仍要继续的原因。",
)
_SIMULATED = Sources(simulation=Scenario())


@dataclass(frozen=True)
class Outlook:
    """What a job would take. Until its options are stated, only the usual standards are known."""

    standards: Sequence[Due]
    seconds: float | None = None
    steps: int = 0
    points: int = 0
    shortfalls: Sequence[Text] = ()
    problem: Text | None = None


@router.get("/")
def first_page(ctx: Requested) -> Response:
    due = standards_due(ctx.lab, ctx.journal.clock().date())
    return ctx.page(
        "start",
        lab=ctx.lab.settings.lab,
        runs=ctx.journal.runs(limit=_LATEST),
        pressing=[each for each in due if each.state != "in_date"],
    )


@router.get("/jobs/{plugin}")
def blank_form(ctx: Requested, plugin: str, like: str = "") -> Response:
    kind = _device_type(ctx, plugin)
    form = _new_form(ctx, kind)
    if like and (last := ctx.run(like)).snapshot.job.plugin == plugin:
        form = form.recall(last)
    return _page(ctx, kind, form)


@router.post("/jobs/{plugin}")
def filled_form(ctx: Requested, plugin: str) -> Response:
    kind, action = _device_type(ctx, plugin), ctx["action"]
    if action == "example":
        by = ctx.operator()
        return ctx.once(lambda: _open(ctx, lambda: _example(ctx, kind, by)))
    sent = _sent_form(ctx, kind)
    form = sent.drop_other_device()
    # A run starts only from what the operator saw.
    if action in ("start", "simulate") and form.typed == sent.typed:
        return _start(ctx, kind, form, _SIMULATED if action == "simulate" else Sources())
    if action == "put_back":
        form = form.put_back()
    elif action == "recall" or (form.untouched and not form.recalled):
        last = recall.find_last_run(ctx.journal, plugin, form.serial)
        form = form.recall(last) if last else form
    return _page(ctx, kind, form)


def _new_form(ctx: RequestContext, kind: DeviceType) -> recall.Form:
    fields = job_form.every_field(job_form.sections(kind, ctx.lab))
    name = kind.name[ctx.request.state.language]
    blank = spell_all(fields, {"device": {"name": name}, "operator": ctx.operator()})
    return recall.Form(fields, blank, blank)


def _sent_form(ctx: RequestContext, kind: DeviceType) -> recall.Form:
    form, operator = _new_form(ctx, kind), ctx.operator(ctx["operator"])
    return replace(
        form,
        typed=job_form.posted(form.fields, ctx.form) | {"operator": [operator]},
        recalled=recall.find_run(ctx.journal, ctx["recalled"]),
        dropped=recall.find_run(ctx.journal, ctx["dropped"]),
    )


def _start(ctx: RequestContext, kind: DeviceType, form: recall.Form, sources: Sources) -> Response:
    today = ctx.journal.clock().date()
    job, problems = job_form.read_job(form.fields, form.typed, {"plugin": kind.id}, today, kind)
    if job:
        given = ctx.lab, ctx.journal, ctx.console.plugins, job, job_form.FILE, sources
        try:
            return ctx.once(lambda: _open(ctx, lambda: begin(*given, attended=True)))
        except ShortfallError:
            problems = {job_form.DEVIATION.name: _GIVE_REASON}
        except CalbenchError as error:
            problems = job_form.place_refusal(form.fields, error)
    return _page(ctx, kind, form, problems)


def _device_type(ctx: RequestContext, plugin: str) -> DeviceType:
    try:
        return ctx.console.plugins.device_type(plugin)
    except CalbenchError as error:
        raise RefusedError(404, error.text) from error


def _open(ctx: RequestContext, hold: Hold) -> str:
    operator = ctx.console.sessions.open(hold)
    operator.settle(PROMPT_S)
    return f"/runs/{operator.id}"


@contextmanager
def _example(ctx: RequestContext, kind: DeviceType, by: str) -> Iterator[Work]:
    """The plugin's example job with its example standards, so that it runs in any lab."""
    if not (kind.example and kind.simulate):
        raise CalbenchError(
            f"The plugin {kind.id} has no example or no simulation to show.",
            f"插件 {kind.id} 没有可演示的示例或仿真模型。",
        )
    with TemporaryDirectory() as folder:
        create_lab(Path(folder), [kind])
        job = read_job(Path(folder, "jobs", f"{kind.id}.toml"))
        job = job.model_copy(update={"operator": by or job.operator})
        lab, plugins = replace(ctx.lab, root=Path(folder)), ctx.console.plugins
        with begin(lab, ctx.journal, plugins, job, "job", _SIMULATED, attended=True) as work:
            yield work


def _page(
    ctx: RequestContext,
    kind: DeviceType,
    form: recall.Form,
    problems: dict[str, Text] | None = None,
) -> Response:
    serials = recall.list_serials(ctx.journal, kind.id)
    people = [a.name for a in list_accounts(ctx.journal) if a.active and "operator" in a.roles]
    return ctx.page(
        "job",
        422 if problems else 200,
        kind=kind,
        sections=job_form.sections(kind, ctx.lab),
        deviation=job_form.DEVIATION,
        form=form,
        problems=problems or {},
        suggestions={recall.SERIAL: serials, "operator": people},
        outlook=_outlook(ctx, kind, form.fields, form.typed),
        last=recall.find_last_run(ctx.journal, kind.id, form.serial),
        blank=ctx.request.method == "GET" and not form.recalled,
    )


def _outlook(
    ctx: RequestContext, kind: DeviceType, fields: Sequence[Field], typed: Typed
) -> Outlook:
    lab, plugins, today = ctx.lab, ctx.console.plugins, ctx.journal.clock().date()
    due = {each.standard.id: each for each in standards_due(lab, today)}
    named = lab.method(kind.id).roles.values()
    ids = {id for each in named for id in ([each] if isinstance(each, str) else each)}
    usual = [due[id] for id in due if id in ids]

    # The plan does not depend on the particulars, so it need not wait for them.
    environment = read_all(fields, typed)[0]["environment"]
    measured = not problems_of(Conditions, environment, ())
    fixed = {
        "plugin": kind.id,
        "operator": "?",
        "customer": {"name": "?", "address": "?"},
        "device": {"name": "?", "serial": "?"},
        "environment": environment if measured else {"temperature_c": 0, "humidity_pct": 0},
    }
    deciding = [each for each in fields if each.name.partition(".")[0] not in fixed]
    if not (job := job_form.read_job(deciding, typed, fixed, today, kind)[0]):
        return Outlook(usual)
    try:
        plan = plan_job(job, job_form.FILE, lab, plugins)
        snapshot = take_snapshot(job, plan, lab, plugins, Sources())
    except CalbenchError as error:
        return Outlook(usual, problem=job_form.place_refusal(fields, error).get(""))
    return Outlook(
        [due[id] for id in due if id in snapshot.standards],
        sum(step.estimated_s for step in snapshot.plan),
        len(plan.steps),
        sum(len(series.where) for series in plan.series),
        shortfalls(snapshot if measured else replace(snapshot, environment=None), kind, today),
    )
