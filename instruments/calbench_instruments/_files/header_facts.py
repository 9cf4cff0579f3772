"""What an analyser's comments say of itself, of what it measured and of its correction."""

import re
from collections.abc import Sequence

_IDENTITY = re.compile(r"[A-Za-z][\w &.-]+,[^,:]+,[^,:]+,[^,:]*[0-9][^,:]*")
_MAKER = re.compile(r"(?i)agilent|keysight|hewlett|rohde|copper mountain|anritsu|siglent|ceyear")
_DATE = re.compile(r"(?i)(?:date|created)\s*:\s*(.+)")
# ENA: Freq S22:SOLT1(ON). PNA: S1P File: Measurement: S22:
_MEASURED = re.compile(r"(?i)freq\s+S[0-9]{2}:|S[12]P File: Measurements?:")
# The lines that say what was measured: a key and its value, or the titles of the columns.
_STATEMENT = re.compile(
    r"(?i)\W*(?:S[0-9]P File\W+)?(?:(?:s-?)?param(?:eter)?s?|meas(?:ure[ds]|urements?)?(?: type)?"
    r"|(?:trace|trc|tr|data) ?[0-9]*|freq\w*|stimulus|f(?=\W+[kmg]?hz)|测量|参数|频率)(?![a-z])"
)
_S_PARAMETER = r"(?:(?<![a-z0-9])|(?<=re|im|db)|(?<=mag|ang))S(?:[sdc]{2})?[0-9]{2}(?![0-9])"
_WAVE_RATIO = r"(?<![a-z0-9/])(?:[ab][0-9]|[ABRT][0-9]?)/(?:[ab][0-9]|[ABR][0-9]?)(?![a-z0-9/])"
_NAME = re.compile(f"{_S_PARAMETER}|{_WAVE_RATIO}", re.I)
_OTHER_SWEEP = re.compile(
    r"(?i)(?:File: Measurements?:.*?|sweep ?type\W+)\b((?:CW time|CW|time|power)\b(?: sweep)?)"
)
_TERMINATION = re.compile(r"(?i)impedance|termination|input|receiver|\bch(?:annel)? ?[12]")
_OHMS = re.compile(
    r"(?i)([0-9]+(?:\.[0-9]*)?) ?([kM]?) ?(?:ohm|Ω|[\ufffd?])|high[ -]?(?:z|imp)|hi-?z"
)
_BARE_OHMS = re.compile(
    r"(?i)(?:impedance|termination)[^:,;=]*[:,;=]\s*([0-9]+(?:\.[0-9]*)?) ?([kM]?)|: ?high$"
)
_LONGEST = 120


def header_facts(comments: Sequence[str]) -> dict[str, str]:
    """The instrument and the date, in the file's own words, where it gives them."""
    comments = [" ".join(comment.split())[:_LONGEST] for comment in comments[:200]]
    named = [comment for comment in comments if _MAKER.search(comment)]
    # Failing a known maker: a first line of four fields, as *IDN? gives them.
    named += [line for line in comments[:1] if _IDENTITY.fullmatch(line) and "S11" not in line]
    dates = [found[1] for comment in comments if (found := _DATE.match(comment))]
    return {key: found[0] for key, found in (("instrument", named), ("date", dates)) if found}


def named_parameters(comments: Sequence[str], *, anywhere: bool = False) -> list[str]:
    """The S-parameters and wave ratios that the header says were measured, in capitals."""
    lines = [line for line in comments if anywhere or _STATEMENT.match(line)]
    return list(dict.fromkeys(name.upper() for line in lines for name in _NAME.findall(line)))


def only_parameter(comments: Sequence[str]) -> str | None:
    """What a one-port file holds, if its header tells. A list with a reflection in it does not."""
    for line in comments:
        names = named_parameters([line])
        if names and (len(names) == 1 or not any(map(is_reflection, names))):
            return names[0]
    return None


def is_reflection(name: str) -> bool:
    """False for a wave ratio: whether A/R is a reflection depends on the wiring."""
    return bool(re.fullmatch(r"S([0-9])\1", name))


def is_forward_transmission(name: str) -> bool:
    if ports := re.fullmatch(r"S([0-9])([0-9])", name) or re.fullmatch(r"B(.)/A(.)", name):
        return ports[1] > ports[2]
    return name in ("B/R", "B/R1", "T/R")


def other_sweep(comments: Sequence[str]) -> str | None:
    """The header's words for a sweep of time or power."""
    return next((found[1] for line in comments if (found := _OTHER_SWEEP.search(line))), None)


def other_termination(comments: Sequence[str]) -> str | None:
    """The header's line that gives an input another impedance than 50 Ω."""
    for line in filter(_TERMINATION.search, comments):
        for found in (*_OHMS.finditer(line), *_BARE_OHMS.finditer(line)):
            if not found[1] or found[2] or float(found[1]) != 50:
                return line[:_LONGEST]
    return None


def own_name(comments: Sequence[str], parameter: str) -> str:
    """What the header calls the file's S11 or S21: saved from ports 3 and 4, S21 is S43."""
    for comment in comments:
        if _MEASURED.match(comment) and (names := re.findall(r"S[0-9]{2}\b", comment.upper())):
            ports = sorted({port for name in names for port in name[1:]})
            if len(names) == len(ports) ** 2 and len(ports) >= int(parameter[1]):
                return f"S{ports[int(parameter[1]) - 1]}{ports[0]}"
    return parameter


def correction(comments: Sequence[str], parameter: str) -> tuple[bool | None, str]:
    """Whether the header says that the parameter was corrected, and the words that say so."""
    header = "\n".join(comments)
    # ENA: S11:SOLT1(ON), S21:NONE(--)
    if found := re.search(rf"(?i)\b{parameter}: ?(\w+) ?\(([^)\n]{{0,20}})\)", header):
        off = found[1].lower() == "none" or found[2].strip().lower() in ("off", "--")
        return not off, found[0]
    # PNA: Correction: S11(Full 2 Port(1,2)) S21(Off), on one line or on several
    entry = r"\((?:[^()\n]|\([^()\n]*\)){1,80}\)"
    if found := re.search(
        rf"(?i)correction:\s*(?:S\w+ ?{entry}[\s,]*)*?({parameter} ?({entry}))", header
    ):
        return not re.match(r"(?i)\(\s*(off|none|no cor|uncorr)", found[2]), found[1]
    # Calibration OFF. FieldFox: CORRECTION1 ON U. Anritsu: CAL:,ON (X)
    key = r"(?:correction[0-9]?|calibration|cal|(?:校准|误差修正|修正)(?:状态)?)[ :：,;\t]+"
    state, remark = "on|off|开启?|关闭?", r"(?:U|\(\w+\)|:.{0,40})?"
    if found := re.search(rf"(?im)^{key}({state}) *{remark}$", header):
        return found[1].lower().startswith(("on", "开")), found[0].strip()
    return None, ""
