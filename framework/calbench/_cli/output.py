"""Writing a run's files, and saying where they are."""

from pathlib import Path

from calbench._cli.screen import say, warn
from calbench._text import Text

_OPEN_ELSEWHERE = Text(
    "{name} is open in another program, and is NOT this run's. Use {path}.",
    "{name} 正被其他程序打开，其内容不是本次的结果。请使用 {path}。",
)


def hand_over(files: dict[str, bytes], folder: Path, pdf: bool) -> None:
    from calbench._services.run_files import write_files, write_pdfs

    written = dict(zip(files, write_files(folder, files), strict=True))
    for name, path in written.items():
        say(f"  {path}")
        if path != folder / name:
            warn(_OPEN_ELSEWHERE.format(name=name, path=path.name))
    for path in write_pdfs(written) if pdf else ():
        say(f"  {path}")
