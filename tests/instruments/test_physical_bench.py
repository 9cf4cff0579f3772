"""The imperfect analyser, kit and parts: each keeps to its own figures, and uses them up."""

import numpy as np
import pytest
import skrf

from analyser_bench import ANALYSER, NAME
from calbench import Context, Part, Scenario, Setup, Standard, chain
from calbench._uncertainty.propagation import propagate
from calbench_instruments import (
    Kit,
    Network,
    SimulatedBench,
    floor_ratio,
    loss_bound_db,
    loss_db,
    one_port,
    reflection_terms,
    stray_terms,
    two_port,
)

KIT = Kit.coaxial("kit")
ONE_PORT = one_port("osl", ANALYSER, ANALYSER["1"], KIT, clause="1")
TWO_PORT = two_port("solt", ANALYSER, (ANALYSER["1"], ANALYSER["2"]), KIT, clause="1")
DEVICE = Part("device", NAME, ["in", "out"])
LOAD = Part("load", NAME, [""])
FREQUENCIES_HZ = np.linspace(1e6, 100e6, 21)


class Bench(SimulatedBench):
    """An analyser with a two-port between its cables, worked from the front panel."""

    def __init__(self, seed=0, *, imperfect=True, physical=True, kit=None, **figures):
        roles = {
            "analyser": [Standard(id="vna", name="x", model="E5061B", figures=figures)],
            "kit": [Standard(id="kit", name="x", figures=kit or {})],
        }
        super().__init__(Context(None, roles, {}), Scenario(seed=seed, imperfect=imperfect))
        (self.add_physical_analyser if physical else self.add_analyser)(ANALYSER)
        self.analyser = self.instruments["vna"]
        self.analyser.settings |= {"start_hz": 1e6, "stop_hz": 100e6, "points": 21}
        self.analyser.settings |= {"power_dbm": 0, "if_bandwidth_hz": 100}

    def truth(self, measurand, where):
        raise NotImplementedError

    def network(self, part, frequencies_hz):
        return self.device

    def calibrate(self, calibration):
        for step, setup in calibration.steps.items():
            self.connect(setup)
            self.analyser.calibrate(calibration.method, step)
        return self

    def read(self, parameter, transmission=0, reflection=0):
        self.device = Network.two_port(DEVICE, transmission, (reflection, 0))
        self.connect(Setup(NAME, clause="1", wires=chain(ANALYSER["1"], DEVICE, ANALYSER["2"])))
        return self.analyser._trace(parameter)


@pytest.mark.parametrize("how", [{"imperfect": False}, {"physical": False}])
def test_a_bench_has_no_flaws_unless_it_is_imperfect_and_asks_for_them(how):
    bench = Bench(noise_floor_db=60, transmission_db=1, vswr=2, **how).calibrate(TWO_PORT)
    assert bench.read("S11") == pytest.approx(0, abs=2e-4)
    assert bench.read("S21", 1e-3) == pytest.approx(1e-3, rel=2e-3)


def test_the_residual_directivity_is_the_kits_load_reversed():
    bench = Bench(kit={"load_return_loss_db": 30}).calibrate(ONE_PORT)
    bench.connect(ONE_PORT.steps["load 1"])
    load = bench.seen_from({"analyser": ["1", "2"]}, FREQUENCIES_HZ)[:, 0, 0]
    assert 0.005 < abs(load).max() <= 10 ** (-30 / 20)
    assert bench.read("S11") == pytest.approx(-load, abs=4e-4)


def study_reflection(reflection, kit):
    """Over many benches: the errors of |Γ|, and the U of a lab with a kit of the usual quality."""
    benches = (Bench(seed, kit=kit).calibrate(ONE_PORT) for seed in range(60))
    errors = [abs(b.read("S11", reflection=reflection)) - abs(reflection) for b in benches]
    stated = {"directivity_db": 52, "source_match_db": 44, "reflection_tracking_db": 0.04}
    budget = reflection_terms(
        Bench(**stated).job, "analyser", 1e6, on="s11", reading=reflection, otherwise=[]
    )
    return np.abs(errors), propagate(lambda s11: abs(s11), {"s11": reflection}, budget).U


@pytest.mark.parametrize("reflection", [-0.82 + 0.08j, -0.5 + 0.5j, 0.05 + 0j, 0.5 - 0.1j])
def test_residual_terms_cover_what_a_kit_leaves_and_are_not_inflated(reflection):
    errors, expanded = study_reflection(reflection, {})
    assert np.mean(errors <= expanded) >= 0.93
    assert expanded <= 2 * np.percentile(errors, 95)


