"""A job and a lab, checked against the device type before the first connection."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from calbench._declare.context import Context
from calbench._declare.device_type import DeviceType, Item
from calbench._declare.fields import choose
from calbench._declare.standards import Standard
from calbench._lab.folder import Lab
from calbench._lab.job import Job, date_problems
from calbench._lab.limits import text_problems
from calbench._lab.problems import Problem, ProblemsError, refuse_problems
from calbench._lab.toml_files import not_among, read_toml, unknown, validate
from calbench._plan.figures import (
    band_problems,
    defaults,
    figure_problems,
    method_problems,
    not_scatters,
    range_keys,
    range_problems,
    with_defaults,
)
from calbench._plan.plan import Plan, make_plan
from calbench._plan.size import JobSize, list_problems
from calbench._plugins.registry import Plugins
from calbench._run.snapshot import Snapshot
from calbench._text import CalbenchError, Text, refuse

_HEADING = Text("The job cannot start:", "任务无法开始：")


def read_job(path: Path) -> Job:
    return validate(Job, read_toml(path), file=str(path))


def check_dates(job: Job, file: str, today: date) -> None:
    """Refuse a job that is yet to start, if its dates are impossible."""
    problems = date_problems(job.received, job.calibrated, today)
    refuse_problems(_HEADING, (replace(each, file=file) for each in problems))


def plan_job(job: Job, file: str, lab: Lab, plugins: Plugins, *, stored: bool = False) -> Plan:
    """The plan of a new job, which came from `file`; or an error with all that is wrong.

    stored: the job is a stored run's, so the limits of size do not apply.
    """
    device_type = plugins.device_type(job.plugin, file)
    if not stored:
        unstorable = (replace(each, file=file) for each in text_problems(job.model_dump()))
        refuse_problems(_HEADING, [*list_problems(job.options, file), *unstorable])
    options = validate(device_type.options, job.options, file=file, prefix=("options",))
    items = _items(device_type, job.items, file)
    method, method_file = lab.method(job.plugin), str(lab.method_path(job.plugin))
    standards = lab.standards()

    roles: dict[str, list[Standard]] = {}
    misnamed: list[Problem] = []
    for where, key, named in (
        (method_file, "roles", method.roles),
        (file, "standards", job.standards),
    ):
        for role, stated in named.items():
            ids = [stated] if isinstance(stated, str) else list(stated)
            wrong = _role_problems(device_type, role, ids, standards)
            misnamed += [Problem((key, role), words, where) for words in wrong]
            roles[role] = [standards[id][0] for id in ids if id in standards]
    refuse_problems(_HEADING, misnamed)

    figures = [figure for item in items for figure in item.figures]
    problems = list(figure_problems(figures, method.figures, f"{method_file}: figures"))
    problems += method_problems(device_type, method, method_file)
    roles = {
        role.id: [with_defaults(standard, role.figures) for standard in roles.get(role.id, ())]
        for role in device_type.roles
    }
    context = Context(options, roles, defaults(figures) | method.figures)
    try:
        plan = make_plan(
            device_type, context, items, job.repeats, None if stored else JobSize(job.repeats)
        )
    except CalbenchError as error:
        # A procedure that reads a malformed figure fails, through no mistake of the plugin's.
        malformed = [
            problem
            for role in device_type.roles
            for standard in roles[role.id]
            for figure in role.figures
            for problem in band_problems(
                standard.figures.get(figure.id, ()),
                figure.by,
                f"{standards[standard.id][1]}: {standard.id}.figures.{figure.id}",
            )
        ]
        refuse(_HEADING, [*(malformed or [error.text]), *problems])
        raise
    keys = range_keys(plugins)
    for declared in device_type.roles:
        if declared.id in plan.roles and not context.fills(declared.id):
            unfilled = Text(
                "{file}: roles.{id} is missing. Name the standard that is the {name}.",
                "{file}：缺少 roles.{id}。请指定用作{name}的标准器。",
            )
            problems.append(unfilled.format(file=method_file, id=declared.id, name=declared.name))
        for standard in roles[declared.id] if declared.id in plan.roles else ():
            place = f"{standards[standard.id][1]}: {standard.id}"
            problems += figure_problems(declared.figures, standard.figures, f"{place}.figures")
            problems += range_problems(declared, standard, keys, f"{place}.covers")
            others = {k: v for k, v in standard.figures.items() if "repeatability" not in k}
            problems += not_scatters(others, f"{place}.figures")
    refuse(_HEADING, problems)
    if not plan.series:
        nothing = Text(
            "the job has nothing to measure. Choose at least one item.",
            "任务中没有需要测量的内容。请至少选择一个校准项目。",
        )
        raise ProblemsError(_HEADING, [Problem(("items",), nothing, file)])
    return plan


def plan_again(snapshot: Snapshot, plugins: Plugins) -> Plan:
    """The plan of a stored run, from its own copy of the job and the standards."""
    job = snapshot.job
    device_type = plugins.device_type(job.plugin)
    if (now := device_type.procedure_version) != (then := snapshot.procedure_version):
        raise CalbenchError(
            f"The run followed version {then} of the procedure of {job.plugin}, and version {now} "
            "is installed. Start a new run, or install the earlier plugin. "
            "`calbench report` still gives this run's readings.",
            f"该次校准使用 {job.plugin} 的第 {then} 版程序，现安装的是第 {now} 版。"
            "请重新开始校准，或装回原插件。已有读数仍可用 `calbench report` 导出。",
        )
    options = validate(device_type.options, job.options, file="job", prefix=("options",))
    items = _items(device_type, [item.id for item in snapshot.items], "job")
    roles = {role.id: role.standards for role in snapshot.roles}
    figures = defaults(f for item in items for f in item.figures) | snapshot.method.figures
    return make_plan(device_type, Context(options, roles, figures), items, job.repeats)


def _items(device_type: DeviceType, named: Sequence[str] | None, file: str) -> list[Item]:
    known = {item.id: item for item in device_type.items}
    if named is None:
        named = [id for id, item in known.items() if not item.optional]
    named = [choose(id, known) for id in named]
    refuse(_HEADING, [unknown(f"{file}: items", id, known) for id in named if id not in known])
    chosen = set(named)
    for item in reversed(device_type.items):
        if item.always or item.id in chosen:
            chosen |= {item.id, *(needed.id for needed in item.needs)}
    return [item for item in device_type.items if item.id in chosen]


def _role_problems(
    device_type: DeviceType, role: str, ids: list[str], standards: Iterable[str]
) -> Iterator[Text]:
    declared = {role.id: role for role in device_type.roles}
    if role not in declared:
        yield not_among(role, declared)
    elif len(set(ids)) != len(ids):
        yield Text("a standard is named twice.", "标准器重复。")
    elif len(ids) > 1 and not declared[role].many:
        yield Text("this role takes one standard.", "该角色只能指定一个标准器。")
    yield from (not_among(id, standards) for id in ids if id not in standards)
