"""Detect reference files that hold only noise. Dividing by one gives a plausible wrong result."""

from collections.abc import Iterable, Iterator

import numpy as np

from calbench._declare.measurands import Array
from calbench._plan.plan import Plan
from calbench._run.events import Observed
from calbench._text import Text

# A reference is the path without the device, so it is strong and changes slowly along its axis.
_WEAKEST_RATIO = 1e-3
# In noise, a third of the points are this far above both neighbours, or below both.
_SPIKE_RATIO = 2**0.5
_FEWEST_SPIKES = 3
_LEAST_SHARE_OF_SPIKES = 1 / 6

_ONLY_NOISE = Text(
    "{file}: this reference holds only noise ({why}). Check that the instrument's output is on "
    "and the whole path is connected, then measure and save it again.",
    "{file}：该参考文件中只有噪声（{why}）。请确认仪器的源输出已打开、整个通路已连接，"
    "然后重新测量并保存。",
)
_WEAK = Text("its level is about {db:.0f} dB", "电平约为 {db:.0f} dB")
_RAGGED = Text("its level jumps up and down from point to point", "电平逐点无规则跳动")


def find_noise(plan: Plan, readings: Iterable[Observed]) -> Iterator[Text]:
    """Refuse each reference that is noise. Only ratios, which have no unit, are checked."""
    for observed in readings:
        reference = plan.references.get(observed.reading)
        if reference is None or reference.unit:
            continue
        sizes = np.hypot(observed.real, observed.imaginary or 0.0)
        if (level := np.median(sizes)) < _WEAKEST_RATIO:
            with np.errstate(divide="ignore"):
                why = _WEAK.format(db=20 * np.log10(level))
            yield _ONLY_NOISE.format(file=observed.origin, why=why)
        elif _is_ragged(sizes):  # as when the instrument has divided noise by noise
            yield _ONLY_NOISE.format(file=observed.origin, why=_RAGGED)


def _is_ragged(sizes: Array) -> bool:
    inner, neighbours = sizes[1:-1], np.stack([sizes[:-2], sizes[2:]])
    peaks = inner > neighbours.max(axis=0) * _SPIKE_RATIO
    dips = inner < neighbours.min(axis=0) / _SPIKE_RATIO
    return int(np.sum(peaks | dips)) >= max(_FEWEST_SPIKES, _LEAST_SHARE_OF_SPIKES * len(inner))
