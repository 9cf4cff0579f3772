"""Corrections, and the terms that Appendix C leaves out. Expected values come from circuits."""

import math

import numpy as np
import pytest

from calbench import CalbenchError

MODEL = """values.shunt_pf = { value = 1, U = 0.4 }
values.series_ohm = { value = 0.02, U = 0.01 }
values.series_nh = { value = 20, U = 2 }"""
RESIDUALS = f"""figures.directivity_db = {-20 * math.log10(0.003)}
figures.source_match_db = {-20 * math.log10(0.006)}
figures.reflection_tracking_db = {20 * math.log10(1.002)}"""
NETWORKS = {0.009: ("50uH+5ohm", 5, 50e-6), 30: ("50uH", 0, 50e-6), 108: ("5uH+1ohm", 1, 5e-6)}
DB = 20 / math.log(10)


def give(lab, standard, lines):
    lab.edit("standards", f"[amn-{standard}]", f"[amn-{standard}]\n{lines}")


def give_file(lab, standard, value, name, *row, U):
    numbers = " ".join(f"{complex(s).real:.15g} {complex(s).imag:.15g}" for s in row[1:])
    (lab.folder / "standards" / name).write_text(f"# MHz S RI R 50\n{row[0]} {numbers}\n", "ascii")
    give(lab, standard, f'values.{value} = {{ file = "{name}", U = {U} }}')


def give_pad(lab, mhz, reflection=0.13):
    give_file(lab, "attenuator-2", "input_reflection", "pad.s1p", mhz, reflection, U=0.006)


def evaluate(lab, mhz, z, ratio=1.0, more=(), items=("impedance", "division_factor"), **options):
    """The magnitude, the phase and the division factor."""
    readings = {"L1.division": complex(ratio), **dict(more)}
    readings |= {} if z is None else {"L1.impedance": complex(z)}
    options |= {"networks": [NETWORKS[mhz][0]], "lines": ["L1"], "frequencies_mhz": [mhz]}
    return lab.evaluate(readings, items=list(items), options=options).points


def share(point, *prefixes):
    """The U of the lines whose names begin so."""
    lines = [line for line in point.budget if line.name.startswith(prefixes) and line.counted]
    return 2 * math.hypot(*(line.contribution for line in lines))


def left_out(point):
    return {(term.standard, term.key) for term in point.not_evaluated}


def parallel(*ohms):
    return 1 / sum(1 / each for each in ohms)


def ideal(mhz):
    _, ohms, henries = NETWORKS[mhz]
    return parallel(50, ohms + 2j * np.pi * mhz * 1e6 * henries)


def jig(mhz):
    """The impedances of 1 pF across the connector, and of 0.02 Ω and 20 nH in series."""
    jw = 2j * np.pi * mhz * 1e6
    return 1 / (jw * 1e-12), 0.02 + jw * 20e-9


def through_jig(mhz, z):
    shunt, series = jig(mhz)
    return parallel(shunt, series + z)


def reflection(z):
    return (z - 50) / (z + 50)


def bench(mhz, pad=0.0, *, built_in_db=10, arm=0.0, load=0.0, source=0.0, farads=0.25e-6):
    """Figures 2, 3a and 3b as ladders: the impedance, S21 against the thru, and the truth in dB."""
    jw, k = 2j * np.pi * mhz * 1e6, 10 ** (built_in_db / 20) + 1e-12
    side, leg = 50 * (k - 1) / (k + 1), 100 * k / (k * k - 1)
    pad_ohm, load_ohm, source_ohm = (50 * (1 + r) / (1 - r) for r in (pad, load, source))

    def network(output_ohm):
        middle = parallel(leg, side + output_ohm)
        branch = 1 / (jw * farads) + side + middle
        return parallel(5 + jw * 50e-6, branch), middle / branch * output_ohm / (side + output_ohm)

    def volts(on_port_2, z):
        node = parallel(arm + on_port_2, arm + z)
        at_node = node / (node + arm + source_ohm)
        return at_node * on_port_2 / (arm + on_port_2), at_node * z / (arm + z)

    in_3a, (in_3b, gain) = network(load_ohm)[0], network(pad_ohm)
    ratio = volts(load_ohm, in_3b)[1] * gain / volts(pad_ohm, in_3a)[0]
    return in_3a, ratio, DB * math.log(abs(network(50)[1]))


