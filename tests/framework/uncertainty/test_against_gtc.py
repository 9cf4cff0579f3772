"""GTC differentiates analytically and shares no code with the engine."""

import itertools
import math

import GTC
import numpy as np
import pytest

from calbench import Text, arcsine, correlation, normal, rectangular, triangular
from calbench._uncertainty.model import model_of
from calbench._uncertainty.propagation import first_order, propagate

T = Text("source", "来源")
KINDS = [
    (normal, float),
    (rectangular, GTC.type_b.uniform),
    (triangular, GTC.type_b.triangular),
    (arcsine, GTC.type_b.arcsine),
]
OURS = {"sqrt": np.sqrt, "lg": np.log10, "cos": np.cos, "size": abs, "angle": np.angle}
THEIRS = {
    "sqrt": GTC.sqrt, "lg": GTC.log10, "cos": GTC.cos, "size": GTC.magnitude, "angle": GTC.phase,
}  # fmt: skip
REAL = [
    lambda f, a, b, c: a + 2 * b - c,
    lambda f, a, b, c: a * b / c,
    lambda f, a, b, c: 20 * f["lg"](a / b) + f["sqrt"](c),
    lambda f, a, b, c: a**2 * f["cos"](b / (b + c)),
]
COMPLEX = [
    lambda f, a, b, c: f["size"](50 * (a + b) / (c - b)),
    lambda f, a, b, c: f["angle"](a * b / c) * 180 / math.pi,
    lambda f, a, b, c: 20 * f["lg"](f["size"](a / b)) + c.real - c.imag,
]
POINTS = 4


def random_errors(rng, x, name, imaginary):
    """Components on an input, and for each point their sum as an uncertain number."""
    components, sums = [], [GTC.constant(0)] * POINTS
    for number in range(rng.integers(1, 4)):
        make, to_u = KINDS[rng.integers(len(KINDS))]
        share, percent = 10 ** rng.uniform(-6, -0.5, POINTS), bool(rng.integers(2))
        dof = [math.inf, rng.integers(2, 30)][rng.integers(2)]
        size = 100 * share if percent else share * abs(x)
        options = {"on": name, "percent": percent, "dof": dof, "imaginary": imaginary}
        components.append(make(f"{name}{number}{imaginary}", T, size, **options))
        errors = [GTC.ureal(0, to_u(float(each)), float(dof)) for each in share * abs(x)]
        sums = [total + error for total, error in zip(sums, errors, strict=True)]
    return components, sums


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("formula", REAL + COMPLEX)
def test_random_budgets(formula, seed):
    rng = np.random.default_rng(seed)
    inputs, budget, uncertain = {}, [], {}
    for name in "abc":
        x = 10 ** rng.uniform(-3, 3, POINTS)
        if formula in COMPLEX:
            x = x * np.exp(1j * rng.uniform(-np.pi, np.pi, POINTS))
        inputs[name], uncertain[name] = x, x.tolist()
        for unit in (1, 1j) if formula in COMPLEX else (1,):
            components, errors = random_errors(rng, x, name, unit == 1j)
            budget += components
            uncertain[name] = [v + unit * e for v, e in zip(uncertain[name], errors, strict=True)]

    # GTC is of first order, and a few of these points are curved enough for the second.
    ours = first_order(model_of(lambda **x: formula(OURS, **x), inputs, budget), None, 0.95)
    theirs = [formula(THEIRS, *point) for point in zip(*uncertain.values(), strict=True)]
    assert ours.value == pytest.approx([each.x for each in theirs], rel=1e-11)
    assert ours.uc == pytest.approx([each.u for each in theirs], rel=1e-7)
    assert 1 / ours.dof == pytest.approx([1 / each.df for each in theirs], rel=1e-5, abs=1e-9)
    k = [GTC.rp.k_factor(np.floor(each.df + 1e-6), 95) for each in theirs]
    assert ours.k == pytest.approx(k, rel=1e-4)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("formula", REAL)
def test_random_correlations_beside_an_independent_component(formula, seed):
    rng = np.random.default_rng(seed)
    x, u = rng.uniform(1, 10, 3), rng.uniform(0.01, 0.1, 3)
    r = np.corrcoef(rng.normal(size=(3, 5)))
    budget = [normal(name, T, size, on=name, dof=6) for name, size in zip("abc", u, strict=True)]
    uncertain = GTC.multiple_ureal(x.tolist(), u.tolist(), 6)
    for i, j in itertools.combinations(range(3), 2):
        budget.append(correlation("abc"[i], "abc"[j], r[i, j]))
        GTC.set_correlation(float(r[i, j]), uncertain[i], uncertain[j])
    budget.append(normal("other", T, 0.1, dof=3))

    ours = propagate(lambda **x: formula(OURS, **x), dict(zip("abc", x, strict=True)), budget)
    theirs = formula(THEIRS, *uncertain) + GTC.ureal(0, 0.1, 3)
    assert (ours.uc, ours.dof) == pytest.approx((theirs.u, theirs.df), rel=1e-7)
