"""Why a typed number is hard to believe: in itself, or as a bound on a result."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

import numpy as np

from calbench._declare.measurands import Array
from calbench._declare.readings import Number
from calbench._evaluate.model import Model
from calbench._plan.plan import Plan
from calbench._run.events import Observed
from calbench._run.run import Run
from calbench._text import Text, with_code
from calbench._uncertainty.angles import subtract

CONFIRMED = Text(
    "Questioned, and confirmed by the operator",
    "读数可疑，已经操作员确认",
    code="reading_confirmed",
)
FAR_FROM_STANDARD = Text(
    "Far from the standard value: check the typed reading",
    "与标准值相差过大：请核对录入的读数",
    code="far_from_standard",
)
_OUT_OF_RANGE = Text(
    "{name} should be a number from {low:.10g} to {high:.10g} {unit}: check the typed reading",
    "{name}：应为（{low:.10g}～{high:.10g}）{unit} 的数值：请核对录入的读数",
    code="reading_out_of_range",
)
_TOO_MANY_DIGITS = Text(
    "More digits than the resolution of {step:f} {unit}: check the typed reading and the job",
    "位数多于分辨力 {step:f} {unit}：请核对录入的读数和任务中的分辨力",
    code="too_many_digits",
)
_NUDGE = 1e-6


def was_typed(observed: Observed) -> bool:
    """Whether a person typed it, at the bench or into a table."""
    return observed.text is not None and observed.source != "default"


def doubt_range(number: Number, observed: Observed) -> Text | None:
    """A number with a credible range is on the display's scale, so a bound is doubtful too."""
    if not (number.credible and was_typed(observed)):
        return None
    low, high = number.credible
    if observed.real and low <= observed.real[0] <= high:
        return None
    name = with_code(number.name, number.id)
    return _OUT_OF_RANGE.format(name=name, low=low, high=high, unit=number.unit)


def doubt_digits(number: Number, observed: Observed) -> Text | None:
    """A trailing zero counts: the certificate would print it."""
    if not (number.resolution and was_typed(observed)):
        return None
    step = Decimal(f"{number.resolution:.10g}")
    if _decimals(observed.text or "") <= _decimals(f"{step:f}"):
        return None
    return _TOO_MANY_DIGITS.format(step=step, unit=number.unit)


def doubt_number(number: Number, observed: Observed) -> Text | None:
    """What is wrong with this number, whatever result it enters."""
    return doubt_range(number, observed) or doubt_digits(number, observed)


def typed_readings(run: Run, readings: Iterable[str]) -> list[str]:
    """Those of the readings that a person typed, at the bench or into a table."""
    return [id for id in readings if was_typed(run.observed[id].event)]


def doubt_point(plan: Plan, run: Run, readings: Iterable[str], *, far: bool) -> list[Text]:
    """A point's notes on its typed numbers. `far`: its error is more than is credible."""
    typed = typed_readings(run, readings)
    doubts = [(FAR_FROM_STANDARD, typed)] if far and typed else []
    for id in typed:
        number = plan.readings[id]
        if isinstance(number, Number) and (doubt := doubt_number(number, run.observed[id].event)):
            doubts.append((doubt, [id]))
    standing = [doubt for doubt, ids in doubts if not run.confirmed.issuperset(ids)]
    return standing or ([CONFIRMED] if doubts else [])


def least_error(model: Model, run: Run) -> Array:
    """At each point, the least error that displays such as ">70" admit; NaN if it may be none.

    It is the error with each such reading at its bound, unless going past a bound reduces it.
    """
    if not (model.series.measurand.reference and (bounds := find_bounds(model, run))):
        return np.asarray(np.nan)
    at_bounds = dict(model.repeated)
    for name, (limit, side) in bounds.items():
        at_bounds[name] = np.where(side != 0, limit, at_bounds[name])

    def size(inputs: Mapping[str, Array]) -> Array:
        error = subtract(model.error(**inputs), 0, model.series.measurand.period)
        return np.atleast_2d(np.asarray(np.abs(error)))

    least = size(at_bounds)
    for name, (limit, side) in bounds.items():
        past = at_bounds[name] + side * _NUDGE * np.maximum(np.abs(limit), 1)
        least = np.where(size(at_bounds | {name: past}) < least, np.nan, least)
    return np.asarray(np.fmax.reduce(least, axis=0))


def find_bounds(model: Model, run: Run) -> dict[str, tuple[Array, Array]]:
    """For each input that has a bound: the limits, and the sides (+1 above, −1 below, 0 none)."""

    def bound(id: str) -> tuple[float, float]:
        observed = run.observed[id].event if id in run.observed else None
        if observed is None or observed.real or not observed.text:
            return 0, 0
        return float(observed.text.lstrip("<>=")), 1 if observed.text[0] == ">" else -1

    found = {}
    for name, rows in model.series.taps.items():
        if np.isnan(model.repeated[name]).any():
            pairs = np.array([[bound(tap.reading.id) for tap in row] for row in rows], dtype=float)
            if pairs.any():
                found[name] = pairs[..., 0], pairs[..., 1]
    return found


def _decimals(digits: str) -> int:
    return len(digits.partition(".")[2])
