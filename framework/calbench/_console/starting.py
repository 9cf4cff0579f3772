"""The first page, and the form from which a job starts."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from fastapi import APIRouter, Response

from calbench._console import job_form, recall
from calbench._console.fields import Field, Typed, read_all, spell_all
from calbench._console.guard import RefusedError
from calbench._console.sittings import Hold
from calbench._console.visits import Visit, Visiting
from calbench._console.working import PROMPT_S
from calbench._declare.device_type import DeviceType
from calbench._declare.simulation import Scenario
from calbench._execute.holding import begin
from calbench._execute.work import Work
from calbench._inputs.job import Conditions
from calbench._inputs.new_lab import create_lab
from calbench._inputs.toml_files import problems_of
from calbench._journal.charter import Sources
from calbench._plan.charters import draw_up
from calbench._plan.fitness import ShortfallError, shortfalls
from calbench._plan.intake import plan_job, read_job
from calbench._records import Due, list_accounts, standards_due
from calbench._text import CalbenchError, Text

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
def first_page(visit: Visiting) -> Response:
    due = standards_due(visit.lab, visit.journal.clock().date())
    return visit.page(
        "start",
        lab=visit.lab.settings.lab,
        runs=visit.journal.runs(limit=_LATEST),
        pressing=[each for each in due if each.state != "in_date"],
    )


@router.get("/jobs/{plugin}")
def blank_form(visit: Visiting, plugin: str, like: str = "") -> Response:
    kind = _device_type(visit, plugin)
    form = _new_form(visit, kind)
    if like and (last := visit.run(like)).charter.job.plugin == plugin:
        form = form.recall(last)
    return _page(visit, kind, form)


@router.post("/jobs/{plugin}")
def filled_form(visit: Visiting, plugin: str) -> Response:
    kind, action = _device_type(visit, plugin), visit["action"]
    if action == "example":
        by = visit.operator()
        return visit.once(lambda: _open(visit, lambda: _example(visit, kind, by)))
    sent = _sent_form(visit, kind)
    form = sent.drop_other_device()
    # A run starts only from what the operator saw.
    if action in ("start", "simulate") and form.typed == sent.typed:
        return _start(visit, kind, form, _SIMULATED if action == "simulate" else Sources())
    if action == "put_back":
        form = form.put_back()
    elif action == "recall" or (form.untouched and not form.recalled):
        last = recall.find_last_run(visit.journal, plugin, form.serial)
        form = form.recall(last) if last else form
    return _page(visit, kind, form)


def _new_form(visit: Visit, kind: DeviceType) -> recall.Form:
    fields = job_form.every_field(job_form.sections(kind, visit.lab))
    name = kind.name[visit.request.state.language]
    blank = spell_all(fields, {"device": {"name": name}, "operator": visit.operator()})
    return recall.Form(fields, blank, blank)


def _sent_form(visit: Visit, kind: DeviceType) -> recall.Form:
    form, operator = _new_form(visit, kind), visit.operator(visit["operator"])
    return replace(
        form,
        typed=job_form.posted(form.fields, visit.form) | {"operator": [operator]},
        recalled=recall.find_run(visit.journal, visit["recalled"]),
        dropped=recall.find_run(visit.journal, visit["dropped"]),
    )


def _start(visit: Visit, kind: DeviceType, form: recall.Form, sources: Sources) -> Response:
    today = visit.journal.clock().date()
    job, problems = job_form.read_job(form.fields, form.typed, {"plugin": kind.id}, today, kind)
    if job:
        given = visit.lab, visit.journal, visit.console.plugins, job, job_form.FILE, sources
        try:
            return visit.once(lambda: _open(visit, lambda: begin(*given, attended=True)))
        except ShortfallError:
            problems = {job_form.DEVIATION.name: _GIVE_REASON}
        except CalbenchError as error:
            problems = job_form.place_refusal(form.fields, error)
    return _page(visit, kind, form, problems)


def _device_type(visit: Visit, plugin: str) -> DeviceType:
    try:
        return visit.console.plugins.device_type(plugin)
    except CalbenchError as error:
        raise RefusedError(404, error.text) from error


def _open(visit: Visit, hold: Hold) -> str:
    operator = visit.console.sittings.open(hold)
    operator.settle(PROMPT_S)
    return f"/runs/{operator.id}"


@contextmanager
def _example(visit: Visit, kind: DeviceType, by: str) -> Iterator[Work]:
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
        lab, plugins = replace(visit.lab, root=Path(folder)), visit.console.plugins
        with begin(lab, visit.journal, plugins, job, "job", _SIMULATED, attended=True) as work:
            yield work


def _page(
    visit: Visit, kind: DeviceType, form: recall.Form, problems: dict[str, Text] | None = None
) -> Response:
    serials = recall.list_serials(visit.journal, kind.id)
    people = [a.name for a in list_accounts(visit.journal) if a.active and "operator" in a.roles]
    return visit.page(
        "job",
        422 if problems else 200,
        kind=kind,
        sections=job_form.sections(kind, visit.lab),
        deviation=job_form.DEVIATION,
        form=form,
        problems=problems or {},
        suggestions={recall.SERIAL: serials, "operator": people},
        outlook=_outlook(visit, kind, form.fields, form.typed),
        last=recall.find_last_run(visit.journal, kind.id, form.serial),
        blank=visit.request.method == "GET" and not form.recalled,
    )


def _outlook(visit: Visit, kind: DeviceType, fields: Sequence[Field], typed: Typed) -> Outlook:
    lab, plugins, today = visit.lab, visit.console.plugins, visit.journal.clock().date()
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
        charter = draw_up(job, plan, lab, plugins, Sources())
    except CalbenchError as error:
        return Outlook(usual, problem=job_form.place_refusal(fields, error).get(""))
    return Outlook(
        [due[id] for id in due if id in charter.standards],
        sum(step.estimated_s for step in charter.plan),
        len(plan.steps),
        sum(len(series.where) for series in plan.series),
        shortfalls(charter if measured else replace(charter, environment=None), kind, today),
    )
