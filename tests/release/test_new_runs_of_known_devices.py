"""New runs of the AAN and the cable analyzer in a lab of release 1.0.0, from files.

`known_devices_1_0_0.json` has the value, the reference and U that 1.0.0 gave for the same files.
"""

import json
from pathlib import Path

import numpy as np
import pytest
import tomlkit

import known_benches as known

THEN = Path(__file__).with_name("known_devices_1_0_0.json")
CABLE = {"frequencies_mhz": [100], "resistances_ohm": [5, 540], "attenuations_db": [20, 70]}
JOBS = {
    "aan": ("aan", {"categories": ["cat6"], "pairs": ["1-2"], "frequencies_mhz": [0.15, 2, 30]}),
    "remote": ("cable_analyzer", CABLE),
    "main": ("cable_analyzer", CABLE | {"method": "main"}),
}


def edit(path, changes):
    stated = tomlkit.parse(Path(path).read_text(encoding="utf-8")).unwrap()
    for table, entries in changes.items():
        stated[table] |= entries
    Path(path).write_text(tomlkit.dumps(stated), encoding="utf-8")


def run(command, job, **options):
    plugin, usual = JOBS[job]
    edit(path := f"jobs/{plugin}.toml", {"options": usual | options})
    plan = json.loads(command("plan", path, "--json"))
    known.write_folder(Path("readings"), plan, getattr(known, plugin))
    command("run", path, "--readings", "readings", "--out", "out")
    return json.loads(Path("out/results.json").read_bytes())["points"]


def name(point):
    return " ".join(map(str, [point["measurand"], *point["where"].values()]))


@pytest.mark.parametrize(
    ("job", "lacking"),
    [
        ("aan", {"noise_floor_db"}),
        ("remote", {"noise_floor_db", "isolation_db", "pair_difference_db"}),
        ("main", {"noise_floor_db", "isolation_db", "pair_difference_db"}),
    ],
)
def test_without_values_the_results_stay_and_no_u_is_smaller(command, job, lacking):
    points, then = run(command, job), json.loads(THEN.read_bytes())[job]
    assert [name(point) for point in points] == list(then)
    for point in points:
        value, reference, U = then[name(point)]
        assert (point["value"], point["reference"]) == pytest.approx((value, reference), abs=1e-6)
        assert point["U"] > U - 1e-6, name(point)
        assert not point["corrections"]
    named = {term["key"] for point in points for term in point["not_evaluated"]}
    assert named == {f"figures.{figure}" for figure in lacking}


def flat(value, **keys):
    return [{**keys, "frequency_hz": hz, "value": value, "U": 0.02} for hz in (0.1e6, 1e9)]


def assert_corrected(points, measurand, field, true, ids, within=1e-6):
    chosen = [point for point in points if point["measurand"] == measurand]
    assert chosen
    for point in chosen:
        expected = true(**point["where"]) if callable(true) else true
        assert point[field] == pytest.approx(expected, abs=within), name(point)
        assert [each["id"] for each in point["corrections"]] == ids
        added = sum(each[f"to_{field}"] for each in point["corrections"])
        assert point[f"raw_{field}"] + added == pytest.approx(point[field])


def test_the_aans_corrections_give_back_the_known_network(command):
    load = {"resistance_ohm": flat(known.LOAD_OHM.real), "reactance_ohm": flat(known.LOAD_OHM.imag)}
    adapter = {"resistance_ohm": flat(known.ADAPTER_OHM)}
    values = {"aan-load": {"values": load}, "aan-adapter-150-50": {"values": adapter}}
    edit("standards/aan.toml", values)
    points, z = run(command, "aan", subtract_residual=True), known.BRANCH_OHM + 50
    factor_db, ae_db = (
        -20 * np.log10(abs(s21(100))) for s21 in (known.division, known.from_ae_port)
    )
    assert_corrected(points, "impedance_magnitude", "value", abs(z), ["load"])
    assert_corrected(points, "impedance_phase", "value", np.angle(z, deg=True), ["load"])
    assert_corrected(points, "division_factor", "value", factor_db, ["adapter_150_50"], 1e-4)
    assert_corrected(points, "lcl", "value", known.LCL_DB, ["probe_residual"])
    # The AE port's impedance is not measured: 0.058 dB at most stays of the adapter's 2 Ω.
    assert_corrected(points, "decoupling", "value", ae_db - factor_db, ["adapter_150_50"], 0.058)


def certify_the_cable_bench():
    def by_pair(value):
        return [row for pair in known.BALUN_DB for row in flat(value(pair), pair=pair)]

    decade = [{"setting_ohm": s, "value": r, "U": 0.01} for s, r in known.DECADE_OHM.items()]
    steps = [row for s, db in known.ATTENUATOR_DB.items() for row in flat(db, setting_db=s)]
    values = {
        "cable-decade": {"resistance_ohm": decade},
        "cable-attenuator": {"attenuation_db": steps},
        "cable-jumper": {
            "delay_ns": {"value": known.JUMPER_NS, "U": 0.02},
            "loss_db": flat(known.JUMPER_DB),
        },
        "cable-balun-1": {"pair_loss_db": by_pair(known.BALUN_DB.get)},
        "cable-rj45-kit": {
            "load_resistance_ohm": by_pair(lambda _: known.KIT_LOAD_OHM.real),
            "load_reactance_ohm": by_pair(lambda _: known.KIT_LOAD_OHM.imag),
        },
    }
    edit("standards/cable_analyzer.toml", {id: {"values": each} for id, each in values.items()})


def test_the_cable_analyzers_corrections_give_back_the_known_artefacts(command):
    certify_the_cable_bench()
    points, ohms = run(command, "remote", subtract_leakage=True), known.DECADE_OHM
    for measurand, true, correction in [
        ("loop_resistance", lambda pair, setting_ohm: ohms[setting_ohm] - ohms[0], "decade"),
        ("propagation_delay", lambda artefact: known.metres(artefact) * 4.85, "jumper"),
        ("insertion_loss", known.LOSS_DB, "jumper"),
        ("next", known.NEXT_DB, "leakage"),
        ("acr_f", known.ACR_F_DB, "balun_pairs"),
        ("return_loss", known.RETURN_LOSS_DB, "load"),
    ]:
        assert_corrected(points, measurand, "reference", true, [correction])


def test_a_setting_at_the_end_of_a_range_is_in_it_whatever_its_certified_value(command):
    certify_the_cable_bench()
    points, steps = run(command, "main"), {20: 19.9, 70: 70.4}
    assert_corrected(
        points, "next", "reference", lambda **at: steps[at["setting_db"]], ["attenuator"]
    )
    dialled = [point for point in points if {"setting_db", "setting_ohm"} & set(point["where"])]
    assert len(dialled) == 20
    assert not [name(point) for point in dialled if "range" in (point["note"] or "")]