# MHz; then each with the adapter's share of U: magnitude, phase, and the correction of F.
ADAPTER = [
    (0.009, (5.2150, 0.009), (26.545, 0.05), (0.0306, 0.015)),
    (30, (49.9993, 0.031), (0.304, 0.48), (0.0315, 0.003)),
    (108, (49.9944, 0.38), (0.844, 1.7), (0.3443, 0.032)),
]


@pytest.mark.parametrize(("mhz", "magnitude", "phase", "factor"), ADAPTER)
def test_the_adapters_model_is_taken_out(lab, mhz, magnitude, phase, factor):
    give(lab, "adapter", MODEL)
    seen = through_jig(mhz, ideal(mhz))
    points = evaluate(lab, mhz, seen)
    for point, (value, expanded) in zip(points, (magnitude, phase, factor), strict=True):
        assert point.value == pytest.approx(value, abs=5e-4)
        assert share(point, "shunt_", "series_") == pytest.approx(expanded, rel=0.04, abs=5e-4)
        assert share(point, "adapter") == 0
        assert "socket" in point.corrections[0].plane.en
    raw = [abs(seen), np.angle(seen, deg=True), 0]
    assert [point.raw_value for point in points] == pytest.approx(raw, abs=1e-9)


@pytest.mark.parametrize(("mhz", "magnitude", "phase", "factor"), ADAPTER)
def test_the_adapters_file_is_taken_out(lab, mhz, magnitude, phase, factor):
    shunt, series = jig(mhz)
    s11, s22 = reflection(through_jig(mhz, 50)), reflection(series + parallel(shunt, 50))
    s21 = (1 + s11) * 50 / (series + 50)
    give_file(lab, "adapter", "network", "jig.s2p", mhz, s11, s21, s21, s22, U=0.002)
    points = evaluate(lab, mhz, through_jig(mhz, ideal(mhz)))
    assert [p.value for p in points] == pytest.approx([magnitude[0], phase[0], factor[0]], abs=5e-4)
    assert all(share(point, "adapter_s") > 0 for point in points)


def with_pins(lab, mhz):
    pins = {"adapter.open": jig(mhz)[0], "adapter.short": through_jig(mhz, 0)}
    more = {id: reflection(z) for id, z in pins.items()}
    return evaluate(lab, mhz, through_jig(mhz, ideal(mhz)), more=more, adapter_open_short=True)


@pytest.mark.parametrize("mhz", NETWORKS)
def test_an_open_and_a_short_outrank_the_values_and_their_asymmetry_is_budgeted(lab, mhz):
    give(lab, "adapter", MODEL)
    magnitude, phase, _ = with_pins(lab, mhz)
    zo, zs, zm = jig(mhz)[0], through_jig(mhz, 0), through_jig(mhz, ideal(mhz))
    z = zo * (zm - zs) / (zo - zm)
    assert [magnitude.value, phase.value] == pytest.approx([abs(z), np.angle(z, deg=True)])
    # This jig has all its capacitance on one side. What that leaves is the term's u.
    missed = abs(magnitude.value - abs(ideal(mhz)))
    assert share(magnitude, "adapter_asym") == pytest.approx(2 * missed, 0.02, 1e-6)
    assert left_out(phase) == {("amn-adapter", f"figures.max_{n}") for n in ("open_pf", "short_nh")}


def test_the_open_and_the_short_are_not_perfect(lab):
    give(lab, "adapter", "figures.max_open_pf = 0.1\nfigures.max_short_nh = 1")
    phase, per_second = with_pins(lab, 30)[1], 2 / 3**0.5 * 360 * 30e6
    assert share(phase, "adapter_max_short") == pytest.approx(per_second * 1e-9 / 50, rel=0.03)
    assert share(phase, "adapter_max_open") == pytest.approx(per_second * 1e-13 * 50, rel=0.03)


