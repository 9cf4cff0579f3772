"""`calbench budget`."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import calbench as cb
import needs
from benches import SMALL_AMN, Workplace, calbench
from calbench._cli import arguments as command
from calbench._evaluate.monte_carlo import check
from calbench._plan.job_validation import plan_again
from gauge import GAUGE, T

DIVISION = ["division_factor", "line=L1", "frequency_hz=30e6"]


@pytest.fixture
def asker(tmp_path, capsys, monkeypatch):
    def make(device_type, **job):
        place = Workplace(tmp_path, device_type)
        monkeypatch.setattr(command, "load_plugins", lambda: place.plugins)
        run = place.run(**job)
        return place, lambda *words: calbench(capsys, "budget", run.id, *words, "--lab", tmp_path)

    return make


def declaring(formula, inputs, budget, **more):
    """A device type with one point, whose inputs are constants."""
    result = cb.Measurand("y", T("y"), "", keys=[], formula=formula, budget=lambda: budget, **more)

    def procedure(job):
        yield cb.Setup(T("Look"), clause="1", readings=[cb.Check("check.look", T("Look"))])
        yield cb.Points(result, where={}, inputs=inputs)

    figures = GAUGE.items[0].figures
    item = cb.Item(
        "y", T("y"), clause="1", procedure=procedure, measurands=[result], figures=figures
    )
    return replace(GAUGE, items=[item])


def test_the_budget_is_that_of_table_c3_with_the_largest_part_first(asker):
    # Without a built-in attenuator, attenuator 2 does less at 30 MHz than the table allows for.
    _, ask = asker("amn", options=SMALL_AMN | {"attenuator_db": 0})
    found = ask(*DIVISION, "--json").json()
    *counted, smaller = found["budget"]
    assert (smaller["name"], smaller["counted"]) == ("attenuator_reflection", False)
    expected = {
        "adapter": 0.2 / math.sqrt(3),
        "mismatch": 8.686 * (0.3 / 2.3) * (0.2 / 2.2) / math.sqrt(2),
        "load_change": 0.1 / math.sqrt(2),
        "analyser": 0.1 / math.sqrt(3),
        "repeatability": 0.03,
        "tee": 0.05 / math.sqrt(3),
    }
    assert [line["name"] for line in counted] == list(expected)
    contributions = [line["contribution"] for line in counted]
    assert contributions == pytest.approx(list(expected.values()), rel=1e-4)
    assert found["monte_carlo"] is None
    shown = ask(*DIVISION).out
    assert shown.index("calibration adapter") < shown.index("Mismatch") < shown.index("T junction")
    assert "reported as 0.34 dB" in shown
    assert "校准适配器插入损耗" in ask(*DIVISION, "--lang", "zh").out


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ([], "impedance_magnitude, impedance_phase, division_factor"),
        (["division_factor", "line=N"], "frequency_hz=  150000, 1000000, 30000000"),
        (["divison_factor"], "Did you mean division_factor?"),
        (["division_factor", "frequency=1"], "Did you mean frequency_hz?"),
        (["division_factor", "frequency_hz=30"], "Allowed: 150000, 1000000, 30000000"),
        (["division_factor", "frequency_hz=many"], "'many' is not known"),
        ([*DIVISION, "--monte-carlo", "--trials", "10"], "10 trials are too few"),
    ],
)
def test_an_unclear_question_is_answered_with_the_choices(asker, words, said):
    ended = asker("amn", options=SMALL_AMN)[1](*words)
    assert ended.status == 1
    assert said in ended.err


def test_the_trials_follow_their_seed_and_lie_about_the_value(asker):
    _, ask = asker("amn", options=SMALL_AMN, repeats=6)
    point = ["impedance_magnitude", "line=N", "frequency_hz=1e6", "--monte-carlo", "--json"]
    first, again, other = (ask(*point, "--trials", 100_000, "--seed", n).json() for n in (1, 1, 2))
    assert first == again
    assert first["monte_carlo"]["symmetric"] != other["monte_carlo"]["symmetric"]
    assert first["monte_carlo"]["mean"] == pytest.approx(first["value"], abs=0.02 * first["uc"])
    assert first["monte_carlo"]["u"] == pytest.approx(first["uc"], rel=0.01)


@pytest.mark.parametrize(
    ("formula", "component", "said", "unsaid"),
    [
        (lambda x: x, cb.normal("x", T("x"), 1, on="x"), "interval is validated", "safe side"),
        (lambda x: x, cb.rectangular("x", T("x"), 1, on="x"), "errs on the safe side", "Review"),
        (lambda x: np.exp(x), cb.normal("x", T("x"), 0.5, on="x"), "Review this", "safe side"),
    ],
)
def test_the_outcome_says_on_which_side_the_stated_u_errs(asker, formula, component, said, unsaid):
    ended = asker(declaring(formula, {"x": 0.0}, [component]))[1]("--monte-carlo")
    assert ended.status == 0
    assert said in ended.out
    assert unsaid not in ended.out


@pytest.mark.parametrize("id", ["jcgm101-9.2.3", "jcgm101-9.2.4", "jcgm101-9.3"])
def test_a_declared_formula_gives_the_published_monte_carlo_interval(asker, id):
    cases = json.loads(needs.shared("cases/gum-examples.json").read_text(encoding="utf-8"))
    [case] = [case for case in cases if case["id"] == id]
    [expression] = case["model"].values()
    budget = [
        getattr(cb, given["dist"])(name, T(name), given.get("u") or given["half_width"], on=name)
        for name, given in case["inputs"].items()
    ]
    inputs = {name: given["value"] for name, given in case["inputs"].items()}
    formula = eval(f"lambda {', '.join(inputs)}: {expression}")
    _, ask = asker(declaring(formula, inputs, budget))
    found, published = ask("--monte-carlo", "--json").json()["monte_carlo"], case["published"]
    if "mc_interval" in published:
        ends = [float(end) for end in published["mc_interval"]]
        assert found["symmetric"] == pytest.approx(ends, rel=5e-3)
    else:
        ends = [float(end) for end in published["mc_shortest_interval"]]
        assert found["shortest"] == pytest.approx(ends, abs=0.005)
    assert found["validated"] == (id == "jcgm101-9.2.3")


def test_a_point_without_u_shows_why_and_has_no_trials(asker):
    _, ask = asker(GAUGE, options={"levels": [600]})
    point = ["pressure", "channel=A"]
    assert "beyond the table of error_kpa" in ask(*point).out
    assert "has no uncertainty" in ask(*point, "--monte-carlo").err


def test_the_stored_budget_is_shown_but_not_checked_with_a_changed_plugin(asker):
    def one(size):
        return declaring(lambda x: x, {"x": 1.0}, [cb.normal("x", T("x"), size)])

    place, ask = asker(one(0.5))
    place.plugins = place.plugins.including(one(0.6))
    assert ask("--json").json()["uc"] == 0.5
    assert "no longer gives this point's stored result" in ask("--monte-carlo").err


@pytest.mark.long
@pytest.mark.parametrize("plugin", ["amn", "aan", "cable_analyzer"])
def test_every_measurand_of_a_built_in_plugin_can_be_checked(tmp_path, plugin):
    place = Workplace(tmp_path, plugin)
    run = place.run()
    plan = plan_again(run.snapshot, place.plugins)
    for point in {point.measurand: point for point in run.points}.values():
        found = check(plan, run, point, trials=20_000, seed=0)
        # A repeatability with 9 degrees of freedom is drawn from t, which is up to 13 % wider.
        assert 0.97 < found.u / point.uc < 1.17, point.measurand
