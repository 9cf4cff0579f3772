"""Certified values as inputs: estimates, budget lines and corrections, against GTC."""

import math

import GTC
import pytest

import calbench as cb
from thermometer import make_lab

approx = pytest.approx

DECADE = """values.resistance_ohm = [
    { setting_ohm = 0, value = 0.012, U = 0.002, drift = 0.001 },
    { setting_ohm = 100, value = 100.06, U = 0.01 },
    { setting_ohm = 200, value = 199.9, U = 0.03, k = 3, drift = 0.02 },
]"""
LUMPED = (
    "values.series_ohm = { value = 0.5, U = 0.02 }\nvalues.shunt_s = { value = 1e-5, U = 2e-6 }"
)
GAIN = """values.gain = [
    { pair = 12, ohm = 10, value = -1, U = 0.2, drift = 0.4 },
    { pair = "12", ohm = 30, value = 3, U = 0.6, k = 3 },
    { pair = "36", ohm = 20, value = 9, U = 0.1 },
]"""
NETWORK = 'values.network = { file = "cable.s2p", U = 0.004, drift = 0.003 }'
TOUCHSTONE = """# Hz S RI R 50
100 0.01 0 0.8 0.3 0.7 0.3 0.2 -0.1
200 0.01 0 0.8 0.3 0.7 0.3 0.2 -0.1
"""
READINGS = {"shown.0": 0.6, "shown.100": 100.7, "shown.200": 200.1, "short": 0.1}


def test_a_lab_without_values_gets_the_dial_and_its_limit(tmp_path):
    point = make_lab(tmp_path).evaluate(READINGS).point("resistance", setting_ohm=100)
    assert (point.reference, point.uc) == approx((100, math.hypot(0.001, 0.1 / math.sqrt(3))))
    assert [line.name for line in point.budget] == ["noise", "mpe"]
    assert [each.id for each in point.corrections] == ["short"]


def test_values_bring_their_estimates_and_their_lines(tmp_path):
    point = make_lab(tmp_path, DECADE, LUMPED).evaluate(READINGS).points[2]
    dial = GTC.ureal(199.9, 0.01) + GTC.ureal(0, GTC.type_b.uniform(0.02))
    zero = GTC.ureal(0.012, 0.001) + GTC.ureal(0, GTC.type_b.uniform(0.001))
    reference = 1 / (1 / (dial - zero + GTC.ureal(0.5, 0.01)) + GTC.ureal(1e-5, 1e-6))
    error = GTC.ureal(200, 0.001) - reference
    assert (point.error, point.uc) == approx((error.x, error.u), rel=1e-6)
    assert [line.name for line in point.budget] == [
        "noise", "dial.certificate", "dial.drift", "zero.certificate", "zero.drift",
        "series.certificate", "shunt.certificate",
    ]  # fmt: skip


def test_a_row_without_a_drift_has_no_line_for_it(tmp_path):
    point = make_lab(tmp_path, DECADE).evaluate(READINGS).points[1]
    assert "dial.drift" not in [line.name for line in point.budget]
    assert point.uc == approx(math.hypot(0.001, 0.005, 0.001, 0.001 / math.sqrt(3)), rel=1e-6)


def test_the_same_entry_twice_in_a_formula_has_one_error(tmp_path):
    point = make_lab(tmp_path, DECADE).evaluate(READINGS).points[0]
    assert (point.reference, point.uc) == approx((0, 0.001), abs=1e-9)


def test_the_raw_values_and_the_corrections_add_up(tmp_path):
    point = make_lab(tmp_path, DECADE, LUMPED).evaluate(READINGS).points[1]
    short, dial, leads = point.corrections
    assert (point.raw_value, point.raw_reference) == approx((100.7, 100))
    assert (short.to_value, short.to_reference, short.standards) == (approx(-0.1), 0, ())
    assert (dial.to_value, dial.to_reference) == approx((0, 0.048))
    assert leads.to_reference == approx(1 / (1 / 100.548 + 1e-5) - 100.048)
    assert (dial.source.en, dial.plane.en) == (
        "standard decade-1, certificate D-2", "the decade's terminals",
    )  # fmt: skip


def test_a_table_is_never_read_by_bands(tmp_path):
    with pytest.raises(
        cb.CalbenchError, match=r"decade-1.values.resistance_ohm .* setting_ohm = 150"
    ):
        make_lab(tmp_path, DECADE).evaluate({}, options={"settings_ohm": [100, 150]})


def test_a_plugin_may_fall_back_where_the_table_lacks_a_point(tmp_path):
    options = {"settings_ohm": [100, 150], "fall_back": True}
    found = make_lab(tmp_path, DECADE).evaluate({"shown.100": 1, "shown.150": 1}, options=options)
    assert [point.reference for point in found.points] == approx([100.048, 150])
    assert ["mpe" in [line.name for line in p.budget] for p in found.points] == [False, True]


def test_a_table_is_interpolated_along_its_declared_key_only(tmp_path):
    lab = make_lab(tmp_path, cable=GAIN)
    [point] = lab.evaluate({}, items=["gain"], options={"settings_ohm": [15]}).points
    assert (point.value, point.uc) == approx((0, math.hypot(0.125, 0.3 / math.sqrt(3))))
    assert (point.corrections, point.raw_value) == ((), None)
    with pytest.raises(cb.CalbenchError, match="never extrapolated"):
        lab.evaluate({}, items=["gain"], options={"settings_ohm": [30.001]})


