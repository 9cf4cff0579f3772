"""The command that shows what a run said to its instruments."""

from calbench._cli.arguments import LabFolder, RunId, open_journal
from calbench._cli.screen import say
from calbench._text import Text


def transcript(run: RunId, lab: LabFolder = None) -> None:
    """Show a run's SCPI commands and replies. 显示与仪器的通信记录。"""
    from calbench._run.events import Exchanged

    with open_journal(lab) as (_, journal):
        entries = list(journal.load(run).all(Exchanged))
    for entry in entries:
        say(f"# {entry.event.standard}, {entry.at:%Y-%m-%d %H:%M:%S}", "cyan")
        say("\n".join(entry.event.lines))
    if not entries:
        say(Text("This run has not spoken to an instrument.", "此次校准没有与仪器通信。"))