@pytest.mark.parametrize("mhz", [0.009, 30])
def test_a_poor_source_match_spoils_the_open_and_the_short_and_u_holds_that(lab, mhz):
    give(lab, "analyser", "figures.directivity_db = 60\nfigures.source_match_db = 34")
    give(lab, "analyser", "figures.reflection_tracking_db = 0.01")
    random = np.random.default_rng(0)
    delta, tau, mu = (
        radius * np.sqrt(random.random(4000)) * np.exp(2j * np.pi * random.random(4000))
        for radius in (0.001, 0.00115, 0.02)
    )

    def read(z):
        shown = delta + (1 + tau) * reflection(z) / (1 - mu * reflection(z))
        return 50 * (1 + shown) / (1 - shown)

    zo, zs, zm = (read(z) for z in (jig(mhz)[0], through_jig(mhz, 0), through_jig(mhz, ideal(mhz))))
    z = zo * (zm - zs) / (zo - zm)
    magnitude, phase, _ = with_pins(lab, mhz)
    for point, results in ((magnitude, abs(z)), (phase, np.angle(z, deg=True))):
        assert share(point, "pins_match") == pytest.approx(2 * results.std(), rel=0.05)


def doubts(points):
    return [[note.code for note in point.notes] for point in points]


def test_an_adapter_that_cannot_be_right_is_noted_on_each_point(lab):
    assert doubts(with_pins(lab, 30)) == [[]] * 3
    doubted = [["adapter_doubtful"]] * 3
    exchanged = {"adapter.open": reflection(jig(30)[1]), "adapter.short": reflection(jig(30)[0])}
    assert doubts(evaluate(lab, 30, 50, more=exchanged, adapter_open_short=True)) == doubted
    # 20 lg|1 + jωL/100 Ω| reaches 0.4 dB at 165 nH.
    give(lab, "adapter", MODEL.replace("value = 20,", "value = 160,"))
    assert doubts(evaluate(lab, 30, 50)) == [[]] * 3
    lab.edit("standards", "value = 160,", "value = 175,")
    assert doubts(evaluate(lab, 30, 50)) == doubted


@pytest.mark.parametrize(("found", "notes"), [(0.13, []), (0.316, ["attenuator_doubtful"])])
def test_an_attenuator_that_reflects_more_than_its_vswr_is_noted(lab, found, notes):
    give_pad(lab, 30, found)
    assert doubts(evaluate(lab, 30, 50)) == [[], [], notes]


def test_henries_are_not_taken_for_nanohenries(lab):
    give(lab, "adapter", MODEL.replace("value = 20, U = 2 ", "value = 20e-9, U = 2e-9 "))
    with pytest.raises(CalbenchError, match=r"amn-adapter\.values\.series_nh = 2e-08 .* in nH"):
        evaluate(lab, 30, 50)


def test_the_impedance_alone_does_not_use_the_t(lab):
    give(lab, "tee", "values.series_ohm = { value = 0.1, U = 0.01 }")
    give(lab, "tee", 'values.series_nh = { value = 5, U = 1 }\nstatus = "retired"')
    options = {"networks": ["50uH"], "lines": ["L1"], "frequencies_mhz": [30]}
    assert lab.simulate(items=["impedance"], options=options).points
    with pytest.raises(CalbenchError, match="amn-tee"):
        lab.simulate(items=["division_factor"], options=options)


def test_a_short_file_is_refused_with_the_span_of_the_whole_job(lab):
    give_file(lab, "adapter", "network", "jig.s2p", 1, 0.01j, 0.99, 0.99, 0.01j, U=0.002)
    with pytest.raises(CalbenchError, match="covers 9 kHz to 30 MHz"):
        lab.evaluate({}, items=["impedance"])


def test_the_meters_error_in_the_short_enters_the_division_factor(lab):
    assert ("amn-analyser", "figures.directivity_db") in left_out(with_pins(lab, 0.009)[2])
    give(lab, "analyser", RESIDUALS)
    # 0.003 at a short is 25 Ω × 0.003 in series with the network.
    expected = DB * 25 * 0.003 / abs(ideal(0.009))
    assert share(with_pins(lab, 0.009)[2], "directivity") == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("items", [["impedance", "division_factor"], ["division_factor"]])
def test_a_simulated_open_and_short_take_the_adapter_out(example_lab, items):
    options = {"lines": ["L1"], "frequencies_mhz": [0.15, 30], "adapter_open_short": True}
    outcome = example_lab("amn").simulate(items=items, options=options)
    assert all(abs(outcome.miss(point)) < point.U / 4 for point in outcome.points)


