import math
from datetime import date, timedelta

import pytest

from calbench import Text
from calbench._services.amendments import amend_run
from calbench._services.history import find_history
from calbench._services.issue_blockers import check_pair
from offices import YESTERDAY, Office, refusal

YEAR = date.today().year
LAST_WEEK = date.today() - timedelta(days=7)


def test_an_amendment_is_a_new_certificate_that_says_who_when_what_and_why(either):
    id, first = either.certify()
    issued = either.files(first)
    either.amend(id, {"device.serial": "G-7", "customer.name": "Somebody else"}, "Misread")
    either.amend(id, {"customer.name": "Example customer"}, "Wrong job")
    assert "has not been reviewed" in refusal(either.issue, id)
    second = either.issue(either.review(id))

    assert (first, second) == (f"{YEAR}-00001", f"{YEAR}-00002")
    paper = either.printed(second)
    assert (
        f"replaces No. {first}. Amended by 操作员甲 on {date.today()}: "
        "serial number: G-1 → G-7. Reason: Misread; Wrong job"
    ) in paper
    assert "Somebody else" not in paper
    assert either.files(first) == issued
    links = [(each.number, each.replaces, each.replaced_by) for each in either.certificates()]
    assert links == [(second, first, None), (first, None, second)]
    assert either.verify().problems == []


def test_new_figures_give_a_new_u_and_leave_the_readings(office):
    id = office.measure()
    before = office.load(id)
    office.edit("standards", "value = 0.3", "value = 0.45")
    told = [change.told().en for change in office.evaluate(id, present_figures=True)]
    after = office.load(id)
    assert pytest.approx(2 * math.hypot(0.45 / math.sqrt(3), 0.04)) == after.points[0].U
    assert after.observed == before.observed
    assert "Pressure evaluated anew (points: 4)" in told


def test_a_later_calibration_of_a_standard_does_not_excuse_an_overdue_one(office):
    due = f"due = {date.today() + timedelta(days=365)}"
    office.edit("standards", due, f"due = {LAST_WEEK}")
    id = office.measure(deviation_reason="Urgent")
    office.edit("standards", f"due = {LAST_WEEK}", due)
    assert "--correct-standards" in refusal(office.evaluate, id, present_figures=True)
    assert office.load(id).deviations
    office.evaluate(id, present_figures=True, correct_standards=True)
    assert office.load(id).deviations == []


def test_a_corrected_date_may_bring_a_deviation_which_needs_a_reason(office):
    office.edit("standards", f"due = {date.today() + timedelta(days=365)}", f"due = {LAST_WEEK}")
    id = office.measure(calibrated=LAST_WEEK, deviation_reason="For another cause")
    later = {"calibrated": str(YESTERDAY)}
    assert "source-1 is overdue" in refusal(office.amend, id, later)
    office.amend(id, later, deviation="Found in order since")
    assert [text.en for text in office.load(id).deviations] == [
        f"Standard source-1 is overdue: it was due on {LAST_WEEK}. Reason: Found in order since"
    ]


def test_a_decision_rule_may_be_added_afterwards(office):
    id = office.measure({"A.0": "1.20"})
    (change,) = office.amend(id, {"decision_rule": "simple_acceptance"})
    assert change.told().zh == "判定规则：— → 简单接受"
    assert [point.conformity for point in office.load(id).points[:2]] == ["fail", "pass"]


@pytest.mark.parametrize(
    ("values", "reason", "why"),
    [
        ({"device.serial": "G-2"}, " ", "Give the reason"),
        ({"device.serial": "G-1"}, "A slip", "Nothing to amend"),
        ({"device.seriel": "G-2"}, "A slip", "device.serial"),
        ({"device.serial": ""}, "A slip", "device.serial"),
        ({"environment.humidity_pct": "damp"}, "A slip", "environment.humidity_pct"),
    ],
)
def test_a_bad_amendment_changes_nothing(office, values, reason, why):
    before = office.load(office.measure())
    assert why in refusal(office.amend, before.id, values, reason)
    assert office.load(before.id).entries == before.entries


def test_what_was_measured_cannot_be_amended_and_a_name_alone_amends_nothing(office):
    id, job = office.measure(), office.job(options={"channels": ["A"]})
    act, by = (office.call, amend_run, id), office.people["operator"]
    assert "options.channels differs" in refusal(*act, job, by=by, reason="Why")
    assert "Say who" in refusal(*act, office.job(), by="操作员甲", reason="Why")


def test_a_new_run_replaces_the_certificate_of_a_bad_one(either, unprinted):
    bad, first = either.certify()
    other = either.review(either.measure(device={"name": "Gauge", "serial": "G-2"}))
    assert "another device" in refusal(either.issue, other, replaces=first, reason="A leak")
    good = either.review(either.measure())
    assert "say why" in refusal(either.issue, good, replaces=first)
    second = either.issue(good, replaces=first, reason="A leak")
    assert (either.load(bad).stage, either.load(bad).superseded) == ("superseded", {first: second})
    again = either.review(either.measure())
    assert "replaced already" in refusal(either.issue, again, replaces=first, reason="A leak")
    assert "Another run has replaced it" in refusal(either.amend, bad, {"place": "Here"})
    assert either.verify().problems == []