def test_a_value_with_nothing_to_stand_in_for_it_is_demanded(tmp_path):
    with pytest.raises(cb.CalbenchError, match=r"cable-1\.values\.gain is missing"):
        make_lab(tmp_path).evaluate({}, items=["gain"])


def test_a_file_gives_complex_values_with_a_line_for_each_part(tmp_path):
    lab = make_lab(tmp_path, cable=NETWORK)
    (lab.folder / "standards/cable.s2p").write_text(TOUCHSTONE)
    [point] = lab.evaluate({}, items=["network"], options={"settings_ohm": [150]}).points
    u = math.hypot(0.002, 0.003 / math.sqrt(3))
    ratio = GTC.magnitude(GTC.ucomplex(0.8 + 0.3j, u) / (1 - 0.5 * GTC.ucomplex(0.2 - 0.1j, u)))
    assert (point.value, point.uc, point.raw_value) == approx((ratio.x, ratio.u, 2), rel=1e-6)
    assert point.corrections[0].source.en.endswith("file cable.s2p")
    with pytest.raises(cb.CalbenchError, match=r"cable-1\.values\.network .* outside the file"):
        lab.evaluate({}, items=["network"], options={"settings_ohm": [201]})


@pytest.mark.parametrize(
    ("stated", "said"),
    [
        ("values.series_ohms = { value = 1, U = 1 }", "Did you mean series_ohm?"),
        ("values.series_ohm = { value = 1, U = 1 }", "series_ohm needs shunt_s too"),
        (f"{LUMPED}\n{GAIN}", "in two ways"),
        (LUMPED.replace("U = 0.02", "U = 0"), "series_ohm.U: found 0; expected more than 0"),
        (LUMPED.replace("U = 0.02", "u = 0.02"), "series_ohm.U: missing"),
        (LUMPED.replace("U = 0.02", "U = 0.02, drfit = 1"), "Did you mean drift?"),
        (LUMPED.replace("value = 0.5, ", ""), "either a value or a file"),
        ("values.series_ohm = 0.5", "series_ohm.U: missing"),
        ("values.gain = { value = 1, U = 1 }", "each row needs its pair"),
        (GAIN.replace("ohm = 30", "ohm = 10"), "two rows are for the same point"),
        (GAIN.replace("ohm = 30", 'ohm = "high"'), "ohm must be a number"),
        ("values.network = { value = 1, U = 1 }", "give one file"),
        (NETWORK, "there is no file cable.s2p"),
        (NETWORK.replace("cable.s2p", "../lab.toml"), "there is no file ../lab.toml"),
    ],
)
def test_a_value_that_would_mislead_is_refused(tmp_path, stated, said):
    with pytest.raises(cb.CalbenchError) as refusal:
        make_lab(tmp_path, cable=stated).evaluate({})
    assert said in str(refusal.value)


def test_a_term_without_its_figure_is_named_in_the_plan_and_on_the_point(tmp_path):
    lab = make_lab(tmp_path)
    found = lab.evaluate(READINGS)
    [term] = found.points[0].not_evaluated
    assert "give figures.leakage_ohm for standard cable-1" in term.advice.en
    assert found._plan.not_evaluated == {"resistance": [term]}
    lab.edit("standards", "# cable", "figures.leakage_ohm = 0.3")
    point = lab.evaluate(READINGS).points[0]
    assert (point.not_evaluated, point.budget[-1].limit) == ((), 0.3)


@pytest.mark.parametrize(("setting", "verdict"), [(100, "pass"), (2000, None)])
def test_a_bound_is_rounded_outwards_and_judged_only_if_it_settles_it(tmp_path, setting, verdict):
    job = {"options": {"settings_ohm": [setting]}, "decision_rule": "guard_band"}
    [point] = make_lab(tmp_path).evaluate({f"shown.{setting}": 2110}, **job).points
    assert (point.reported.value, point.reported.U, point.U) == (">1890", None, None)
    assert (point.bound, point.conformity) == ((approx(1899), None), verdict)


def test_a_lab_adds_components_of_its_own(tmp_path):
    lab = make_lab(tmp_path)
    own = """
[[components.resistance]]
name = "温度"
name_en = "Temperature"
distribution = "triangular"
size = [{ setting_ohm = 100, value = 0.06 }]
[[components.resistance]]
name = "自热"
distribution = "normal"
k = 2
size_pct = 0.1
"""
    lab.edit("method", " }\n", " }\n" + own)
    _, point, beyond = lab.evaluate(READINGS).points
    assert point.uc == approx(math.hypot(0.001, 0.1 / 3**0.5, 0.06 / 6**0.5, 0.1006 / 2))
    assert point.budget[-2].source == cb.Text("Temperature", "温度")
    assert (beyond.U, beyond.notes[0].en) == (None, "No U: beyond the table of Temperature")
    lab.edit("method", "k = 2", "")
    with pytest.raises(cb.CalbenchError, match="give k for a normal distribution"):
        lab.evaluate(READINGS)