@pytest.mark.parametrize("kit", [{"load_return_loss_db": 35}, {"open_short_error": 0.03}])
def test_a_poor_kit_contradicts_the_stated_residuals(kit):
    errors, expanded = study_reflection(-0.5 + 0.5j, kit)
    assert np.mean(errors <= expanded) < 0.7


def test_the_ports_reflect_within_the_stated_vswr():
    """A thru normalisation cannot remove it: an echo of Γ₁·Γ₂ stays in a matched pad's loss."""
    errors = []
    for seed in range(30):
        bench = Bench(seed, vswr=1.5)
        bench.connect(TWO_PORT.steps["thru"])
        bench.analyser.calibrate("thru", "thru")
        errors.append(abs(bench.read("S21", 0.01) / 0.01 - 1).max())
    assert 0.025 < max(errors) < 0.2**2 + 1e-3


def test_the_receiver_is_as_far_from_linear_as_its_figure_allows():
    figure = [{"level_db": 20, "value": 0.1}, {"level_db": 60, "value": 0.4}]
    benches = [Bench(seed, transmission_db=figure).calibrate(TWO_PORT) for seed in range(20)]
    for level_db, limit_db in ((0, 0), (15, 0.1), (50, 0.4)):
        shown_db = np.array([loss_db(b.read("S21", 10 ** (-level_db / 20))) for b in benches])
        assert 0.8 * limit_db <= abs(shown_db - level_db).max() < limit_db + 0.01


def test_the_floor_is_at_the_stated_level_and_rises_as_the_source_falls():
    bench = Bench(noise_floor_db=90).calibrate(TWO_PORT)

    def floor_db():
        return loss_db(np.percentile(np.abs([bench.read("S21") for _ in range(40)]), 95))

    assert floor_db() == pytest.approx(90, abs=0.4)
    bench.analyser.settings["power_dbm"] = -20
    assert 70 < floor_db() < 77


@pytest.mark.parametrize("level_db", [60, 77, 80, 82, 85, 90, 110])
def test_near_the_floor_a_result_or_its_bound_holds_the_truth(level_db):
    benches = [Bench(seed, noise_floor_db=90).calibrate(TWO_PORT) for seed in range(40)]
    s21 = np.array([b.read("S21", 10 ** (-level_db / 20)) for b in benches for _ in range(3)])
    floor = floor_ratio(benches[0].job, "analyser", FREQUENCIES_HZ, power_dbm=0)
    budget = stray_terms("floor", NAME, floor, on="s21", signal=s21)
    result = propagate(lambda s21: loss_db(s21), {"s21": s21}, budget)
    bound_db = loss_bound_db(s21, floor)
    within = abs(result.value - level_db) <= result.U
    assert np.mean(np.where(np.isnan(bound_db), within, bound_db < level_db)) >= 0.93


def test_loads_and_pads_reflect_within_their_vswr_and_smoothly():
    benches = [Bench(seed) for seed in range(40)]
    loads = np.array([b.draw_load(LOAD, FREQUENCIES_HZ, vswr=1.5).s for b in benches])
    pads = np.array([b.draw_pad(DEVICE, FREQUENCIES_HZ, loss_db=20, vswr=1.5).s for b in benches])
    for reflections in (loads[..., 0, 0], pads[..., 0, 0], pads[..., 1, 1]):
        assert 0.18 < abs(reflections).max() <= 0.2
        assert 0 < abs(np.diff(reflections)).max() < 0.01
    assert pads[..., 1, 0] == pytest.approx(0.1)
    assert not np.allclose(pads[..., 0, 0], pads[..., 1, 1])
    assert not Bench(imperfect=False).draw_load(LOAD, FREQUENCIES_HZ, vswr=1.5).s.any()


def test_a_line_is_that_of_scikit_rf():
    line = Network.line(DEVICE, FREQUENCIES_HZ, delay_s=7e-9, loss_db=1.5, impedance_ohm=75)
    gamma = 1.5 * np.log(10) / 20 + 2j * np.pi * FREQUENCIES_HZ * 7e-9
    frequency = skrf.Frequency.from_f(FREQUENCIES_HZ, unit="Hz")
    medium = skrf.media.DefinedGammaZ0(frequency, z0_port=50, z0=75, gamma=gamma)
    assert line.s == pytest.approx(medium.line(1, "m").s)