def test_a_lab_that_knows_nothing_of_its_circuits_is_told(lab):
    _, phase, factor = evaluate(lab, 108, through_jig(108, ideal(108)))
    assert left_out(phase) == {("amn-adapter", "values.series_nh")}
    assert left_out(factor) == left_out(phase) | {
        ("amn-tee", "values.series_nh"),
        ("amn-analyser", "figures.noise_floor_db"),
    }


def test_limits_of_the_adapter_give_a_u_that_holds(lab):
    give(lab, "adapter", "figures.max_series_nh = 20")
    assert len(left_out(evaluate(lab, 108, 50)[1])) == 2
    give(lab, "adapter", "figures.max_shunt_pf = 1\nfigures.max_series_ohm = 0.02")
    _, phase, _ = evaluate(lab, 108, through_jig(108, ideal(108)))
    assert (left_out(phase), 13 < phase.value - 0.844 < phase.U < 20) == (set(), True)
    for name, ohms in (("series_nh", jig(108)[1].imag), ("shunt_pf", 50**2 / abs(jig(108)[0]))):
        found = share(evaluate(lab, 108, 50)[1], f"adapter_max_{name}")
        assert found == pytest.approx(2 / 3**0.5 * math.degrees(ohms / 50), rel=0.01)
    found = share(evaluate(lab, 108, 50)[0], "adapter_max_series_ohm")
    assert found == pytest.approx(2 / 3**0.5 * 0.02)


def test_the_arms_of_the_t_are_taken_out(lab):
    give(lab, "tee", "values.series_ohm = { value = 0.1, U = 0.01 }")
    give(lab, "tee", "values.series_nh = { value = 5, U = 1 }")
    give_pad(lab, 108, 0.1j)
    z, ratio, truth = bench(108, 0.1j, arm=0.1 + 2j * np.pi * 108e6 * 5e-9)
    assert evaluate(lab, 108, z, ratio)[2].value == pytest.approx(truth, abs=1e-6)


def test_limits_of_the_t_are_budgeted(lab):
    give(lab, "tee", "figures.max_series_ohm = 0.01\nfigures.max_series_nh = 3")
    moved = DB * math.log(abs(bench(0.009, arm=0.01)[1] / bench(0.009)[1]))
    found = share(evaluate(lab, 0.009, bench(0.009)[0])[2], "tee_max")
    assert found == pytest.approx(2 / 3**0.5 * abs(moved), rel=0.01)


@pytest.mark.parametrize(
    ("mhz", "error", "expanded"), [(0.009, 0.9169, 0.041), (30, 0.3309, 0.015)]
)
def test_attenuator_2s_reflection_is_taken_out(lab, mhz, error, expanded):
    give_pad(lab, mhz)
    z, ratio, truth = bench(mhz, 0.13)
    point = evaluate(lab, mhz, z, ratio)[2]
    assert point.value == pytest.approx(truth, abs=1e-6)
    assert point.raw_value - point.value == pytest.approx(error, abs=5e-5)
    assert share(point, "pad.") == pytest.approx(expanded, abs=5e-4)


def test_without_a_built_in_attenuator_the_output_reflects_too(lab):
    give_pad(lab, 0.009, 0.05 - 0.1j)
    z, ratio, truth = bench(0.009, 0.05 - 0.1j, built_in_db=0, farads=0.47e-6)
    point = evaluate(lab, 0.009, z, ratio, attenuator_db=0, coupling_uf=0.47)[2]
    assert point.value == pytest.approx(truth, abs=1e-4)


@pytest.mark.parametrize(("mhz", "expanded"), [(0.009, 1.386), (30, 0.479)])
def test_attenuator_2s_vswr_is_budgeted_otherwise(lab, mhz, expanded):
    point = evaluate(lab, mhz, bench(mhz)[0])[2]
    # Those figures are for |Γ| = 0.13, and a VSWR of 1.3 is 0.1304.
    assert share(point, "attenuator_reflection") == pytest.approx(expanded * 3 / 2.99, rel=2e-3)


def test_that_term_follows_the_measured_impedance_and_else_the_nominal(lab):
    healthy, shorted = (evaluate(lab, 30, z)[2] for z in (ideal(30), 3))
    assert (2 * healthy.U < shorted.U, healthy.notes) == (True, ())
    [alone] = evaluate(lab, 30, None, items=["division_factor"])
    assert pytest.approx(healthy.U) == alone.U
    assert [note.code for note in alone.notes] == ["nominal_impedance"]


