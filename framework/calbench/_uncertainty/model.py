"""A formula, its inputs and its budget, checked against each other."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calbench._uncertainty.arrays import Array
from calbench._uncertainty.components import Budget, Component, Correlation, LargerOf

Formula = Callable[..., ArrayLike]
Axis = tuple[str, complex]  # an input's name, and 1 for its real part or 1j for its imaginary part


@dataclass(frozen=True, eq=False)
class Correlated:
    """Components that correlations link, by their places, with their correlation matrix."""

    members: list[int]
    matrix: Array


@dataclass(frozen=True, eq=False)
class Model:
    """A measurement model (JCGM 100, 4.1).

    shape:  that of the points.
    rivals: the places in `components` of each `larger_of`.
    """

    formula: Formula
    inputs: Mapping[str, Any]
    shape: tuple[int, ...]
    components: Sequence[Component]
    rivals: Sequence[slice]
    correlated: Sequence[Correlated]

    def __call__(self, changed: Mapping[str, Any]) -> Array:
        """The formula's value, with some inputs changed."""
        value = np.asarray(self.formula(**{**self.inputs, **changed}))
        if value.dtype.kind not in "biuf":
            raise ValueError(
                f"the formula gives {value.dtype} where real numbers are needed; "
                "of a complex number take abs(), np.angle(), .real or .imag"
            )
        return value.astype(float, copy=False)

    @cached_property
    def axes(self) -> dict[Axis, list[int]]:
        """Each part of an input that is uncertain, with the places of its components."""
        places: dict[Axis, list[int]] = {}
        for place, each in enumerate(self.components):
            if each.on is not None:
                places.setdefault((each.on, 1j if each.imaginary else 1), []).append(place)
        return places

    def shift(self, steps: Mapping[Axis, Array]) -> Array:
        """The formula's value, a step away along each of some axes."""
        changed: dict[str, Any] = {}
        for (name, direction), step in steps.items():
            changed[name] = changed.get(name, self.inputs[name]) + direction * step
        return self(changed)


def model_of(formula: Formula, inputs: Mapping[str, ArrayLike], budget: Budget) -> Model:
    """Check the budget, and raise `ValueError` for its author's mistakes."""
    components: list[Component] = []
    rivals, correlations = [], []
    for entry in budget:
        if isinstance(entry, Component):
            components.append(entry)
        elif isinstance(entry, LargerOf):
            rivals.append(slice(len(components), len(components) + len(entry.components)))
            components += entry.components
        elif isinstance(entry, Correlation):
            correlations.append(entry)
        else:
            raise ValueError(f"a budget lists components such as rectangular(...), not {entry!r}")

    arrays = {name: _as_input(given) for name, given in inputs.items()}
    numbers = [n for n, a in arrays.items() if isinstance(a, np.ndarray) and a.dtype.kind in "fc"]
    names: list[str] = []
    for component in components:
        if component.name in names:
            raise ValueError(f"two components of the budget are named {component.name!r}")
        if component.on is not None and component.on not in numbers:
            raise ValueError(
                f"component {component.name!r} is on {component.on!r}, which is not a numeric "
                f"input of the formula; those are {numbers}"
            )
        names.append(component.name)
    shape = _find_shape(arrays, components)
    return Model(formula, arrays, shape, components, rivals, _group_correlated(names, correlations))


def _as_input(given: ArrayLike) -> Any:
    array = np.asarray(given)
    if array.dtype.kind in "iufc":
        array = array.astype(complex if array.dtype.kind == "c" else float)
        # The formula is called many times: `x *= 2` in it must fail, not accumulate.
        array.setflags(write=False)
    elif not array.ndim:
        return given
    return array


def _find_shape(inputs: Mapping[str, Any], components: Sequence[Component]) -> tuple[int, ...]:
    shapes = [("input", name, getattr(given, "shape", ())) for name, given in inputs.items()]
    shapes += [("component", each.name, each.size.shape) for each in components]
    points: tuple[int, ...] = ()
    for kind, name, shape in shapes:
        if shape and shape != points:
            try:
                points = np.broadcast_shapes(points, shape) if points else shape
            except ValueError:
                raise ValueError(
                    f"{kind} {name!r} has the shape {shape}, and the points have {points}; "
                    "give one number, or one for each point"
                ) from None
    return points


def _group_correlated(names: list[str], correlations: Sequence[Correlation]) -> list[Correlated]:
    if not correlations:
        return []
    matrix = np.eye(len(names))
    pairs: list[set[int]] = []
    linked: list[set[int]] = []
    for each in correlations:
        for name in (each.name_a, each.name_b):
            if name not in names:
                raise ValueError(f"a correlation names {name!r}, but the components are {names}")
        a, b = names.index(each.name_a), names.index(each.name_b)
        if {a, b} in pairs:
            raise ValueError(f"the correlation of {names[a]!r} and {names[b]!r} is given twice")
        pairs.append({a, b})
        matrix[a, b] = matrix[b, a] = each.r
        if each.r:
            joined = {a, b}.union(*(group for group in linked if group & {a, b}))
            linked = [*(group for group in linked if not group & joined), joined]
    groups = [Correlated(m, matrix[np.ix_(m, m)]) for m in map(sorted, linked)]
    for group in groups:
        if np.linalg.eigvalsh(group.matrix)[0] < -1e-9:
            raise ValueError(
                f"the correlations among {[names[i] for i in group.members]} cannot all hold: "
                "they allow a negative variance. A pair that is not given has r = 0"
            )
    return groups
