"""The coverage tests' figures, worded for the validation report and for a Markdown table."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

_HEADINGS = (
    *("Plugin", "Measurand", "Values", "Benches", "All points", "Lowest point"),
    *("Worst point", "Its share (95 % interval)", "U / 95th percentile"),
)


def format_figures(row: Mapping[str, Any]) -> dict[str, str]:
    figures = {
        "share": f"{100 * row['share']:.1f} %",
        "lowest": f"{100 * row['lowest']:.1f} %",
        "worst": "—",
        "width": "—" if row["width"] is None else f"{row['width']:.2f}",
    }
    if worst := row["worst"]:
        low, high = worst["interval"]
        figures["worst"] = f"{100 * worst['share']:.1f} % ({100 * low:.1f}–{100 * high:.1f})"
    return figures


def write_markdown(rows: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    yield f"| {' | '.join(_HEADINGS)} |"
    yield "|---" * len(_HEADINGS) + "|"
    for row in sorted(rows, key=lambda row: row["plugin"]):
        figures = format_figures(row)
        cells = [
            f"`{row['plugin']}`",
            row["name"]["en"] + ("" if row["passed"] else " **(failed)**"),
            "with" if row["values"] else "without",
            str(row["benches"]),
            figures["share"],
            figures["lowest"],
            row["worst"]["where"]["en"] if row["worst"] else "—",
            figures["worst"],
            figures["width"],
        ]
        yield f"| {' | '.join(cell.replace('|', '&#124;') for cell in cells)} |"
