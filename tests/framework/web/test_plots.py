"""A plot shows each number where its axes say that it is."""

import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calbench import Text
from calbench._web.plots import Mark, plot

NAME = Text.same("")


def plotted(points, scale):
    marks = [Mark(x, y, U, guides, False, "", NAME) for x, y, U, guides in points]
    return plot(NAME, NAME, NAME, [(NAME, marks)], scale)


def value_at(drawn, y):
    places, labels = zip(*reversed(drawn.y_ticks), strict=True)
    return np.interp(y, places, [float(label.replace("−", "-")) for label in labels])


def corners(path):
    return [(float(x), float(y)) for x, y in re.findall(r"[ML]([\d.]+) ([\d.]+)", path)]


def test_values_uncertainties_nominals_and_limits_are_read_off_the_axes():
    drawn = plotted(
        [(x, y, 2, (y - 1, y - 9, y + 5)) for x, y in ((0.1, -20), (100, 40))], "logarithmic"
    )
    dots = drawn.curves[0][1]
    heights = [value_at(drawn, y) for dot in dots for y in (dot.bottom, dot.y, dot.top)]
    assert heights == pytest.approx([-22, -20, -18, 38, 40, 42], abs=0.05)
    guides = [value_at(drawn, y) for _, y in corners(drawn.nominal + drawn.limits)]
    assert guides == pytest.approx([-21, 39, -29, 31, -15, 45], abs=0.05)
    assert [label.en for _, label in drawn.x_ticks] == ["0.1", "1", "10", "100"]
    evenly = np.linspace(dots[0].x, dots[1].x, 4)
    assert [x for x, _ in drawn.x_ticks] == pytest.approx(evenly, abs=0.1)


def test_no_limit_is_drawn_across_a_point_that_has_none():
    drawn = plotted(
        [(x, 0, 1, (None, None, high)) for x, high in ((1, 3), (2, None), (3, 4))], "linear"
    )
    assert (drawn.limits.count("M"), drawn.limits.count("L"), drawn.nominal) == (2, 0, "")


SIZES = st.floats(-1e12, 1e12)


@given(st.lists(st.tuples(st.floats(1e-6, 1e12), SIZES, SIZES.map(abs)), min_size=1), st.booleans())
def test_everything_is_inside_the_frame_and_no_two_labels_are_alike(points, logarithmic):
    drawn = plotted([(*p, (None,) * 3) for p in points], "logarithmic" if logarithmic else "linear")
    left, right, top, bottom = drawn.frame
    for dot in drawn.curves[0][1]:
        assert math.isfinite(dot.x)
        assert left <= dot.x <= right
        assert top <= dot.top <= dot.y <= dot.bottom <= bottom
    assert len({label for _, label in drawn.y_ticks}) == len(drawn.y_ticks) > 1
