"""From readings to points, on a made-up gauge and against closed forms."""

import statistics
from dataclasses import replace
from datetime import timedelta
from math import hypot, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gauge
from benches import SMALL_AMN, Scripted, Workplace, without_values
from calbench import Number, Points, Setup, Standard
from calbench._declare.standards import look_up
from calbench._execute.prompts import Connect
from calbench._plugins.registry import installed
from calbench._store.journal import now
from calbench.testing import ExampleLab

ONE = {"options": {"channels": ["A"], "levels": [50]}}
UC = hypot(0.3 / sqrt(3), 0.04)


@pytest.fixture
def lab(tmp_path):
    return ExampleLab(gauge.GAUGE, tmp_path)


def append(path, text):
    path.write_text(path.read_text(encoding="utf-8") + text, encoding="utf-8")


def test_a_point(lab):
    point = lab.evaluate({"A.50": "51.10"}, **ONE).point("pressure")
    assert (point.value, point.reference, point.limits) == (51.1, 50, (49, 51))
    assert (point.error, point.uc, point.U) == pytest.approx((1.1, UC, 2 * UC))
    assert (point.within_limits, point.conformity) == (False, None)
    assert (point.reported.value, point.reported.U, point.reported.error) == (
        "51.10",
        "0.36",
        "1.10",
    )


def test_a_result_enters_another_with_its_uncertainty(lab):
    point = lab.evaluate({"A.50": 51, "tare": "2.000"}, **ONE).point("net")
    assert (point.value, point.uc) == pytest.approx((100, 2 * UC))
    assert point.details == {"tare": "2.000"}
    assert set(point.readings) == {"A.50", "tare"}


def test_beyond_the_standards_table_there_is_a_value_and_no_u(lab):
    outcome = lab.evaluate({"A.500": 500, "A.501": 501}, options={"levels": [500, 501]})
    assert outcome.point("pressure", channel="A", level=500).uc == pytest.approx(
        hypot(0.6 / sqrt(3), 0.04)
    )
    for measurand in ("pressure", "net"):
        point = outcome.point(measurand, channel="A", level=501)
        assert (point.status, point.uc, point.U, point.reported.U) == ("measured", None, None, None)
        assert "beyond the table of error_kpa of standard source-1" in point.notes[0].en


def test_a_remark_goes_only_where_it_applies(lab):
    points = lab.evaluate({"A.0": 0, "A.50": 50, "A.200": 200}).select("pressure", channel="A")
    assert [len(point.notes) for point in points] == [1, 0, 0]


def test_repeats_in_the_run_replace_the_labs_repeatability(lab):
    typed = [50.1, 50.3, 50.2, 50.5]
    ids = ["A.50", "A.50.repeat-2", "A.50.repeat-3", "A.50.repeat-4"]
    point = lab.evaluate(dict(zip(ids, typed, strict=True)), repeats=4, **ONE).point("pressure")
    assert point.value == pytest.approx(statistics.mean(typed))
    assert point.budget[1].contribution == pytest.approx(statistics.stdev(typed) / 2)
    assert (point.budget[1].dof, point.budget[1].basis.en) == (3, "from 4 repeats in this run")
    assert point.reported.value == "50.28"


def test_a_phase_that_drifts_between_repeats_changes_no_detail_and_no_band(tmp_path):
    lab = ExampleLab(installed().device_type("aan"), tmp_path)
    options = {"frequencies_mhz": [1], "categories": ["cat3"], "pairs": ["1-2"]}
    options["subtract_residual"] = False

    def lcl(*turns):
        readings = {}
        for suffix, turn in zip(("", ".repeat-2"), turns, strict=True):
            readings |= {f"lcl-reference{suffix}": 0.5 * turn, f"cat3.1-2.lcl{suffix}": 1e-3 * turn}
        return lab.evaluate(readings, items=["lcl"], repeats=2, options=options).point("lcl")

    steady, drifted = lcl(1, 1), lcl(1, np.exp(3j))
    assert drifted.details == {"reference_loss": "6.02", "insertion_loss": "60.00"}
    assert (drifted.value, drifted.U) == pytest.approx((20 * np.log10(500), steady.U))


def test_repeats_of_a_phase_on_both_sides_of_180_degrees(tmp_path):
    z = 30 * np.exp(1j * np.radians([179, -179, -177]))
    ids = ["L1.impedance", "L1.impedance.repeat-2", "L1.impedance.repeat-3"]
    options = {"networks": ["50uH"], "frequencies_mhz": [1]}
    outcome = ExampleLab(without_values(installed().device_type("amn")), tmp_path).evaluate(
        dict(zip(ids, z, strict=True)), repeats=3, options=options
    )
    phase = outcome.point("impedance_phase", line="L1")
    assert phase.value % 360 == pytest.approx(181)
    assert phase.budget[-1].contribution == pytest.approx(2 / sqrt(3))
    assert outcome.point("impedance_magnitude", line="L1").value == pytest.approx(30)


