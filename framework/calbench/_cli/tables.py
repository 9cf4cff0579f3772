"""Typing or pasting a table of indications, a row at a time or many at once."""

from collections.abc import Sequence
from itertools import chain

from calbench._cli import keyboard
from calbench._cli.screen import say, table, warn, words
from calbench._declare.readings import Check, Number
from calbench._execute.prompts import Enter, Values
from calbench._readings.sheets import Sheet, sheets
from calbench._readings.typed_tables import split_cells
from calbench._text import Text

Row = tuple[Sheet, Text]
_HOW = Text(
    "Type each row's values with spaces between, or paste rows from Excel. "
    "? leaves a cell for later; /b goes back a row.",
    "逐行输入，数值之间用空格分隔，也可从 Excel 粘贴多行。? 表示该格稍后再填；/b 返回上一行。",
)
_MISFIT = Text(
    "Nothing was stored: row {row} needs {wanted} values, and {found} were given.",
    "未保存：{row} 行需要 {wanted} 个值，实际给出 {found} 个。",
)
_TOO_LONG = Text(
    "Nothing was stored: {found} rows were pasted, and this table has {wanted} left.",
    "未保存：粘贴了 {found} 行，而本表只剩 {wanted} 行。",
)


class TableEntry:
    """Keeps the operator's place in a step's tables from one `Enter` prompt to the next."""

    def __init__(self, readings: Sequence[Check | Number]) -> None:
        self.readings = readings
        self._rows: list[Row] = [(sheet, row) for sheet in sheets(readings) for row in sheet.rows]
        self._next = 0
        self._shown: Sheet | None = None

    def ask(self, prompt: Enter) -> Values | str:
        """The values of one or more rows; or else the line that was typed, which is a command."""
        for id, (typed, why) in prompt.refused.items():
            name = next(reading.name for reading in self.readings if reading.id == id)
            warn(Text("{name}: {why}", "{name}：{why}").format(name=name, typed=typed, why=why))
        place = self._first_open(prompt, 0 if prompt.refused else self._next)
        while True:
            sheet, label = self._rows[place]
            if sheet.title and sheet is not self._shown:
                self._show(sheet, prompt)
            self._shown = sheet
            typed = self._line(sheet, label, prompt)
            if (command := keyboard.command(typed)) == "back":
                place = max(0, place - 1)
            elif command:
                self._next = place
                return typed
            elif not sheet.title:
                reading = next(filter(None, sheet.rows[label]))
                self._next = place + 1
                return Values(
                    {} if not typed and reading.id in prompt.entered else {reading.id: typed}
                )
            elif values := self._block(typed, place):
                return values

    def _line(self, sheet: Sheet, label: Text, prompt: Enter) -> str:
        """One Enter too many must not move the next values a row down, nor take a default."""
        missing = [r for r in sheet.rows[label] if r and r.id not in prompt.entered]
        has_default = any(isinstance(r, Number) and r.default is not None for r in missing)
        question = self._question(sheet, label, prompt)
        if has_default and keyboard.typed_ahead():
            return keyboard.line(question) or keyboard.line(question)
        typed = keyboard.line(question)
        while sheet.title and missing and not (typed or has_default or keyboard.waiting()):
            typed = keyboard.line(question)
        return typed

    def _first_open(self, prompt: Enter, start: int) -> int:
        for place in chain(range(start, len(self._rows)), range(start)):
            sheet, label = self._rows[place]
            if any(r and r.id not in prompt.entered for r in sheet.rows[label]):
                return place
        return 0

    def _show(self, sheet: Sheet, prompt: Enter) -> None:
        def cell(reading: Check | Number | None) -> str:
            if reading is None:
                return ""
            shown = prompt.displayed.get(reading.id, "·") + _earlier(reading, prompt)
            return prompt.entered.get(reading.id, shown)

        say(Text("\n  {title}", "\n  {title}").format(title=sheet.title), "cyan")
        table(["", *sheet.columns], [[row, *map(cell, cells)] for row, cells in sheet.rows.items()])
        if self._shown is None or not self._shown.title:
            say(_HOW, "dim")

    def _question(self, sheet: Sheet, label: Text, prompt: Enter) -> str:
        readings = list(filter(None, sheet.rows[label]))
        hints = [prompt.entered.get(r.id, "?") for r in readings]
        if not sheet.title:
            unit, only = words(sheet.columns[0]), readings[0]
            default = only.default if isinstance(only, Number) else None
            hint = prompt.entered.get(only.id) or ("" if default is None else f"{default:g}")
            shown = words(Text("shows", "显示")) + " " + prompt.displayed.get(only.id, "")
            return "".join(
                [
                    f"  {words(label)}",
                    f" / {unit}" if unit else "",
                    f" ({shown})" if prompt.displayed else "",
                    _earlier(only, prompt),
                    f" [{hint}]: " if hint else ": ",
                ]
            )
        return f"  {words(label)}" + (f" [{' '.join(hints)}]: " if set(hints) != {"?"} else ": ")

    def _block(self, first: str, place: int) -> Values | None:
        """A paste is taken whole or not at all: one bad row must not shift the rest."""
        lines = [first]
        while keyboard.waiting():
            lines.append(keyboard.line(""))
        sheet = self._rows[place][0]
        labels = [label for owner, label in self._rows[place:] if owner is sheet]
        given = split_cells("\n".join(lines))
        if given and _is_head(given[0], sheet):
            del given[0]
        if len(given) > len(labels):
            warn(_TOO_LONG.format(found=len(given), wanted=len(labels)))
            return None
        values: dict[str, str] = {}
        for label, cells in zip(labels, given, strict=False):
            if not any(cells):
                continue  # it keeps its place, or the rows below would move up
            row = sheet.rows[label]
            cells = cells[1:] if cells[0] in (label.en, label.zh) and len(cells) > 1 else cells
            readings = row if len(cells) == len(row) else tuple(filter(None, row))
            if len(cells) != len(readings):
                warn(_MISFIT.format(row=label, wanted=len(readings), found=len(cells)))
                return None
            pairs = zip(readings, cells, strict=True)
            values |= {r.id: c for r, c in pairs if r and keyboard.plain(c) not in ("", "?")}
        self._next = place + max(1, len(given))
        return Values(values)


def _earlier(reading: Check | Number, prompt: Enter) -> str:
    if reading.id in prompt.entered or reading.id not in prompt.earlier:
        return ""
    return words(Text(" (was {text})", "（原为 {text}）").format(text=prompt.earlier[reading.id]))


def _is_head(cells: Sequence[str], sheet: Sheet) -> bool:
    """Whether a pasted row is the table's own column heads."""
    named = [cell for cell in cells if cell][-len(sheet.columns) :]
    if len(named) != len(sheet.columns):
        return False
    return all(cell in (head.en, head.zh) for cell, head in zip(named, sheet.columns, strict=True))
