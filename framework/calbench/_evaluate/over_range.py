"""What a display such as ">70" says of an indication."""

from dataclasses import replace

import numpy as np

from calbench._declare.measurands import Array
from calbench._evaluate.doubts import find_bounds
from calbench._evaluate.inputs import Inputs
from calbench._evaluate.model import Model, mean_of_repeats
from calbench._run.run import Run

# How far past a bound the formula is tried, in multiples of the bound.
_STEPS = (1e-6, 1, 1e3)


def put_at_bounds(inputs: Inputs, model: Model, run: Run) -> tuple[Inputs, Array] | None:
    """The inputs with each such display at its bound, and the side on which each true value lies.

    A side is +1 for above and -1 for below. It is 0 where that is not known.
    """
    series, measurand = model.series, model.series.measurand
    if not (measurand.as_read and (bounds := find_bounds(model, run))):
        return None
    values = dict(inputs.values)
    for name, (limit, side) in bounds.items():
        values[name] = np.where(side != 0, limit, values[name])
    at_bounds, _ = mean_of_repeats(series, measurand.formula, values)
    reference, _ = mean_of_repeats(series, measurand.reference, inputs.values)
    moves = []
    for name, (limit, side) in bounds.items():
        for direction, step in ((each, step) for each in (1, -1) for step in _STEPS):
            past = values[name] + (side == direction) * side * step * np.maximum(np.abs(limit), 1)
            moved, _ = mean_of_repeats(series, measurand.formula, values | {name: past})
            moves.append(np.sign(moved - at_bounds))
    # Bounds that pull both ways cancel, and so does a formula that turns back.
    sides = np.nan_to_num(np.sign(np.max(moves, axis=0) + np.min(moves, axis=0)))
    if measurand.reference:  # a standard that is over range says nothing of the indication
        sides = np.where(np.isfinite(reference), sides, 0)
    trial = replace(
        inputs,
        status=["measured" if each == "over_range" else each for each in inputs.status],
        notes=[[] for _ in inputs.notes],
        values=values,
    )
    return trial, sides
