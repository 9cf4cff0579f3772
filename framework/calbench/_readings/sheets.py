"""A set-up's typed readings, laid out as the tables in which the operator enters them."""

from collections.abc import Sequence
from dataclasses import dataclass

from calbench._declare.readings import Check, Number
from calbench._text import Text


@dataclass(frozen=True)
class Sheet:
    """One table. A reading with no cell is a table of its own, with one row and no title.

    `rows` maps each row's label to its readings, column by column; None where there is none.
    """

    title: Text | None
    columns: tuple[Text, ...]
    rows: dict[Text, tuple[Check | Number | None, ...]]


def sheets(readings: Sequence[Check | Number]) -> list[Sheet]:
    tables: dict[Text | str, dict[tuple[Text, Text], Check | Number]] = {}
    for reading in readings:
        if isinstance(reading, Number) and (cell := reading.cell):
            tables.setdefault(cell.table, {})[cell.row, cell.column] = reading
        else:
            unit = reading.unit if isinstance(reading, Number) else ""
            tables[reading.id] = {(reading.name, Text.same(unit)): reading}
    laid_out = []
    for title, cells in tables.items():
        columns = tuple(dict.fromkeys(column for _, column in cells))
        rows = {row: tuple(cells.get((row, column)) for column in columns) for row, _ in cells}
        laid_out.append(Sheet(title if isinstance(title, Text) else None, columns, rows))
    return laid_out
