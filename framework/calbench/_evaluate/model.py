"""A measurand's declared functions, applied to a series' inputs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from calbench._declare.context import Context
from calbench._declare.measurands import Array, Detail
from calbench._evaluate.inputs import Inputs
from calbench._plan.series import Series, arguments
from calbench._text import Text
from calbench._uncertainty.angles import subtract
from calbench._uncertainty.components import Budget, Repeated, with_observed


def call(function: Callable[..., Any], offered: Mapping[str, Any]) -> Any:
    """Call a measurand's function with the arguments that it names."""
    return function(**{name: offered[name] for name in arguments(function)})


@dataclass(frozen=True)
class Model:
    """All that propagation needs, one entry a point.

    repeated:  the inputs, a row for each repeat.
    estimates: the inputs, averaged over the repeats.
    furthest:  the largest distance of any one repeat's value from the reference.
    offered:   everything that the measurand's functions may name.
    gaps:      why the lab states no figure, and at which points.
    """

    series: Series
    repeated: Mapping[str, Array]
    estimates: Mapping[str, Array]
    value: Array
    reference: Array
    furthest: Array
    offered: Mapping[str, Any]
    budget: Budget
    gaps: list[tuple[Text, Array]]

    def error(self, **inputs: Array) -> Array:
        """The function whose uncertainty is U: the value, less the reference if there is one."""
        measurand, offered = self.series.measurand, {**self.series.places, **inputs}
        value: Array = call(measurand.formula, offered)
        return value - call(measurand.reference, offered) if measurand.reference else value

    def detail(self, detail: Detail) -> Array:
        """Like the value, the mean of each repeat's own."""
        each = np.asarray(call(detail.formula, {**self.offered, **self.repeated}))
        if each.ndim < 2 or len(each) == 1:
            return each
        measurand = self.series.measurand
        period = measurand.period if detail.unit == measurand.unit else None
        return np.asarray(each[0] + subtract(each, each[0], period).mean(axis=0))


def build(series: Series, inputs: Inputs, job: Context[Any]) -> Model:
    measurand, count = series.measurand, len(series.where)
    repeats = max((len(values) for values in inputs.values.values()), default=1)
    scatter: dict[Repeated, Array] = {}

    def mean(kind: Repeated, function: Callable[..., Any] | None) -> Array:
        # The mean of each repeat's result (JCGM 100, 4.1.4): a mean of complex readings whose
        # phase has drifted would come out too small.
        if function is None:
            return np.full(count, np.nan)
        each = np.asarray(call(function, {**series.places, **inputs.values}))
        if each.dtype.kind == "c":
            raise ValueError(f"the {kind} of {measurand.id!r} is complex; it must be real")
        if each.ndim < 2 or len(each) == 1:
            return np.full(count, each.ravel(), dtype=float)
        offsets = subtract(each, each[0], measurand.period)
        scatter[kind] = offsets.std(axis=0, ddof=1)
        return np.asarray(each[0] + offsets.mean(axis=0))

    value, reference = mean("value", measurand.formula), mean("reference", measurand.reference)
    each = np.atleast_2d(call(measurand.formula, {**series.places, **inputs.values}))
    furthest = np.abs(subtract(each, reference, measurand.period)).max(axis=0)
    estimates = {name: _estimate(values) for name, values in inputs.values.items()}
    job = replace(job, _gaps=[])
    offered: dict[str, Any] = {**series.places, **estimates}
    offered |= {"value": value, "reference": reference, "job": job, "uc": inputs.uc}
    budget = with_observed(call(measurand.budget, offered), scatter, repeats)
    return Model(
        series,
        inputs.values,
        estimates,
        value,
        reference,
        furthest,
        offered,
        budget,
        list(job._gaps),
    )


def _estimate(repeats: Array) -> Array:
    """The mean. Complex values keep their mean magnitude, however their phase has drifted."""
    mean = np.asarray(repeats.mean(axis=0) if len(repeats) > 1 else repeats[0])
    if len(repeats) == 1 or mean.dtype.kind != "c":
        return mean
    return np.asarray(np.abs(repeats).mean(axis=0) * np.exp(1j * np.angle(mean)))
