"""Second-order terms and the degrees of freedom of correlated components, against closed forms."""

from math import exp, hypot, isnan, sqrt

import GTC
import numpy as np
import pytest

from calbench import Text, correlation, larger_of, normal, rectangular
from calbench._uncertainty.propagation import propagate

T = Text.same("source")
U = 0.1


def on(*names, **more):
    return [normal(name, T, U, on=name, **more) for name in names]


@pytest.mark.parametrize(
    ("formula", "at", "uc"),
    [
        (lambda x, y: x**2, 0, sqrt(2) * U**2),
        (lambda x, y: x**2, 0.03, sqrt(4 * 0.03**2 * U**2 + 2 * U**4)),
        (lambda x, y: x * y, 0, U**2),
        (lambda x, y: x**2 - y**2, 0, 2 * U**2),
        (lambda x, y: 1e6 + (x + y) ** 2, 0, 2 * sqrt(2) * U**2),
        (lambda x, y: np.cos(x), 0, (1 - exp(-(U**2))) / sqrt(2)),
    ],
)
def test_a_stationary_point_keeps_its_uncertainty(formula, at, uc):
    result = propagate(formula, {"x": at, "y": 0}, on("x", "y"))
    assert result.uc == pytest.approx(uc, rel=0.01)
    assert hypot(*(line.contribution for line in result.lines(0))) == pytest.approx(result.uc)


@pytest.mark.parametrize("r", [0, 0.9])
def test_the_squared_magnitude_of_a_reflection_of_zero(r):
    budget = [normal(part, T, 0.005, on="z", imaginary=part == "y") for part in "xy"]
    result = propagate(lambda z: abs(z) ** 2, {"z": 0j}, [*budget, correlation("x", "y", r)])
    assert result.uc == pytest.approx(2 * 0.005**2 * sqrt(1 + r**2))


def test_each_point_is_judged_on_its_own():
    result = propagate(lambda x: x**2, {"x": [0, 0.1, 5, np.nan]}, on("x"))
    assert result.uc == pytest.approx([sqrt(2) * U**2, 0.2 * U, 10 * U, np.nan], nan_ok=True)
    assert result.curvature.understated.tolist() == [False, True, False, False]
    assert [len(result.lines(n)) for n in range(4)] == [2, 1, 1, 1]


def test_a_square_has_a_quarter_of_its_inputs_degrees_of_freedom():
    assert propagate(lambda x: x**2, {"x": 0}, on("x", dof=20)).dof == pytest.approx(5)


def test_a_term_that_the_plugin_supplies_is_not_added_again():
    own = normal("square", T, sqrt(2) * U**2)
    assert propagate(lambda x: x**2, {"x": 0}, [*on("x"), own]).uc == pytest.approx(own.size)


def test_a_component_that_is_not_counted_has_no_second_order():
    rivals = larger_of(normal("a", T, 1e-4), *on("x"))
    assert propagate(lambda x: x**2, {"x": 0}, [rivals]).uc == pytest.approx(1e-4)


@pytest.mark.parametrize("power", [3, 4])
def test_where_neither_order_explains_the_formula_there_is_no_u(power):
    assert isnan(propagate(lambda x: x**power, {"x": 0}, on("x")).U)


@pytest.mark.parametrize(
    ("formula", "x"),
    [(np.abs, 0), (np.abs, 0.001), (np.abs, 0.05), (lambda x: (x + 180) % 360, 179.99)],
)
def test_a_corner_or_a_jump_is_not_taken_for_a_bend(formula, x):
    assert propagate(lambda x: formula(x), {"x": x}, on("x")).uc == pytest.approx(U)


def test_errors_that_cancel_in_a_ratio_leave_nothing():
    budget = [*on("x", "y"), correlation("x", "y", 1)]
    result = propagate(lambda x, y: x / y, {"x": 5, "y": 5}, budget)
    assert result.uc == pytest.approx(0, abs=1e-8)
    assert len(result.lines(0)) == 2


def test_a_correlated_component_of_zero_takes_no_degrees_of_freedom():
    budget = [normal("a", T, 1, dof=20), normal("b", T, [0, 1], dof=3), correlation("a", "b", 0.5)]
    assert propagate(lambda: 0, {}, budget).dof == pytest.approx([20, 3])


@pytest.mark.parametrize(
    "idle",
    [
        [normal("idle", T, 0, dof=2)],
        [normal("idle", T, 1, on="unused", dof=2)],
        [larger_of(normal("idle", T, 0.1, dof=2), rectangular("c", T, sqrt(3)))],
    ],
)
def test_a_component_that_contributes_nothing_links_no_others(idle):
    budget = [normal("a", T, 1, dof=20), normal("b", T, 2, dof=5), *idle]
    budget += [correlation("a", "idle", 0.5), correlation("idle", "b", 0.5)]
    expected = GTC.ureal(0, 1, 20) + GTC.ureal(0, 2, 5)
    if hasattr(idle[0], "components"):
        expected += GTC.ureal(0, 1)
    result = propagate(lambda unused: 0, {"unused": 1}, budget)
    assert (result.uc, result.dof) == pytest.approx((expected.u, expected.df))