def test_a_correction_is_less_certain_without_the_impedance(lab):
    give(lab, "adapter", MODEL)
    [alone] = evaluate(lab, 108, None, items=["division_factor"])
    measured = evaluate(lab, 108, through_jig(108, ideal(108)))[2]
    assert alone.value == pytest.approx(0.3443, abs=1e-4)
    # A phase error θ moves the correction by about 8.686 dB × θ × ωL/50 Ω: 0.47 and 0.08 dB.
    assert share(alone, "impedance") == pytest.approx(2 / 3**0.5 * 0.47, rel=0.15)
    assert share(measured, "impedance") == pytest.approx(2 / 3**0.5 * 0.08, rel=0.15)


def slope(mhz, name, at, step, **rest):
    """How far the reading moves from the truth, in dB for a unit of one of the bench's elements."""
    errors = []
    for value in (at, at + step):
        _, ratio, truth = bench(mhz, **rest | {name: value})
        errors.append(DB * math.log(abs(ratio)) - truth)
    return abs((errors[1] - errors[0]) / step)


@pytest.mark.parametrize(
    ("line", "element", "at", "radius"),
    [
        ("load", "load", 0, 0.02 / 2.02),
        ("source", "source", 0, 3 / 23),
        ("port", "pad", 0.13, 1 / 110),
    ],
)
def test_other_reflections_remain_after_that_correction(lab, line, element, at, radius):
    give_pad(lab, 30)
    slopes = (slope(30, element, at, step, pad=0.13) for step in (1e-6, 1e-6j))
    point = evaluate(lab, 30, bench(30)[0])[2]
    assert share(point, line) == pytest.approx(radius * math.hypot(*slopes), rel=0.05)


def test_the_networks_output_is_not_known_exactly(lab):
    give_pad(lab, 0.009, 0.1)
    point = evaluate(lab, 0.009, bench(0.009)[0])[2]
    assert share(point, "output") == pytest.approx(DB * 0.1 * 0.05, rel=0.02)
    per_db = slope(0.009, "built_in_db", 10, 1e-5, pad=0.1)
    assert share(point, "built_in") == pytest.approx(2 / 3**0.5 * 0.5 * per_db, rel=0.05)
    # The circuit's impedance moves with its capacitor, and the measured one does not.
    per_share = slope(0.009, "farads", 0.25e-6, 1e-12, pad=0.1) * 0.25e-6
    assert share(point, "coupling") == pytest.approx(2 / 3**0.5 * 0.5 * per_share, rel=0.5)


@pytest.mark.parametrize(
    ("z", "percent", "degrees"),
    [
        (ideal(0.009), 3.081, 1.765),
        (parallel(50, 1 + 1.5j * np.pi), 3.643, 2.087),
        (50, 0.6, 0.344),
    ],
)
def test_residual_errors_take_the_place_of_the_flat_figures(lab, z, percent, degrees):
    give(lab, "analyser", RESIDUALS)
    magnitude, phase, _ = evaluate(lab, 30, z)
    meter = "analyser", "directivity", "source_match", "reflection_tracking"
    assert 100 * share(magnitude, *meter) / abs(z) == pytest.approx(percent, abs=1e-3)
    assert share(phase, *meter) == pytest.approx(degrees, abs=1e-3)


def test_residual_errors_end_with_the_meters_range(lab):
    give(lab, "analyser", RESIDUALS)
    assert [point.U for point in evaluate(lab, 30, 61)[:2]] == [None, None]


def test_the_loads_effect_follows_from_its_vswr_unless_the_lab_states_it(lab):
    lab.edit("standards", "figures.magnitude_pct = 2\nfigures.phase_deg = 1.2\n", "")
    magnitude, phase, _ = evaluate(lab, 30, 50)
    moved = 2 / 3**0.5 * abs(bench(30, load=0.02 / 2.02)[0] - bench(30)[0])
    assert share(magnitude, "load") == pytest.approx(moved, rel=0.01)
    assert share(phase, "load") == pytest.approx(math.degrees(moved / 50), rel=0.01)


