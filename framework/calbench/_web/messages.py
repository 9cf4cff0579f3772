"""Messages on a page. Their cures name commands and flags, for most of which a page has its own."""

import re

from markupsafe import Markup, escape

from calbench._text import Language, Text

_CONTROLS = {
    "amend": Text("Amend", "修改"),
    "review": Text("Review", "核验"),
    "resume": Text("Resume", "继续校准"),
    "runs": Text("Runs", "校准记录"),
    "certificates": Text("Runs", "校准记录"),
    "standards": Text("Standards", "标准器"),
    "--reason": Text("Reason", "原因"),
    "--replaces": Text("Certificate replaced", "被替代的证书编号"),
    "--deviation": Text("Reason for the deviation", "偏离原因"),
}
_NAMED = re.compile(r"`(?:calbench ([a-z-]+))?[^`]*`|(?<![\w-])(--[a-z-]+)(?: [A-Z]+\b)?")
_ELSEWHERE = Text(" (in a terminal)", "（在终端中）")
_SPACE_IN_CHINESE = re.compile(r"(?<=[^ -~]) (?=“)|(?<=[”）]) (?=[^ -~])")


def prose(message: Text | str, language: Language) -> Markup:
    """Not for users' own text, which must stay as it was typed."""

    def named(found: re.Match[str]) -> str:
        command, flag = found.groups()
        if control := _CONTROLS.get(command or flag):
            return f"“{control[language]}”"
        if flag:
            return found[0]
        return f"<code>{found[0].strip('`')}</code>{_ELSEWHERE[language] if command else ''}"

    said = _NAMED.sub(named, escape(message if isinstance(message, str) else message[language]))
    return Markup(_SPACE_IN_CHINESE.sub("", said) if language == "zh" else said)