def test_a_certificate_shows_as_found_with_as_left_and_so_does_its_amendment(either):
    found = either.measure({"A.50": "51.73"})
    left = either.review(either.measure({"A.50": "50.11"}, condition="as_left"))
    assert f"run {found}: It has not been reviewed" in refusal(either.issue, left, as_found=found)
    first = either.issue(left, as_found=either.review(found))
    assert either.load(found).stage == "issued"
    assert "already issued" in refusal(either.issue, found)

    either.amend(found, {"environment.temperature_c": "21.5"})
    either.review(found)
    paper = either.printed(either.issue(left))
    assert f"replaces No. {first}" in paper
    assert f"in run {found}, temperature / °C: 20 → 21.5" in paper
    places = [paper.index(w) for w in (f"As found ({found}", "51.73", f"As left ({left}", "50.11")]
    assert places == sorted(places)
    assert either.verify().problems == []


@pytest.mark.parametrize(
    ("job", "why"),
    [
        ({"condition": "as_left"}, 'must say condition = "as_found"'),
        ({"device": {"name": "Gauge", "serial": "G-2"}}, "another device"),
        ({"calibrated": date.today()}, "is later than the run as left"),
        ({"decision_rule": "guard_band"}, "decision rule"),
    ],
)
def test_runs_that_do_not_belong_together_share_no_certificate(office, job, why):
    found, left = (office.review(office.measure(**j)) for j in (job, {"condition": "as_left"}))
    assert why in refusal(office.issue, left, as_found=found)


def test_the_list_of_certificates_has_each_as_it_was_printed(office, unprinted):
    def listed():
        return [(each.serial, each.customer) for each in office.certificates()]

    id = office.measure()
    office.amend(id, {"device.serial": "A1", "customer.name": "甲"})
    office.issue(office.review(id))
    office.amend(id, {"device.serial": "B2", "customer.name": "乙"})
    assert listed() == [("A1", "甲")]
    office.issue(office.review(id))
    assert listed() == [("B2", "乙"), ("A1", "甲")]


def test_a_change_to_the_lab_is_told_in_words_and_not_by_its_key(office):
    id, path = office.measure(), office.folder / "lab.toml"
    text = path.read_text(encoding="utf-8").replace("First Calibration Laboratory", "Lab A")
    path.write_text(text, encoding="utf-8")
    [change] = office.evaluate(id, present_figures=True)
    assert (change.name.en, change.name.zh) == ("lab's English name", "实验室的英文名称")


def test_present_figures_need_the_runs_standards_under_their_ids(office):
    id = office.measure()
    (standard, *_) = office.load(id).snapshot.standards
    office.edit("standards", standard, "renamed")
    said = refusal(lambda: office.evaluate(id, present_figures=True))
    assert f"used the standard {standard}, which the lab no longer has" in said


@pytest.mark.parametrize(
    ("old", "new", "why"),
    [("value = 0.2,", "value = 0.4,", "other settings"), ("EX-B01", "MY999", "number EX-B01")],
)
def test_what_went_into_the_readings_cannot_be_corrected_afterwards(tmp_path, old, new, why):
    office = Office(tmp_path, "aan")
    id = office.run(items=["impedance"]).id
    office.edit("standards", old, new)
    assert why in refusal(office.evaluate, id, present_figures=True, correct_standards=True)


def test_an_as_found_run_that_another_ousts_leaves_the_history(office):
    bad, good = (office.review(office.measure()) for _ in "12")
    left = office.review(office.measure(condition="as_left"))
    office.issue(left, as_found=bad)
    office.issue(left, as_found=good, reason="Wrong run")
    assert "Another run has replaced it" in refusal(office.issue, bad)
    [device], _ = office.call(find_history, office.load(left).snapshot.job.device.serial)
    assert [run.id for run in device.runs] == [good, left]


def test_a_pair_has_one_customer(office):
    found = office.review(office.measure(customer={"name": "Other Co", "address": "There"}))
    left = office.review(office.measure(condition="as_left"))
    assert "different customers" in refusal(office.issue, left, as_found=found)


def test_at_the_bench_as_found_comes_first_within_a_day_too(office):
    left, found = (office.run(condition=each) for each in ("as_left", "as_found"))
    assert "is later than" in Text.join(check_pair(left, found)).en


def test_a_run_from_files_takes_the_present_driver_options_which_it_never_used(office):
    id = office.measure()
    office.edit("standards", "due =", "driver.kit = 4\ndue =")
    office.edit("standards", "value = 0.3", "value = 0.4")
    changes = office.evaluate(id, present_figures=True)
    assert office.load(id).snapshot.standards["source-1"].driver == {"kit": 4}
    assert not any("driver" in change.name.en for change in changes)
