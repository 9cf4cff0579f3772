"""Whether an analyser can do a job. Ranges depend on options, so the instrument itself is asked."""

import math
from collections.abc import Collection, Mapping

from calbench import CalbenchError, Link, Text
from calbench_instruments._drivers.grid import Segment, segments
from calbench_instruments._drivers.stimulus import Stimulus, same_frequency

_FREQUENCY = Text("a frequency of {number} Hz", "频率 {number} Hz")
_POINTS = Text("{number} points in one sweep", "单次扫描 {number} 个点")
_SEGMENTS = Text("{number} sweep segments", "{number} 个扫描分段")
_LEVELS = (
    Text("a source level of {number} ({header})", "源电平 {number}（{header}）"),
    Text("a bandwidth setting of {number} ({header})", "带宽设定值 {number}（{header}）"),
)
_BEYOND = Text(
    "Standard {name} ({model}) cannot do this job, which needs {need}: the instrument gives "
    "{found:.12g}. Use another instrument, or change the job.",
    "标准器 {name}（{model}）无法完成此任务：任务需要{need}，而仪器只能给出 {found:.12g}。"
    "请改用其他仪器，或修改任务。",
)


def try_sweeps(link: Link, stimuli: Collection[Stimulus]) -> None:
    """Set the extremes of frequency and of points, and refuse what does not read back."""
    _try_value(link, "SENS1:FREQ:STAR", min(s.frequencies_hz[0] for s in stimuli), _FREQUENCY)
    _try_value(link, "SENS1:FREQ:STOP", max(s.frequencies_hz[-1] for s in stimuli), _FREQUENCY)
    _try_value(link, "SENS1:SWE:POIN", max(len(s.frequencies_hz) for s in stimuli), _POINTS)


def try_levels(link: Link, levels: Mapping[str, float]) -> None:
    """The same for a power and a bandwidth, by their headers."""
    for (header, value), need in zip(levels.items(), _LEVELS, strict=True):
        _try_value(link, header, value, need)


def segment_table(link: Link, stimulus: Stimulus, most: int) -> list[Segment]:
    """The stimulus's segments, if the instrument has room for them."""
    rows = segments(stimulus.frequencies_hz)
    if len(rows) > most:
        raise _out_of_range_error(link, _SEGMENTS.format(number=len(rows)), most)
    return rows


def _try_value(link: Link, header: str, value: float, need: Text) -> None:
    """Some families clamp and some refuse; either way the value does not read back."""
    link.write(f"{header} {value:.15g}")
    found = link.query_number(f"{header}?")
    close = math.isclose(found, value, rel_tol=1e-6)
    if not (same_frequency(found, value) if need is _FREQUENCY else close):
        link.errors()
        raise _out_of_range_error(link, need.format(number=f"{value:.12g}", header=header), found)
    link.check(header)


def _out_of_range_error(link: Link, need: Text, found: float) -> CalbenchError:
    text = _BEYOND.format(name=link.name, model=link.identity.model, need=need, found=found)
    return CalbenchError(text.en, text.zh)
