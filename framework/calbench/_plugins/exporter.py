"""An output format, as a plugin declares it."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from calbench._report.model import Report


@dataclass(frozen=True)
class Exporter:
    """An output format. `export` takes a report, and returns the contents of files by name.

    per_run: the files are about one run, as a record is. When a certificate shows an as-found run
             too, `export` is called again for that run alone, which keeps those files.
    """

    id: str
    export: Callable[["Report"], Mapping[str, bytes]]
    _: KW_ONLY
    per_run: bool = False
