"""Tables of typed values: readings.csv, readings.xlsx, and what is pasted at a prompt."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

from calbench._lab.decoding import check_size, decode
from calbench._lab.limits import LONGEST_NAME, text_problem
from calbench._numerals import narrow
from calbench._readings.workbook_cells import (
    MOST_ROWS,
    Row,
    is_workbook,
    read_sheets,
    too_many_rows,
)
from calbench._text import InvalidInputError, Text, list_problems

LARGEST_TABLE_MB = 10

_COMMAS = (",", "，")
_BARE = re.compile(r"[<>=+\- ]*[0-9.,]*[0-9](?:[eE][+-]?[0-9]+)?")
_WHOLE = re.compile(r"[<>=+\- ]*[0-9]+")
_NUMERIC = re.compile(r"[<>=+\- ]*\.?[0-9]")
_POINTED = re.compile(r"[<>=+\- ]*[0-9]*\.[0-9]")
_DECIMALS = re.compile(r"[0-9]+(?:\.[0-9]+|[eE][+-]?[0-9]+)?\s*[^0-9\s]{0,4}")
_DECIMAL_COMMA = re.compile(r"[<>=+\- ]*[0-9]+,[0-9]+(?![0-9.,])")
_GROUPED = re.compile(r"[<>=+\- ]*[1-9][0-9]{0,2}\.[0-9]{3}(?![0-9,eE])")
_UNIT = re.compile(
    r"(?i)[kmnμµu]?(?:[ΩΩsmv]|ohms?|hz)|dbm?|ft|[°℃%]c?|[千毫纳]?(?:欧姆?|秒|米)|分贝"
)
# Each column's standard name, then the alternatives that count if that name is absent.
_ID = ({"id"}, {"编号", "读数编号", "标识", "編號"})
_VALUE = (
    {"value"},
    {"数值", "读数", "值", "示值", "测得值", "测量值", "實測值", "实测值", "數值", "讀數"},
)
_HEADER_UNIT = re.compile(rf"\s*[(\[/]\s*({_UNIT.pattern.removeprefix('(?i)')})\s*[)\]]?$", re.I)


class TableError(InvalidInputError):
    """A table with bad rows: their `problems` and `ids`, and the good rows' `values`."""

    def __init__(
        self, name: str, problems: Sequence[Text], ids: set[str], values: dict[str, str]
    ) -> None:
        heading = Text(f"{name} needs correcting:", f"{name} 需要修改：")
        super().__init__(list_problems(heading, problems))
        self.problems, self.ids, self.values = problems, ids, values


def read_typed(name: str, content: bytes) -> dict[str, str]:
    """Each id's value as it was typed, without the blank ones. All problems are raised at once."""
    check_size(name, len(content), LARGEST_TABLE_MB)
    if is_workbook(content):
        sheets, separator = read_sheets(name, content), ""
    else:
        rows, separator = _csv_rows(name, decode(name, content))
        sheets = [rows]
    if not any(_columns(row.cells) for rows in sheets for row in rows):
        raise InvalidInputError(
            f'{name} has no header row with one column "id" and one column "value". '
            "Add that row above the readings.",
            f"{name} 中没有表头行（应有一列“编号”或“id”，以及一列“数值”或“value”）。"
            "请在读数上方添加表头。",
        )
    values: dict[str, str] = {}
    places: dict[str, Text] = {}
    problems = []
    entries = [entry for rows in sheets for entry in _entries(rows, separator)]
    commas = any(_DECIMAL_COMMA.match(narrow(str(value))) for _, _, value in entries)
    for place, id, value in entries:
        if isinstance(value, Text):
            problem = value
        elif excess := text_problem(id, LONGEST_NAME) or text_problem(value):
            problem = excess
        elif commas and _GROUPED.match(narrow(value)):
            problem = Text(
                f'the point in "{value}" could mark thousands, as other values have a decimal '
                "comma. Write them all with a decimal point.",
                f"其他数值以逗号作小数点，因此“{value}”中的点可能是千位分隔符。请全部改用小数点。",
            )
        elif not id:
            problem = Text(
                f'the value "{value}" has no id. Add its id, or remove it.',
                f"值“{value}”没有 id。请补上 id 或删除该值。",
            )
        elif narrow(values.setdefault(id, value)) != narrow(value):
            problem = Text(
                '"{new}" here, but "{old}" in {first}. Keep one.',
                "此处为“{new}”，而{first}为“{old}”。请只保留一个。",
            ).format(new=value, old=values[id], first=places[id])
        else:
            places.setdefault(id, place)
            continue
        where = Text.join([place, Text.same(id[:LONGEST_NAME])], ", ", "，") if id else place
        problems.append(Text.join([where, problem], ": ", "："))
    if problems:
        raise TableError(name, problems, {id for _, id, _ in entries} - set(values), values)
    return values


