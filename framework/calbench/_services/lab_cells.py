"""A field of the lab's data as the cells of a form, and those cells as the field's value."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import groupby
from typing import Any

from calbench._lab.number_lists import split_numbers
from calbench._lab.requirements import BASES
from calbench._numerals import read_decimal
from calbench._services.lab_data import spell
from calbench._services.lab_fields import LabField
from calbench._text import CalbenchError, InvalidInputError, Text

Row = dict[str, str]

_DISTRIBUTIONS = {
    "": Text.same("—"),
    "normal": Text("normal", "正态"),
    "rectangular": Text("rectangular", "均匀"),
    "triangular": Text("triangular", "三角"),
    "arcsine": Text("arcsine", "反正弦"),
}
_COMPONENT = ("name", "name_en", "distribution", "k")
_SIZES = ("size", "size_pct")
_EDGES = {"from": Text("{name} from", "{name}起点"), "to": Text("{name} to", "{name}终点")}
_LIMITS = {
    "low": Text("Lower", "下限"),
    "high": Text("Upper", "上限"),
    "low_end": Text("Lower at end", "终点处下限"),
    "high_end": Text("Upper at end", "终点处上限"),
    "plus": Text("Fixed part", "固定项"),
}
_HALF_A_BAND = Text(
    "Row {row}: give both edges of the band. For one point, give the same number twice.",
    "第 {row} 行：请同时填写区间的起点和终点；单个点则两处填写相同的数值。",
)
_IN_CELL = Text("Row {row}, {column}: {why}", "第 {row} 行“{column}”：{why}")
_EMPTY = Text("it is empty. Fill it in, or empty the row.", "未填写。请填写，或清空该行。")
_UNSCALED = 100_000  # in a column of MHz, such a number was copied from a table in Hz
_OTHER_UNIT = Text(
    "this column is in {unit}, and {typed} seems to be in a smaller unit. Convert it, or write "
    '"{typed} {unit}" if that is meant.',
    "此列的单位是 {unit}，{typed} 似乎未经换算。请换算后填写；如确为此值，请写作“{typed} {unit}”。",
)


@dataclass(frozen=True)
class Column:
    """A number is typed in `unit`, and stored times `scale`. Words have no scale."""

    id: str
    name: Text
    unit: str = ""
    scale: float | None = 1.0
    needed: bool = False
    choices: Mapping[str, Text] = field(default_factory=dict)

    @property
    def heading(self) -> Text:
        return (
            Text.join([self.name, Text.same(self.unit)], " / ", " / ") if self.unit else self.name
        )

    def spell(self, value: Any) -> str:
        if isinstance(value, list):
            return " ".join(map(spell, value))
        if self.scale and isinstance(value, int | float) and not isinstance(value, bool):
            return f"{(Decimal(repr(value)) / Decimal(repr(self.scale))).normalize():f}"
        return "" if value is None else spell(value)

    def read(self, typed: str) -> float | str:
        if self.scale is None:
            return typed
        number = read_decimal(typed, self.unit)
        if self.scale > 1 and number >= _UNSCALED and typed[-1].isdecimal():
            raise InvalidInputError(_OTHER_UNIT.format(typed=typed, unit=self.unit))
        return float(number * Decimal(repr(self.scale)))


def list_columns(it: LabField, stated: Any = None) -> list[Column]:
    """None for a field of one cell. What `stated` has beyond its declaration gets a column too."""
    declared = _declare_columns(it)
    known = {"readings", *(column.id for column in declared)}
    rows = _list_rows(it, stated) if declared else []
    others = dict.fromkeys(key for row in rows for key in row if key not in known)
    return [*(Column(key, Text.same(key), scale=None) for key in others), *declared]


def spell_cells(it: LabField, stated: Any) -> list[Row]:
    if not (columns := list_columns(it, stated)):
        listed = stated if isinstance(stated, list) else [] if stated is None else [stated]
        return [{"": spell(each)} for each in listed]
    return [{c.id: c.spell(row.get(c.id)) for c in columns} for row in _list_rows(it, stated)]


def spell_line(it: LabField, stated: Any) -> Text:
    """A value on one line, in the form's own words and units."""
    rows, columns = spell_cells(it, stated), list_columns(it, stated)
    if not columns:
        lines = [it.choices.get(row[""], Text.same(row[""])) for row in rows]
    else:
        lines = [Text.join(_spell_row(row, columns), ", ", "，") for row in rows]
    return Text.join(lines) if lines else Text.same("—")