def test_the_floor_counts_the_source_power_the_attenuators_and_the_t(lab):
    give(lab, "analyser", "figures.noise_floor_db = 90")
    floor = 10 ** ((-90 + 10 + 20) / 20) * 1.5  # a T into 50 Ω passes two thirds
    assert share(evaluate(lab, 30, 50, 0.1)[2], "noise_floor") == pytest.approx(
        2 * DB * floor / 0.1 / 2**0.5, rel=1e-3
    )
    broken = evaluate(lab, 30, 50, floor)[2]
    assert (broken.U, broken.reported.value[:5]) == (None, "<-50.")


def lines(point):
    return {line.name for line in point.budget if line.counted and line.contribution}


def both_parts(names):
    return {f"{name}_{part}" for name in names.split() for part in ("real", "imaginary")}


def lopsided(lab, **options):
    """The three points of a bench on which no real or imaginary part has a sensitivity of 0."""
    pins = {"adapter.open": 0.9 - 0.1j, "adapter.short": -0.9 + 0.1j} if options else {}
    return evaluate(lab, 30, 30 + 20j, 0.2 + 0.2j, more=pins, **options)


def test_each_limit_has_its_line_in_each_budget_that_it_bears_on(lab):
    before = [lines(point) for point in lopsided(lab)]
    give(lab, "analyser", f"{RESIDUALS}\nfigures.noise_floor_db = 90")
    give(lab, "adapter", "figures.max_shunt_pf = 1\nfigures.max_series_nh = 20")
    give(lab, "adapter", "figures.max_series_ohm = 0.02")
    give(lab, "tee", "figures.max_series_ohm = 0.01\nfigures.max_series_nh = 3")
    magnitude, phase, factor = (
        lines(p) - old for p, old in zip(lopsided(lab), before, strict=True)
    )
    series = {"adapter_max_series_ohm", "adapter_max_series_nh"}
    meter = both_parts("directivity source_match reflection_tracking")
    assert magnitude == phase == series | meter | {"adapter_max_shunt_pf"}
    tee = {"tee_max_series_ohm", "tee_max_series_nh"}
    assert factor >= series | tee | both_parts("noise_floor")


def test_what_the_corrections_leave_has_its_lines_in_each_budget(lab):
    give(lab, "analyser", RESIDUALS)
    give(lab, "adapter", "figures.max_open_pf = 0.1\nfigures.max_short_nh = 1")
    give_pad(lab, 30, 0.05 + 0.1j)
    magnitude, phase, factor = map(lines, lopsided(lab, adapter_open_short=True))
    pins = {"adapter_asymmetry", "adapter_max_open_pf", "adapter_max_short_nh"}
    assert magnitude & phase >= pins | both_parts("pins_match")
    meter = both_parts("directivity source_match reflection_tracking")
    swap = both_parts("load port source output") | {"built_in", "coupling"}
    assert factor >= pins | meter | swap | both_parts("impedance")


def test_the_uncertainty_of_the_ts_arms_follows_the_circuit(lab):
    per_nh, arm = 2j * np.pi * 108e6 * 1e-9, 0.1 + 2j * np.pi * 108e6 * 5e-9
    give(lab, "tee", "values.series_ohm = { value = 0.1, U = 0.01 }")
    give(lab, "tee", "values.series_nh = { value = 5, U = 1 }")
    point = evaluate(lab, 108, bench(108)[0])[2]
    for line, step in (("tee_ohm", 0.01), ("tee_nh", per_nh)):
        expected = abs(step) * slope(108, "arm", arm, 1e-5 * step)
        assert share(point, line) == pytest.approx(expected, rel=0.01)


def test_the_uncertainty_of_the_adapters_file_is_that_of_each_part(lab):
    give_file(lab, "adapter", "network", "jig.s2p", 30, 1e-4j, 0.9999, 0.9999, 1e-4j, U=0.002)
    magnitude = evaluate(lab, 30, 25)[0]
    # dΓ = dS11 + Γ·(dS21 + dS12) + Γ²·dS22, and dZ = 100 Ω × dΓ / (1 − Γ)².
    for name, power in (("s11", 0), ("s21", 1), ("s12", 1), ("s22", 2)):
        expected = 0.002 / 3**power * 100 / (4 / 3) ** 2
        assert share(magnitude, f"adapter_{name}") == pytest.approx(expected, rel=0.01)
