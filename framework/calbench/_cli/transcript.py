"""The command that shows what a run said to its instruments."""

from calbench._cli.arguments import LabFolder, RunId, opened
from calbench._cli.screen import say
from calbench._text import Text


def transcript(run: RunId, lab: LabFolder = None) -> None:
    """Show a run's SCPI commands and replies. 显示与仪器的通信记录。"""
    from calbench._services.instruments import read_transcript

    with opened(lab) as here:
        entries = read_transcript(here, run)
    for entry in entries:
        say(f"# {entry.event.standard}, {entry.at:%Y-%m-%d %H:%M:%S}", "cyan")
        say("\n".join(entry.event.lines))
    if not entries:
        say(Text("This run has not spoken to an instrument.", "此次校准没有与仪器通信。"))