def read_cells(it: LabField, columns: list[Column], rows: list[Row]) -> Any:
    """The value that these cells state; None if they are all empty."""
    if not columns:
        typed = [row[""] for row in rows if row[""]]
        return (typed if it.kind == "choices" else typed[0]) if typed else None
    read = [_read_row(it, columns, row, n) for n, row in enumerate(rows, 1) if any(row.values())]
    if not read:
        return None
    if it.kind == "range":
        return [read[0]["low"], read[0]["high"]]
    if it.kind == "limits":
        return [_join_bands(row, n) for n, row in enumerate(read, 1)]
    if it.kind == "options":
        return {row["option"]: _read_loosely(row["setting"]) for row in read}
    return list(_gather_components(read)) if it.kind == "components" else read


def _declare_columns(it: LabField) -> list[Column]:
    note = Column("note", Text("Note", "备注"), scale=None)
    up_to = Text("{name} up to", "{name}上限")
    bounds = [Column(k.id, up_to.format(name=k.name), k.unit, k.scale) for k in it.by]
    uncertainty = [
        Column("U", Text.same("U"), it.unit, needed=True),
        Column("k", Text.same("k")),
        Column("drift", Text("Allowed drift", "允许漂移"), it.unit),
        note,
    ]
    match it.kind:
        case "figure":
            return [*bounds, Column("value", Text("Value", "数值"), it.unit, needed=True), note]
        case "value":
            places = [
                Column(k.id, k.name, k.unit, k.scale if k.unit else None, True) for k in it.by
            ]
            value = Column("value", Text("Value", "校准值"), it.unit, needed=True)
            return [*places, value, *uncertainty]
        case "file":
            return [Column("file", Text("File", "文件"), scale=None, needed=True), *uncertainty]
        case "range":
            ends = {"low": Text("From", "下限"), "high": Text("To", "上限")}
            return [Column(id, name, it.unit, it.by[0].scale, True) for id, name in ends.items()]
        case "options":
            names = {"option": Text("Option", "选项"), "setting": Text("Setting", "取值")}
            return [Column(id, name, scale=None, needed=True) for id, name in names.items()]
        case "components":
            return [
                Column("name", Text("Name", "名称"), scale=None, needed=True),
                Column("name_en", Text("In English", "英文名称"), scale=None),
                Column(
                    "distribution", Text("Distribution", "分布"), "", None, True, _DISTRIBUTIONS
                ),
                *bounds,
                Column("size", Text("Half-width or U", "半宽或 U"), it.unit),
                Column("size_pct", Text("or relative", "或相对值"), "%"),
                Column("k", Text("k, if normal", "k（正态）")),
                note,
            ]
    return list(_declare_limits(it)) if it.kind == "limits" else []


def _declare_limits(it: LabField) -> Iterator[Column]:
    for key in it.by:
        if not key.unit:
            yield Column(key.id, key.name, scale=None)
        for edge, name in _EDGES.items() if key.unit else ():
            yield Column(f"{key.id}.{edge}", name.format(name=key.name), key.unit, key.scale)
    bases = {"": Text.same("—")} | {str(id): name for id, name in BASES.items()}
    yield Column("on", Text("Limits on", "限值对象"), scale=None, needed=True, choices=bases)
    yield from (Column(id, name) for id, name in _LIMITS.items())