def test_the_labs_capability_raises_only_what_is_reported(lab):
    append(lab.folder / "methods/gauge.toml", "[cmc]\npressure = 0.4\n[cmc_pct]\npressure = 0.5\n")
    outcome = lab.evaluate({"A.0": 0, "A.50": 50, "A.200": 200})
    points = outcome.select("pressure", channel="A")
    assert [point.reported.U for point in points] == ["0.40", "0.40", "1.0"]
    assert pytest.approx(2 * UC) == points[1].U
    assert "CMC" in points[1].notes[0].en


def test_a_verdict_needs_a_decision_rule(lab):
    point = lab.evaluate({"A.50": 50.9}, decision_rule="four_outcomes", **ONE).point("pressure")
    assert point.conformity == "conditional_pass"


def test_a_formula_without_a_finite_value_gives_no_number(tmp_path):
    point = ExampleLab("amn", tmp_path).evaluate({"L1.division": 0j}).select("division_factor")[0]
    assert (point.status, point.value, point.U) == ("undefined", None, None)


@pytest.mark.parametrize(("minutes", "noted"), [(2, False), (90, True)])
def test_the_record_notes_a_real_gap_beyond_an_artefacts_stability(tmp_path, minutes, noted):
    artefact = replace(gauge.SOURCE, stable_for_s=3600)
    numbers = [Number(f"A.{n}", gauge.T("x"), "kPa") for n in (50, 51)]
    measurand = replace(gauge.PRESSURE, formula=lambda first, second: (first + second) / 2)

    def procedure(job):
        for n, number in enumerate(numbers):
            other = replace(gauge.DEVICE, id=f"device-{n}")
            yield Setup(
                gauge.T("x"), clause="", wires=[(artefact["out"], other["in"])], readings=[number]
            )
        inputs = dict(zip(("first", "second"), numbers, strict=True))
        yield Points(measurand, where={"level": 50}, inputs=inputs)

    item = replace(gauge.GAUGE.items[0], procedure=procedure, measurands=[measurand])
    lab = Workplace(tmp_path, replace(gauge.GAUGE, items=[item]))
    operator, start = Scripted(), now()
    lab.clock = lambda: start + timedelta(minutes=minutes * len(operator.asked(Connect)))
    [point] = lab.run(operator).points
    assert [note.en for note in point.notes] == noted * [
        "The readings on Source were 90 min apart; it is stable for 60 min"
    ]


@given(st.dictionaries(st.integers(1, 50), st.integers(0, 9), min_size=1), st.integers(0, 60))
def test_a_figure_is_that_of_the_next_higher_band_in_any_order_of_rows(table, level):
    rows = [{"level": bound, "value": value} for bound, value in table.items()]
    bands = Standard(id="x", name="x", figures={"f": rows}).figures["f"]
    higher = [bound for bound in table if bound >= level]
    np.testing.assert_equal(
        look_up(bands, {"level": level}), table[min(higher)] if higher else np.nan
    )


def test_a_figure_may_be_given_as_readings_and_survives_storing():
    standard = Standard(id="x", name="x", figures={"s": {"readings": 5 * [1, 4]}})
    assert standard.figures["s"][0].value == pytest.approx(2.5**0.5)
    assert Standard.model_validate_json(standard.model_dump_json()) == standard


@pytest.mark.parametrize(
    ("display", "questioned"),
    [(">70", True), (">=64", False), (">30", False), ("<30", True), ("<70", False)],
)
def test_an_over_range_display_that_the_standard_belies_is_questioned(lab, display, questioned):
    point = lab.evaluate({"A.50": display}, **ONE).point("pressure")  # 15 kPa is credible
    assert (point.status, point.questioned) == ("over_range", questioned)


def test_a_slip_in_one_repeat_is_questioned_though_the_mean_is_credible(lab):
    shown = {"A.50": 50} | {f"A.50.repeat-{n}": 50 for n in range(2, 11)}
    assert not lab.evaluate(shown, repeats=10, **ONE).point("pressure").questioned
    point = lab.evaluate(shown | {"A.50.repeat-4": 5}, repeats=10, **ONE).point("pressure")
    assert (point.value, point.questioned) == (pytest.approx(45.5), True)


def test_a_point_beyond_the_table_of_cmc_says_so(tmp_path):
    lab = Workplace(tmp_path)
    cmc = "[cmc]\ndivision_factor = [{ frequency_hz = 10e6, value = 0.6 }]"
    lab.edit("methods", "[figures]", f"{cmc}\n[figures]")
    *_, within, beyond = lab.run(items=["division_factor"], options=SMALL_AMN).points
    assert (within.reported.U, beyond.reported.U) == ("0.60", "0.58")
    assert ["Outside the range" in str(p.notes) for p in (within, beyond)] == [False, True]
