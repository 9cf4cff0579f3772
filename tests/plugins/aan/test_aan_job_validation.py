"""What the AAN demands of a job and of the lab, and what it asks of the operator."""

import pytest

from benches import Workplace, calbench
from calbench import CalbenchError
from calbench._lab.folder import Lab
from calbench._plan.job_validation import plan_job

EVERY_ITEM = ["impedance", "decoupling", "lcl", "symmetric_insertion_loss", "probe_check"]


@pytest.fixture
def bench(tmp_path):
    return Workplace(tmp_path, "aan")


def plan(bench, **job):
    return plan_job(bench.job(**job), "job.toml", Lab.open(bench.folder), bench.plugins)


def setups(bench, **job):
    """The set-up of each reading, in the order of the plan."""
    return {r.id: step.setup for step in plan(bench, **job).steps for r in step.setup.readings}


def refusal(bench, **job):
    with pytest.raises(CalbenchError) as error, bench.begin(attended=False, **job):
        pass
    return error.value.text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pairs": []}, "pairs"),
        ({"pairs": ["1-2", "3-6", "4-5", "7-8", "9-10"]}, "pairs"),
        ({"pairs": "1-2 3-6 4-5 7-8 9-10"}, "at most 4"),
        ({"pairs": ["1-2-3-6"]}, 'as in "3-6"'),
        ({"pairs": ["1,2"]}, 'as in "3-6"'),
        ({"pairs": ["1-2", "2-1"]}, "pin 1 is named twice"),
        ({"categories": ["cat7"]}, "cat6"),
        ({"categories": ["cat5", "cat5"]}, "listed twice"),
        ({"frequencies_mhz": [150000]}, "150000 MHz is outside"),
        ({"extra_frequencies_mhz": [0.149]}, "0.149 MHz is outside"),
        ({"output_vswr": 0.583}, "output_vswr"),
    ],
)
def test_a_bad_option_is_refused(bench, options, cause):
    assert cause in refusal(bench, options=options).en


@pytest.mark.parametrize(
    "pairs", [["１－２", "３－６"], ["1-2 3-6"], "１－２，３－６", "1 – 2、3——6", ["1-2;　3−6 "]]
)
def test_pairs_are_read_however_they_are_typed(bench, pairs):
    assert plan(bench, options={"pairs": pairs}).job.options.pairs == ("1-2", "3-6")


def test_added_frequencies_are_sorted_in_and_measured_once(bench):
    options = {"frequencies_mhz": [30, 0.15], "extra_frequencies_mhz": [0.57, 30]}
    assert plan(bench, options=options).readings["division"].at == (150e3, 570e3, 30e6)


@pytest.mark.parametrize("job", [{"options": {"categories": ["cat5"]}}, {"items": ["impedance"]}])
def test_a_probe_too_poor_for_category_6_serves_a_job_without_it(bench, job):
    bench.edit("standards", "2e6, value = 95 ", "2e6, value = 75 ")
    with bench.begin(attended=False, **job) as held:
        assert held.run.id


def test_the_multimeter_is_needed_for_the_probe_check_alone(bench):
    bench.edit("methods", 'multimeter = "aan-multimeter"', "")
    assert "multimeter" not in plan(bench).roles
    assert "roles.multimeter is missing" in refusal(bench, items=["probe_check"]).en


def test_the_probe_is_checked_first_under_the_same_calibration_and_reference(bench):
    options = {"categories": ["cat5"], "pairs": ["1-2"]}
    found = setups(bench, items=["lcl", "probe_check"], options=options)
    swept = [id for id, setup in found.items() if setup.calibration]
    assert swept == ["lcl-reference", "probe.residual", "probe.pi", "cat5.1-2.lcl"]
    assert {found[id].calibration.method for id in swept} == {"two-port"}


@pytest.mark.parametrize(
    ("reading", "earthed"),
    [
        ("impedance.ae-open", []),
        ("impedance.ae-short", ["common_mode_adapter.AE"]),
        ("decoupling.eut-open", []),
        ("decoupling.eut-short", ["common_mode_adapter.EUT"]),
    ],
)
def test_a_port_is_shorted_through_its_common_mode_adapter(bench, reading, earthed):
    wires = setups(bench)[reading].wires
    assert [far.part.id for near, far in wires if near.part.id == "ground_plane"] == earthed


@pytest.mark.parametrize(("categories", "fitted"), [(["cat5"], []), (["cat6", "cat3"], ["Cat 6"])])
def test_the_other_items_are_measured_with_the_first_category(bench, categories, fitted):
    found = setups(bench, options={"categories": categories})
    for id in ("impedance.ae-short", "division", "decoupling.eut-open", "7-8.symmetric"):
        assert [setting.value for setting in found[id].settings] == fitted


def test_the_work_instruction_draws_every_set_up(bench, capsys):
    bench.edit("jobs", "# items", "items")
    job, out = bench.folder / "jobs/aan.toml", bench.folder / "out"
    assert calbench(capsys, "plan", job, "--lab", bench.folder, "--out", out).status == 0
    wired = [step for step in plan(bench, items=EVERY_ITEM).walk if step.setup.wires]
    assert (out / "instructions.html").read_text(encoding="utf-8").count("<svg") == len(wired)