def _split_bands(it: LabField, row: dict[str, Any]) -> dict[str, Any]:
    """A band has a column for each edge. One number is a band of no width."""
    numeric = {key.id for key in it.by if key.unit}
    cells: dict[str, Any] = {}
    for key, at in row.items():
        if key in numeric or isinstance(at, list):
            edges = at if isinstance(at, list) else [at, at]
            cells |= dict(zip((f"{key}.{edge}" for edge in _EDGES), edges, strict=False))
        else:
            cells[key] = at
    return cells


def _join_bands(cells: dict[str, Any], number: int) -> dict[str, Any]:
    row = {key: value for key, value in cells.items() if "." not in key}
    for key in dict.fromkeys(key.partition(".")[0] for key in cells if "." in key):
        start, end = (cells.get(f"{key}.{edge}") for edge in _EDGES)
        if start is None or end is None:
            raise InvalidInputError(_HALF_A_BAND.format(row=number))
        row[key] = start if start == end else [start, end]
    return row


def _list_rows(it: LabField, stated: Any) -> list[dict[str, Any]]:
    """The stated value as rows by column. Readings stand in the place of their value."""
    if stated is None:
        return []
    if it.kind == "range" and isinstance(stated, list):
        return [dict(zip(("low", "high"), stated, strict=False))]
    if it.kind == "options" and isinstance(stated, dict):
        return [{"option": key, "setting": value} for key, value in stated.items()]
    rows = _list_bands(stated, "value")
    if it.kind == "limits":
        return [_split_bands(it, row) for row in rows]
    return [*_spread_components(rows)] if it.kind == "components" else rows


def _list_bands(stated: Any, column: str) -> list[dict[str, Any]]:
    listed = stated if isinstance(stated, list) else [stated]
    rows = (row if isinstance(row, dict) else {"value": row} for row in listed)
    return [{column if k in ("value", "readings") else k: v for k, v in r.items()} for r in rows]


def _spread_components(components: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """One row for each band of each component."""
    for each in components:
        size = "size_pct" if "size_pct" in each else "size"
        yield from (each | band for band in _list_bands(each.get(size), size))


def _gather_components(rows: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Neighbouring rows with the same name and distribution are the bands of one component."""
    for head, own in groupby(rows, lambda row: {k: row[k] for k in _COMPONENT if k in row}):
        component = dict(head)
        for row in own:
            band = {key: value for key, value in row.items() if key not in (*_COMPONENT, *_SIZES)}
            for size in (size for size in _SIZES if size in row):
                key = "readings" if isinstance(row[size], list) else "value"
                component.setdefault(size, []).append(band | {key: row[size]})
        yield component


def _read_row(it: LabField, columns: list[Column], row: Row, number: int) -> dict[str, Any]:
    read: dict[str, Any] = {}
    for column in columns:
        try:
            if typed := row.get(column.id):
                value = _read_cell(it, column, typed)
                is_readings = isinstance(value, list) and column.id == "value"
                read["readings" if is_readings else column.id] = value
            elif column.needed:
                raise InvalidInputError(_EMPTY)
        except CalbenchError as error:
            place = {"row": number, "column": column.name, "why": error.text}
            raise InvalidInputError(_IN_CELL.format(**place)) from None
    return read


def _read_cell(it: LabField, column: Column, typed: str) -> float | str | list[float | str]:
    takes_several = column.id == "size" or (column.id == "value" and it.kind == "figure")
    if takes_several and len(typed.split()) > 2:
        return [column.read(each) for each in split_numbers(typed)]
    is_unitless_key = it.kind == "value" and column.needed and column.scale is None
    return _read_loosely(typed) if is_unitless_key else column.read(typed)


def _read_loosely(typed: str) -> int | float | str:
    """A number if it looks like one, and otherwise a word."""
    if typed.isascii() and typed.replace(".", "", 1).isdecimal():
        return float(typed) if "." in typed else int(typed)
    return typed


def _spell_row(row: Row, columns: list[Column]) -> Iterator[Text]:
    for column in (column for column in columns if row[column.id]):
        cell = Text.same(f"{row[column.id]} {column.unit}".strip())
        cell = column.choices.get(row[column.id], cell)
        yield cell if column.id == "value" else Text.join([column.name, cell], " ", " ")