def split_cells(text: str) -> list[list[str]]:
    """What was typed or pasted, as rows of cells. Tabs and semicolons keep blanks in place."""
    lines = re.split(r"\r\n?|\n", text)  # splitlines would take a stray Ctrl-L for a new row
    tabbed = "\t" in text
    rows = [
        [cell.strip() for cell in line.split("\t")] if tabbed else _typed_cells(line)
        for line in lines
    ]
    # An empty line between values is an empty cell of a pasted column: dropping it would move the
    # values below it to the wrong readings. Only those at the end mean nothing.
    while rows and rows[-1] == [""]:
        rows.pop()
    return rows


def _typed_cells(line: str) -> list[str]:
    cells = []
    for part in re.split("[;；]", re.sub(r"[;；]\s*$", "", line)):
        words: list[str] = []
        for word in part.split():
            after_sign = words and re.fullmatch(r"[<>=》《]+[+-]?", narrow(words[-1]))
            if words and (
                after_sign or (_UNIT.fullmatch(narrow(word)) and words[-1][-1].isdigit())
            ):
                words[-1] += f" {word}"
            else:
                words.append(word)
        cells += words or [""]
    return cells


def _columns(cells: Sequence[str | Text]) -> tuple[int, int] | None:
    """Where id and value are, if this is a header."""
    names = _names(cells)
    ids, values = (_find_columns(names, *spellings) for spellings in (_ID, _VALUE))
    return (ids[0], values[0]) if len(ids) == len(values) == 1 else None


def _find_columns(names: Sequence[str], own: set[str], others: set[str]) -> list[int]:
    wanted = own if own.intersection(names) else others
    return [place for place, name in enumerate(names) if name in wanted]


def _names(cells: Sequence[str | Text]) -> list[str]:
    """The column names of a header, without units or a Chinese translation beside them."""
    names = [narrow(cell).strip().lower() if isinstance(cell, str) else "" for cell in cells]
    bare = (re.sub(r"\s", "", _HEADER_UNIT.sub("", name)) for name in names)
    words = [re.sub(r"[^\x00-\x7f]|[/()]", "", name) or name for name in bare]
    # If there is a plain "value" column, "标准 value" is a different column.
    return [name if word in names else word for name, word in zip(names, words, strict=True)]


def _csv_rows(name: str, text: str) -> tuple[list[Row], str]:
    """The rows from the header on, and the separator with which the header was found."""
    lines = text.split("\n")
    for start, line in enumerate(lines[:MOST_ROWS]):
        if len(line) < 10_000 and re.search("value|值|[读讀]", narrow(line).lower()):
            for separator in ",;\t|，；":
                if _columns(next(_reader([line], separator, strict=False))):
                    return _split(name, lines, start, separator), separator
    return [], ""


def _reader(lines: Iterable[str], separator: str, *, strict: bool) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _split(name: str, lines: list[str], start: int, separator: str) -> list[Row]:
    # Space after a closing quote is harmless, but a strict reader stops at it.
    text = re.sub(rf'("[^"]*")(?: +(?=[{separator}\n]|$))?', r"\1", "\n".join(lines[start:]))
    rows, line = [], start + 1
    try:
        for cells in _reader(io.StringIO(text), separator, strict=True):
            if any(cells):
                rows.append(Row(Text(f"line {line}", f"第 {line} 行"), _cells(cells, separator)))
            if len(rows) > MOST_ROWS:
                raise too_many_rows(name)
            line += 1 + "".join(cells).count("\n")
    except csv.Error:
        raise InvalidInputError(
            f"{name}, line {line}: a quote is not closed, or the cell is far too long. "
            "Correct that line.",
            f"{name} 第 {line} 行：引号未闭合，或单元格过长。请修改该行。",
        ) from None
    return rows


