"""The rows of each sheet: what the lab states, and empty rows for what its device types can use."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from calbench._declare.device_type import DeviceType
from calbench._declare.roles import Figure, Role
from calbench._declare.standards import STATUSES
from calbench._numerals import unit_of_key
from calbench._text import Text
from calbench._workbook import layout
from calbench._workbook.layout import NO, YES, Sheet
from calbench._workbook.matching import make_free_id

Stated = Mapping[str, Mapping[str, Any]]
Cells = dict[str, Any]  # a row, by its columns' keys; None in a column that it may use

_OPTIONAL = Text("optional", "选填")
_DEFAULT = Text("{value:g} if empty", "不填则取 {value:g}")
_RANGE = Text("{role}: range of {key}", "{role}：{key} 的范围")
_RELATIVE = Text("{name}, relative", "{name}（相对值）")


@dataclass
class Tables:
    """`proposed` has the ids offered for roles that no standard fills, each with its role's key."""

    rows: dict[Sheet, list[Cells]] = field(default_factory=lambda: {s: [] for s in layout.SHEETS})
    proposed: dict[str, str] = field(default_factory=dict)


def make_tables(
    identity: Mapping[str, Any], standards: Stated, methods: Stated, kinds: Sequence[DeviceType]
) -> Tables:
    tables, standards = Tables(), dict(standards)
    roles: dict[str, list[Role]] = {}
    tables.rows[layout.IDENTITY] = [
        {"item": name, "value": identity.get(key), "lab_key": key}
        for key, name in layout.IDENTITY_NAMES.items()
    ]
    for kind in kinds:
        method = methods.get(kind.id, {})
        filled = dict(method.get("roles", {}))
        for role in kind.roles:
            if not filled.get(role.id):
                id = filled[role.id] = make_free_id(f"{kind.id}-{role.id}", standards)
                standards[id] = {"name": role.name.zh, "name_en": role.name.en}
                tables.proposed[id] = f"{kind.id}.roles.{role.id}"
            for id in list_ids(filled[role.id]):
                roles.setdefault(id, []).append(role)
        tables.rows[layout.METHODS] += _list_method(kind, method, filled)
        tables.rows[layout.EVALUATIONS] += _list_evaluations(kind, method)
        tables.rows[layout.CAPABILITY] += _list_capability(kind, method)
    for id, standard in standards.items():
        tables.rows[layout.STANDARDS].append(_make_standard_row(id, standard))
        tables.rows[layout.RANGES] += _list_ranges(id, standard, roles.get(id, []))
        tables.rows[layout.FIGURES] += _list_figures(id, standard, roles.get(id, []))
        tables.rows[layout.VALUES] += _list_values(id, standard, roles.get(id, []))
    return tables


def list_ids(named: str | Sequence[str]) -> list[str]:
    return [named] if isinstance(named, str) else list(named)


def _make_standard_row(id: str, standard: Mapping[str, Any]) -> Cells:
    row = {key: standard.get(key) for key in layout.STANDARD_NAMES}
    if row["status"] in STATUSES:
        row["status"] = "{0.zh} {0.en}".format(STATUSES[standard["status"]])
    return row | {"standard_id": id, "example": YES if row["example"] else None}


def _list_method(kind: DeviceType, method: Mapping[str, Any], filled: Cells) -> Iterator[Cells]:
    def make_row(key: str, name: Text, value: str | None, demand: Text | str = "") -> Cells:
        labels = {"type": kind.name, "item": name, "demand": demand}
        return labels | {"value": value, "method_key": f"{kind.id}.{key}"}

    for role in kind.roles:
        ids = ", ".join(list_ids(filled[role.id]))
        demand = _join(role.clause, role.many and Text("a set", "可填多个"))
        yield make_row(f"roles.{role.id}", role.name, ids, demand)
    names, usual = layout.METHOD_NAMES, kind.specification.designation
    demand = _join(_OPTIONAL, usual)
    yield make_row("designation", names["designation"], method.get("designation"), demand)
    if method.get("example"):
        yield make_row("example", names["example"], YES, f"{YES} / {NO}")


