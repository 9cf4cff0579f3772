"""Check a set of limits against its device type, and against the job that chooses it."""

from collections.abc import Iterator
from dataclasses import replace

from calbench._declare.device_type import DeviceType
from calbench._declare.fields import choose
from calbench._declare.measurands import Key, Measurand
from calbench._lab.folder import Lab
from calbench._lab.problems import Problem, refuse_problems
from calbench._lab.requirements import Limit, Requirements, spell_word
from calbench._lab.toml_files import not_among
from calbench._plan.plan import Plan
from calbench._text import Text

_HEADING = Text("These requirements cannot be used:", "无法采用该技术要求：")
_ONLY_FOR_THE_RECORD = Text(
    "this checks the lab's own equipment, and keeps the specification's limits. Remove it.",
    "该项是对实验室自身设备的核查，始终采用校准规范的限值。请删除。",
)
_NO_POINT = Text(
    "it has no limit for any point of this job. Check its bands and their units, "
    "or choose other requirements.",
    "其中没有适用于本任务任何校准点的限值。请核对区间及其单位，或另选技术要求。",
)
_ON_THE_ERROR = Text(
    "this is an indication, so its limits are on its error. Choose error, or a percentage.",
    "该量是示值，限值应针对示值误差。请选择“误差”或百分数。",
)
_ON_THE_VALUE = Text(
    "this measurand has no reference, so its limits are on its value. Choose value.",
    "该量没有参考值，限值应针对测得值。请选择“测得值”。",
)
_NO_READING = Text(
    "this is no indication, so it has no reading. Choose percent of the reference.",
    "该量不是示值。请选择“参考值的 %”。",
)


def list_certified(kind: DeviceType) -> dict[str, Measurand]:
    """The measurands that a set may limit."""
    return {m.id: m for item in kind.items for m in item.measurands if m.certified}


def choose_requirements(id: str, plan: Plan, lab: Lab, file: str = "") -> Requirements | None:
    """The set that a job in `file` names, if it names one. Refuses one that does not fit."""
    if not id:
        return None

    def refuse(words: Text) -> None:
        refuse_problems(_HEADING, [Problem(("requirements",), words, file)])

    if id not in (paths := lab.list_requirements()):
        refuse(not_among(id, paths))
    chosen, kind = lab.read_requirements(id), plan.device_type
    if chosen.plugin != kind.id:
        other = Text("{id} is for {other}, not for {own}.", "{id} 适用于 {other}，而不是 {own}。")
        refuse(other.format(id=id, other=chosen.plugin, own=kind.id))
    problems = check_requirements(chosen, kind)
    refuse_problems(_HEADING, (replace(each, file=str(paths[id])) for each in problems))
    if not any(chosen.list_rows(s.measurand.id, at) for s in plan.series for at in s.where):
        refuse(_NO_POINT)
    return chosen


def check_requirements(stated: Requirements, kind: DeviceType) -> Iterator[Problem]:
    certified = list_certified(kind)
    declared = {each.id for item in kind.items for each in item.measurands}
    for id, rows in stated.limits.items():
        if id not in certified:
            words = _ONLY_FOR_THE_RECORD if id in declared else not_among(id, certified)
            yield Problem(("limits", id), words)
            continue
        keys = {key.id: key for key in certified[id].keys}
        for n, row in enumerate(rows):
            found = {key: _check_place(keys, key, at) for key, at in row.where.items()}
            found["on"] = _check_basis(certified[id], row)
            yield from (Problem(("limits", id, n, k), words) for k, words in found.items() if words)


def _check_basis(measurand: Measurand, row: Limit) -> Text | None:
    if not measurand.reference:
        return None if row.on == "value" else _ON_THE_VALUE
    if measurand.as_read:
        return _ON_THE_ERROR if row.on == "value" else None
    return _NO_READING if row.on == "percent_of_reading" else None


def _check_place(keys: dict[str, Key], id: str, at: object) -> Text | None:
    if id not in keys:
        return not_among(id, [*keys, *Limit.model_fields])
    key, word = keys[id], spell_word(at)
    if key.names and choose(word, key.names) not in key.names:
        return not_among(word, key.names)
    if key.unit and isinstance(at, str):
        return Text(
            "give a number without quotes or unit, or a band as [from, to].",
            "应为不带引号和单位的数值，或形如 [起点, 终点] 的区间。",
        )
    return None
