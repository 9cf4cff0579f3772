"""A sweep of another item, which a point uses if the run has it."""

from dataclasses import replace

import numpy as np
import pytest

import calbench as cb
from calbench.testing import ExampleLab
from thermometer import T, device_type

LEVEL = cb.Sweep("level", T("Level"), "", role="decade", quantity="level", axis="x", at=(1.0,))
RESULT = cb.Measurand(
    "result", T("Result"), "", keys=[cb.Key("x", T("X"))], budget=lambda: (),
    formula=lambda shown, level: shown + np.nan_to_num(level, nan=100),
)  # fmt: skip


def survey(job):
    yield cb.Setup(T("Survey"), clause="7", readings=[LEVEL])


def measure(job):
    shown = cb.Number("shown", T("Shown"), "")
    yield cb.Setup(T("Measure"), clause="8", readings=[shown])
    yield cb.Points(RESULT, where={"x": [1]}, inputs={"shown": shown, "level": LEVEL.if_taken()})


@pytest.mark.parametrize(
    ("items", "readings", "value"),
    [
        (["survey", "measure"], {"shown": 2, "level": 5}, 7),
        (["survey", "measure"], {"shown": 2}, 102),
        (["measure"], {"shown": 2}, 102),
    ],
)
def test_it_is_nan_unless_the_run_has_it(tmp_path, items, readings, value):
    declared = [
        cb.Item("survey", T("Survey"), clause="7", procedure=survey),
        cb.Item("measure", T("Measure"), clause="8", procedure=measure, measurands=[RESULT]),
    ]
    lab = ExampleLab(replace(device_type(tmp_path / "example"), items=declared), tmp_path / "lab")
    point = lab.evaluate(readings, items=items).point("result")
    assert (point.status, point.value, set(point.readings)) == ("measured", value, set(readings))
