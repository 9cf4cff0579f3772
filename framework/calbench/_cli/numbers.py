"""What several commands say and ask about certificates' numbers."""

from typing import Annotated

import typer

from calbench._cli.login import answer, attended
from calbench._text import Text

VOID = Text("Certificate {number} is VOID.", "证书 {number} 已作废。")
LastNumber = Annotated[
    str,
    typer.Option(
        metavar="NUMBER", help="After a restore: the last one issued. 恢复前最后签发的证书编号。"
    ),
]
_QUESTION = Text(
    "The last certificate number that the lab issued (0 if none came after the backup): ",
    "实验室最后签发的证书编号（如备份后未签发过，请填 0）：",
)


def ask_last_number() -> str:
    """Empty if there is nobody to ask, or they do not know."""
    return answer(_QUESTION) if attended() else ""
