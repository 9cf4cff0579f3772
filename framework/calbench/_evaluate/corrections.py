"""What a series' results would be without their corrections, and what each correction adds."""

from dataclasses import dataclass

import numpy as np

from calbench._declare.measurands import Array, Certified, Correction
from calbench._evaluate.model import Model, mean_of_repeats
from calbench._plan.series import Series
from calbench._run.results import AppliedCorrection
from calbench._text import Text
from calbench._uncertainty.angles import subtract

_MEASURED = Text("measured in this run", "本次校准中测得")


@dataclass(frozen=True)
class Corrections:
    """A series' raw values and references, and its corrections point by point."""

    raw_value: list[float | None]
    raw_reference: list[float | None]
    applied: list[tuple[AppliedCorrection, ...]]


def find_corrections(model: Model) -> Corrections:
    """Apply the corrections one after another, so that they add up even in a curved formula."""
    series, count = model.series, len(model.series.where)
    if not series.correcting:
        return Corrections([None] * count, [None] * count, [()] * count)
    measurand, inputs = series.measurand, dict(model.repeated)
    names: dict[Correction, list[str]] = {}
    for name, given in series.correcting.items():
        names.setdefault(given.correction, []).append(name)
        inputs[name] = np.broadcast_to(np.asarray(given.otherwise), (1, count))

    def evaluate() -> Array:
        functions = measurand.formula, measurand.reference
        return np.array([mean_of_repeats(series, function, inputs)[0] for function in functions])

    raw = before = evaluate()
    columns = []
    for correction, own in names.items():
        inputs |= {name: model.repeated[name] for name in own}
        after = evaluate()
        columns.append(_apply(correction, series, own, subtract(after, before, measurand.period)))
        before = after
    return Corrections(_listed(raw[0]), _listed(raw[1]), list(zip(*columns, strict=True)))


def _apply(
    correction: Correction, series: Series, names: list[str], changes: Array
) -> list[AppliedCorrection]:
    inputs = [series.correcting[name] for name in names]
    sources = (each.source if isinstance(each, Certified) else _MEASURED for each in inputs)
    source = Text.join(dict.fromkeys(sources))
    ids = (each.standard for each in inputs if isinstance(each, Certified))
    standards = tuple(dict.fromkeys(filter(None, ids)))
    return [
        AppliedCorrection(
            id=correction.id,
            name=correction.name,
            source=source,
            standards=standards,
            plane=correction.plane,
            to_value=to_value,
            to_reference=to_reference,
        )
        for to_value, to_reference in zip(*map(_listed, changes), strict=True)
    ]


def _listed(numbers: Array) -> list[float | None]:
    return [number if np.isfinite(number) else None for number in numbers.tolist()]