def _cells(cells: list[str], separator: str) -> list[str]:
    """Split an id from its value if another separator, such as a Chinese comma, was typed."""
    parted = re.fullmatch(r"\s*([!-~]+?)\s*([，；,;\t])(.*)", cells[0], re.S)
    if parted and (len(cells) == 1 or (separator, parted[2]) == _COMMAS):
        cells = [parted[1], parted[3], *cells[1:]]
    return [re.sub(r'^="(.*)"$', r"\1", cell) for cell in cells]


def _entries(rows: Sequence[Row], separator: str) -> Iterator[tuple[Text, str, str | Text]]:
    """Place, id and value of each filled row below a header; a `Text` is the value's problem."""
    header: Sequence[str | Text] = ()
    at_id = at_value = 0
    at_units: list[int] = []
    header_unit = ""
    spills = separator in _COMMAS and not _numbers_follow(rows)
    for row in rows:
        if columns := _columns(row.cells):
            header, (at_id, at_value) = row.cells, columns
            at_units = [n for n, name in enumerate(_names(header)) if name in ("unit", "单位")]
            beside = _HEADER_UNIT.search(narrow(str(row.cell(at_value))))
            header_unit = beside[1] if beside else ""
        elif header:
            id, value = row.cell(at_id), row.cell(at_value)
            id = narrow(id).strip() if isinstance(id, str) else ""
            if id.startswith("#"):
                continue
            if separator:
                value = _whole_value(row, header, at_value, separator, spills)
            if isinstance(value, Text):
                yield row.place, id, value
            elif narrow(value).strip():
                unit = row.cell(at_units[0]) if at_units else ""
                yield row.place, id, _with_unit(value, unit or header_unit)


def _with_unit(value: str, unit: str | Text) -> str:
    """A unit in a column or the header counts as typed after the number: 1.2 kΩ is not 1.2 Ω."""
    stated = isinstance(unit, str) and re.match(r"[^\W\d_]|[%°℃]", narrow(unit))
    return f"{value} {unit}" if stated and _BARE.fullmatch(narrow(value)) else value


def _numbers_follow(rows: Sequence[Row]) -> bool:
    """Whether the column after the values is plainly one of numbers, and not their decimals."""
    columns = _columns(rows[0].cells)
    assert columns
    pairs = [(narrow(str(r.cell(columns[1]))), str(r.cell(columns[1] + 1))) for r in rows[1:]]
    return any(_POINTED.match(value) and _BARE.fullmatch(after) for value, after in pairs)


def _whole_value(
    row: Row, header: Sequence[str | Text], at: int, separator: str, spills: bool
) -> str | Text:
    """A CSV row's value, unless an unquoted separator may have cut it or moved it."""
    cells = [str(cell) for cell in row.cells]
    while cells and not cells[-1].strip():
        cells.pop()
    value, after = narrow(str(row.cell(at))), narrow(str(row.cell(at + 1)))
    cut = separator in _COMMAS and _WHOLE.fullmatch(value) and _DECIMALS.fullmatch(after)
    if len(cells) <= len(header) and not (cut and spills):
        return row.cell(at)
    if (len(header), at) == (2, 1) and value and not _NUMERIC.match(value):
        return separator.join(cells[1:]).strip()
    if cut:
        return Text(
            f"{value},{after} could be one number or two cells. Write a number without a comma. "
            "If they are two cells, remove the second or save the table as readings.xlsx.",
            f"{value},{after} 可能是一个数，也可能是两个单元格。数值中请勿使用逗号；"
            "若确为两个单元格，请删去后一个，或将表格另存为 readings.xlsx。",
        )
    return Text(
        f"the row has {len(cells)} cells and the header {len(header)}. Name every column, and put "
        f'quotes round any cell that holds "{separator}".',
        f"该行有 {len(cells)} 个单元格，而表头只有 {len(header)} 个。请为每列写上列名，"
        f"并给含有“{separator}”的单元格加引号。",
    )
