"""The AAN draft: the insertion loss of the symmetric circuit."""

import numpy as np
import pytest

PAIRS = ["1-2", "3-6", "4-5", "7-8"]


def measured(lab, db, **job):
    options = {"pairs": ["1-2"], "frequencies_mhz": [30]}
    outcome = lab.evaluate({"1-2.symmetric": 10 ** (-db / 20)}, options=options, **job)
    return outcome.point("symmetric_insertion_loss")


@pytest.mark.clause("7.2.6.3", "7.2.6.6", "A.6")
def test_each_pair_is_measured_against_its_own_thru(lab):
    readings = {"1-2.symmetric-reference": 0.08, "3-6.symmetric-reference": 0.09j}
    readings |= {"1-2.symmetric": 0.072j, "3-6.symmetric": 0.072}
    outcome = lab.evaluate(readings, options={"pairs": PAIRS[:2], "frequencies_mhz": [1]})
    found = {p.where["pair"]: p.value for p in outcome.select("symmetric_insertion_loss")}
    assert found == pytest.approx({"1-2": 0.9151, "3-6": 1.9382}, abs=1e-4)


@pytest.mark.clause("5.5")
@pytest.mark.parametrize(("db", "within"), [(-0.01, False), (0, True), (3, True), (3.01, False)])
def test_the_limits_are_0_and_3_db(lab, db, within):
    assert measured(lab, db).within_limits is within


@pytest.mark.clause("5.5")
@pytest.mark.parametrize(("db", "verdict"), [(-0.1, "fail"), (0.1, "pass"), (2.9, "fail")])
def test_a_guard_band_does_not_fail_a_small_loss(lab, db, verdict):
    point = measured(lab, db, decision_rule="guard_band")
    assert point.U > 0.1
    assert point.conformity == verdict


@pytest.mark.clause("7.2.6.5", "7.2.6.6")
@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_the_true_loss_of_every_pair_is_recovered(lab, count):
    options = {"pairs": PAIRS[:count]}
    outcome = lab.simulate(seed=5, items=["symmetric_insertion_loss"], options=options)
    assert len(outcome.points) == count * 12
    # The pairs differ by more than this, so no two can be exchanged unseen.
    assert max(abs(outcome.miss(point)) for point in outcome.points) < 0.015


@pytest.mark.clause("B.5")
def test_the_budget_has_the_four_lines_of_the_manual(lab):
    point = measured(lab, 10 * np.log10(2))
    # Γ = 1/21 for each balun, and half the power passes.
    mismatch_db = 8.685890 * np.sqrt(2 * 0.5 / 21**2 + (1.5 / 21**2) ** 2)
    assert {line.name: line.contribution for line in point.budget} == pytest.approx(
        {
            "analyser": 0.13 / np.sqrt(3),
            "mismatch": mismatch_db / np.sqrt(2),
            "reconnection": 0.05 / np.sqrt(3),
            "repeatability": 0.01,
        }
    )


@pytest.mark.clause("B.5")
@pytest.mark.parametrize("db", [0.2, 1, 3])
def test_the_mismatch_line_is_the_scatter_of_the_worst_passive_network(lab, db):
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random((3, 100_000)))
    source, load, s21 = turns[0] / 21, turns[1] / 21, 10 ** (-db / 20) * turns[2]
    s11 = 1j * np.sqrt(1 - abs(s21) ** 2) * turns[2]  # lossless and symmetric
    shown = (1 - source * load) / ((1 - source * s11) * (1 - load * s11) - source * load * s21**2)
    stated = next(line for line in measured(lab, db).budget if line.name == "mismatch")
    assert 1 <= stated.contribution / np.std(20 * np.log10(abs(shown))) * 1.005 < 1.03


@pytest.mark.clause("B.5")
def test_a_loss_that_reads_below_zero_still_has_a_u(lab):
    between_baluns_db = 8.685890 * 2 / 21**2
    variance = (0.13**2 + 0.05**2) / 3 + between_baluns_db**2 / 2 + 0.01**2
    assert measured(lab, -0.02).uc == pytest.approx(np.sqrt(variance))
