import pytest

from calbench._services.accounts import change_account
from offices import refusal

pytestmark = pytest.mark.usefixtures("unprinted")


def test_a_run_is_measured_then_reviewed_then_issued_each_by_a_person_at_a_time(either):
    id = either.measure()
    stages = [either.load(id).stage, either.load(either.review(id)).stage]
    either.issue(id)
    run = either.load(id)
    assert [*stages, run.stage] == ["measured", "reviewed", "issued"]
    steps = [run.entries[0], run.review, run.certificate]
    assert [entry.by for entry in steps] == ["操作员甲", "核验员乙", "签字人丙"]
    assert steps[0].at < steps[1].at < steps[2].at


def test_each_step_needs_its_role(office):
    id = office.measure()
    assert "role reviewer" in refusal(office.review, id, by="admin")
    assert "role signatory" in refusal(office.issue, office.review(id), by="reviewer")


@pytest.mark.parametrize("spelling", ["操作员甲", "操作员 甲", "Operator"])
def test_the_operator_may_review_only_if_the_policy_says_so(office, spelling):
    id = office.measure(operator=spelling)
    assert "is its operator" in refusal(office.review, id, by="operator")
    office.edit("lab", "operator_may_review = false", "operator_may_review = true")
    assert office.load(office.review(id, by="operator")).stage == "reviewed"


def test_neither_a_new_name_nor_an_amendment_frees_the_operator(office):
    id = office.measure()
    office.call(change_account, "operator", by=office.people["admin"], name="操作员戊")
    assert "is its operator" in refusal(office.review, id, by="operator")
    office.amend(id, {"operator": "签字人丙"})
    assert "is its operator" in refusal(office.review, id, by="operator")


def test_an_operator_who_is_nobody_must_be_made_known(office):
    id = office.measure(operator="Operator A")
    assert '"Operator A" is no account' in refusal(office.review, id)
    office.call(change_account, "operator", by=office.people["admin"], aliases=["Operator A"])
    assert office.load(office.review(id)).stage == "reviewed"


def test_a_review_is_of_what_was_shown(office):
    id = office.measure()
    shown = office.load(id).content
    office.amend(id, {"device.serial": "G-2"})
    assert "changed since it was shown" in refusal(office.review, id, shown=shown)


def test_a_review_lapses_when_the_results_change_and_only_then(either):
    id = either.review(either.measure())
    assert either.evaluate(id, present_figures=True) == []
    assert either.load(id).stage == "reviewed"
    either.edit("standards", "value = 0.3", "value = 0.4")
    assert either.evaluate(id) == []
    assert either.evaluate(id, present_figures=True)
    assert either.load(id).stage == "measured"
    assert "has not been reviewed" in refusal(either.issue, id)


def test_a_questioned_reading_needs_the_reviewers_word(office):
    id = office.review(office.measure({"A.50": "502.0"}))
    assert "questioned, and nobody has confirmed them (A.50)" in refusal(office.issue, id)
    office.review(id, accept_questioned=True)
    assert office.issue(id)
