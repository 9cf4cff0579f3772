"""What a column's title, or a header's format, says that the numbers are.

A title is understood only if each of its words is known. "S11 Real(mS)" is thus passed over, and
is never taken for the real part of S11.
"""

import re
from dataclasses import dataclass

# The parts of a value. "db" and "mag" are its magnitude in decibels and as a plain ratio.
_PARTS = {
    "re": "re real r rs resistance 实部 电阻",
    "im": "im imag imaginary x xs jx reactance 虚部 电抗",
    "mag": "mag magnitude lin linear linm linmag mlin abs 幅度 线性幅度",
    "db": "db log logm logmag mlog 对数幅度",
    "deg": "ang angle deg degree degrees phase theta θ ° 相位 度",
    "rad": "rad radian radians",
    "swr": "swr vswr 驻波比",
    "re im": "ri",
}
_PART_OF = {word: parts.split() for parts, words in _PARTS.items() for word in words.split()}
_IN_OHMS = re.compile("z|impedance|ohms?|ω|rs?|resistance|j?xs?|reactance|阻抗|电阻|电抗")
_IDLE = re.compile(
    "(tr|trc|trace|ch|channel)[0-9]*|[0-9]|smith|polar|chart|formatted|data|value|u|unwrapped"
)
_PARAMETER = re.compile(
    r"(?:^|(?<![a-z0-9])|(?<=^re)|(?<=^im)|(?<=^db)|(?<=^mag)|(?<=^ang))"
    r"(s[\[(]?[0-9],?[0-9](?![0-9])|gain|reflection)"
)
# re:Trc1_S11, reTrc1_S11 and Trc1_S11[dB]: before the underscore is a name of the user's choice.
_TRACE_NAME = re.compile(
    r"^((?:re|im|mag|db|ang)(?::|(?=trc))|(?=.*\]$)|(?=trc)).*_(?=s[0-9]{2})",
)
_ARITHMETIC = re.compile(r"(?:[0-9] ?/|^-|\(-) ?s[0-9]")  # 1/S21, -S21(dB)
_LONGEST = 100
_MEMORY = re.compile(r"mem(ory|[0-9]*\[|[0-9]+_)|\bmem\b")
_FREQUENCY = re.compile(
    r"(?:freq\.?|frequency|stimulus|频率|f(?=.*hz))(?:[ _/(\[]*(?:in )?([kmg]?hz)[)\]]?)?", re.I
)
_OTHER_AXIS = re.compile(
    r"(?:time|power|distance|时间|功率)(?: ?[(\[/].*)?|stimulus ?[(\[](?:[mnu]?s|dbm)[)\]]", re.I
)


@dataclass(frozen=True)
class Label:
    """Either `parameter` or `parts` is empty where the words leave it open.

    in_ohms: the numbers are the impedance that the reflection stands for.
    gain:    the words call S21 a gain, which it is only between 50 Ω ports.
    """

    parameter: str = ""
    parts: tuple[str, ...] = ()
    in_ohms: bool = False
    gain: bool = False


def read_label(text: str) -> Label | None:
    """What a title or a format says. None if it is a memory trace or has an unknown word."""
    text = text.lower()
    if len(text) > _LONGEST or _MEMORY.search(text):
        return None
    text = _TRACE_NAME.sub(r"\1 ", text)
    text = re.sub(r"(phase ?\()[\ufffd?]+", r"\1", text)  # a degree sign in a lost encoding
    names = {re.sub(r"[\[(,]", "", name) for name in _PARAMETER.findall(text)}
    words = re.findall(r"[a-z0-9]+|[^\W_a-z0-9]+|[°\ufffd?%]", _PARAMETER.sub(" ", text))
    known = (w in _PART_OF or _IN_OHMS.fullmatch(w) or _IDLE.fullmatch(w) for w in words)
    if len(names) > 1 or not all(known) or _ARITHMETIC.search(text):
        return None
    parts = dict.fromkeys(part for word in words for part in _PART_OF.get(word, ()))
    for exact, vague in (("db", "mag"), ("rad", "deg")):  # "Magnitude (dB)", "Phase (rad)"
        if exact in parts:
            parts.pop(vague, None)
    in_ohms = any(map(_IN_OHMS.fullmatch, words))
    if in_ohms and not parts and "|z|" in text:
        parts = {"mag": None}
    name = names.pop() if names else ""
    parameter = {"gain": "S21", "reflection": "S11"}.get(name, name.upper())
    return Label(parameter, tuple(parts), in_ohms, name == "gain")


def frequency_unit(title: str) -> str | None:
    """A frequency column's unit in lower case, empty if it names none. None for other columns."""
    found = _FREQUENCY.fullmatch(title)
    return (found[1] or "").lower() if found else None


def is_axis(title: str) -> bool:
    """Whether a column with this title is what the analyser swept, be it frequency or not."""
    return bool(_FREQUENCY.fullmatch(title) or _OTHER_AXIS.fullmatch(title))