def _list_evaluations(kind: DeviceType, method: Mapping[str, Any]) -> Iterator[Cells]:
    stated = method.get("figures", {})
    declared = {f.id: (f, item.clause) for item in kind.items for f in item.figures}
    for id in dict.fromkeys([*declared, *stated]):
        labels = _label_figure(*declared[id]) if id in declared else {"item": id}
        key = {"type": kind.name, "evaluation_key": f"{kind.id}.figures.{id}"}
        yield from _list_rows(labels | key, stated.get(id))


def _list_capability(kind: DeviceType, method: Mapping[str, Any]) -> Iterator[Cells]:
    for measurand in {m.id: m for item in kind.items for m in item.measurands}.values():
        places = dict.fromkeys(["level", *(key.id for key in measurand.keys if key.unit)])
        relative = _RELATIVE.format(name=measurand.name)
        for key, name, unit, offered in (
            ("cmc", measurand.name, measurand.unit, measurand.certified),
            ("cmc_pct", relative, "%", measurand.certified and measurand.relative),
        ):
            stated = method.get(key, {}).get(measurand.id)
            if offered or stated is not None:
                labels = {"type": kind.name, "item": name, "unit": unit}
                labels["cmc_key"] = f"{kind.id}.{key}.{measurand.id}"
                yield from _list_rows(labels | places, stated)


def _list_ranges(id: str, standard: Mapping[str, Any], roles: list[Role]) -> Iterator[Cells]:
    stated = standard.get("covers", {})
    demanded = [key for role in roles for key in (*role.covers, *role.also_reads)]
    for key in dict.fromkeys([*demanded, *stated]):
        demands = [
            f"{role.clause}: {role.covers[key][0]:.12g}～{role.covers[key][1]:.12g}"
            for role in roles
            if key in role.covers
        ]
        item = _RANGE.format(role=_name_standard(standard), key=key)
        labels = {"item": item, "unit": unit_of_key(key), "demand": "\n".join(demands)}
        ends = dict(zip(("low", "high"), stated.get(key, ()), strict=False))
        yield labels | ends | {"standard": id, "range_key": key}


def _list_figures(id: str, standard: Mapping[str, Any], roles: list[Role]) -> Iterator[Cells]:
    stated = standard.get("figures", {})
    declared = {figure.id: (figure, role.clause) for role in roles for figure in role.figures}
    for key in dict.fromkeys([*declared, *stated]):
        labels = _label_figure(*declared[key]) if key in declared else {"item": key}
        yield from _list_rows(labels | {"standard": id, "figure_key": key}, stated.get(key))


def _list_values(id: str, standard: Mapping[str, Any], roles: list[Role]) -> Iterator[Cells]:
    stated = standard.get("values", {})
    declared = {value.id: value for role in roles for value in role.values}
    for key in dict.fromkeys([*declared, *stated]):
        labels: Cells = {"standard": id, "item": key, "value_key": key}
        if value := declared.get(key):
            labels |= dict.fromkeys(() if value.file else value.by)
            labels |= {"item": value.name, "unit": value.unit}
        yield from _list_rows(labels, stated.get(key))


def _list_rows(labels: Cells, stated: Any) -> Iterator[Cells]:
    for row in stated if isinstance(stated, list) else [stated]:
        yield labels | (row if isinstance(row, dict) else {"value": row})


def _label_figure(figure: Figure, clause: str) -> Cells:
    limits = (("≥", figure.at_least), ("≤", figure.at_most))
    demand = _join(
        clause,
        *(f"{sign} {limit:g}" for sign, limit in limits if limit is not None),
        *(f"{key} ≤ {bound:.12g}" for key, bound in figure.up_to.items()),
        figure.optional and _OPTIONAL,
        figure.default is not None and _DEFAULT.format(value=figure.default),
    )
    labels = {"item": figure.name, "unit": unit_of_key(figure.id), "demand": demand}
    return labels | dict.fromkeys(figure.by)


def _name_standard(standard: Mapping[str, Any]) -> Text:
    name = str(standard.get("name", ""))
    return Text(standard.get("name_en") or name, name)


def _join(*parts: Text | str | bool) -> Text:
    texts = (Text.same(part) if isinstance(part, str) else part for part in parts if part)
    return Text.join((text for text in texts if isinstance(text, Text)), "; ", "; ")
