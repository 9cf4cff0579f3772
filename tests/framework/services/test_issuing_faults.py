"""What must not reach a certificate: repeats, other customers, wrong clocks and reused numbers."""

from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calbench._lab.number_pattern import parse
from calbench._services import acts, issue_blockers, maintenance, reading_changes
from calbench._services.review_summary import summarise_run
from calbench._store.journal import now
from offices import YESTERDAY, printed, refusal

YEAR = date.today().year
OTHER = {"name": "乙公司 Other Ltd", "address": "9 Other Road"}


def summarise(office, id):
    return office.call(summarise_run, office.load(id))


@pytest.mark.usefixtures("unprinted")
def test_one_measurement_has_one_certificate(either):
    _, number = either.certify()
    id = either.measure(again=True)
    [blocker] = summarise(either, id).blockers
    assert f"already issued, on certificate {number}" in blocker.en
    by = {"by": either.people["operator"], "reason": "A slip"}
    either.call(reading_changes.correct_reading, id, "A.50", "50.30", **by)
    assert "same files, serial and date" in refusal(either.issue, either.review(id))
    assert either.issue(id, replaces=number, reason="Again")


@pytest.mark.usefixtures("unprinted")
@pytest.mark.parametrize("key", ["device.serial", "calibrated"])
def test_a_certificate_counts_as_printed_though_its_run_is_amended(either, key):
    first, number = either.certify()
    id = either.review(either.measure(again=True))
    either.amend(first, {key: str(YESTERDAY - timedelta(days=1))})
    assert f"already issued, on certificate {number}" in refusal(either.issue, id)
    either.issue(either.review(first))
    assert either.issue(id)


@pytest.mark.usefixtures("unprinted")
def test_an_issued_measurement_is_not_issued_again_as_found(office):
    first, number = office.certify()
    twin = office.review(office.measure(again=True))
    left = office.review(office.measure(condition="as_left"))
    assert f"on certificate {number}" in refusal(office.issue, left, as_found=twin)
    assert office.issue(left, as_found=first)


@pytest.mark.usefixtures("unprinted")
def test_another_measurement_of_that_device_and_date_is_only_warned_of(office):
    _, number = office.certify()
    id, earlier = office.measure(), office.measure(calibrated=YESTERDAY - timedelta(days=1))
    warning = f"Certificate {number} of run"
    assert any(warning in each.en for each in summarise(office, id).warnings)
    assert not any(warning in each.en for each in summarise(office, earlier).warnings)
    assert office.issue(office.review(id))


@pytest.mark.usefixtures("unprinted")
def test_another_customers_certificate_is_not_replaced(office):
    _, number = office.certify()
    id = office.review(office.measure(customer=OTHER))
    assert "for another customer" in refusal(office.issue, id, replaces=number, reason="Again")


def test_only_the_record_names_the_first_customer(office):
    id, _ = office.certify(customer=OTHER)
    office.amend(id, {"customer.name": "丙公司", "customer.address": "3 Third Road"})
    files = office.files(office.issue(office.review(id)))
    certificate = printed(files["certificate.xlsx"])
    assert "customer's name; customer's address" in certificate
    for words in OTHER.values():
        assert words not in certificate + files["results.json"].decode()
        assert words in printed(files["record.xlsx"])


def test_nobody_reviews_their_own_change(office):
    by = office.people["operator"] = office.people["reviewer"]
    amended, corrected = office.measure(), office.measure()
    office.amend(amended, {"place": "Room 2"})
    office.call(reading_changes.correct_reading, corrected, "A.0", "0.3", by=by, reason="A slip")
    for id in (amended, corrected):
        assert "核验员乙 has amended or corrected it" in refusal(office.review, id)
    office.edit("lab", "operator_may_review = false", "operator_may_review = true")
    assert office.review(amended)


@pytest.mark.usefixtures("unprinted")
def test_a_clock_that_was_set_back_is_refused_and_found(office, monkeypatch):
    id = office.review(office.measure(calibrated=YESTERDAY - timedelta(days=20)))
    office.clock = lambda: now() - timedelta(days=10)
    assert "Set the clock right" in refusal(office.issue, id)
    monkeypatch.setattr(issue_blockers, "check_clock", lambda *_: [])  # as release 1.0.0 issued
    number = office.issue(id)
    [problem] = office.verify().problems
    assert f"Certificate {number} is dated" in problem.en
    office.clock = None
    office.issue(id, replaces=number, reason="The clock was wrong")
    assert office.verify().problems == []


@pytest.mark.usefixtures("unprinted")
def test_benches_clocks_may_differ_a_little(office):
    id = office.review(office.measure())
    office.clock = lambda: now() - timedelta(minutes=3)
    assert office.issue(id)
    assert office.verify().problems == []


@pytest.mark.usefixtures("unprinted")
@pytest.mark.parametrize(("last", "following"), [(f"{YEAR}-00007", 8), ("0", 2)])
def test_a_restored_lab_goes_on_from_the_last_number(office, tmp_path, last, following):
    office.certify()
    id = office.review(office.measure())
    archive, _ = office.call(maintenance.back_up_lab)
    maintenance.restore_lab(archive, tmp_path / "restored")
    office.folder = tmp_path / "restored"
    assert summarise(office, id).needs_last_number
    assert f"look like {YEAR}-00002" in refusal(office.issue, id, last_number="7")
    assert office.issue(id, last_number=last) == f"{YEAR}-{following:05}"
    assert not summarise(office, id).needs_last_number
    assert office.certify()[1] == f"{YEAR}-{following + 1:05}"
    assert office.verify().problems == []


@given(
    st.sampled_from(["{year}-{number:05}", "C({year}{month:02}){number}", "{year}{number:04}"]),
    st.integers(2000, 2099),
    st.integers(1, 12),
    st.integers(1, 10**6),
)
def test_a_number_is_parsed_back(pattern, year, month, number):
    found = parse(pattern, pattern.format(year=year, month=month, number=number))
    assert (found["year"], found["number"]) == (year, number)


def test_a_reason_excuses_only_the_shortfall_that_it_quotes(office):
    due = YESTERDAY - timedelta(days=5)
    office.edit("standards", "due = ", f"due = {due} # ")
    reasons = {f"标准器 source-1 已超期：溯源有效期至 {due}": "Checked since"}
    [deviation] = office.load(office.measure(deviations=reasons)).departures
    assert deviation.reason == "Checked since"
    office.edit("standards", 'accuracy = "±0.6 kPa"', "")
    words = refusal(office.measure, deviations=reasons)
    assert "has no accuracy" in words
    assert "overdue" not in words


def test_a_deviations_reason_can_be_amended(office):
    office.edit("standards", "due = ", "due = 2020-01-01 # ")
    id, _ = office.certify(deviation_reason="Frist")
    assert "has no deviation 2" in refusal(office.amend, id, {}, reasons={2: "x"})
    office.amend(id, {"deviation_reason": "Second"})
    assert [each.reason for each in office.load(id).departures] == ["Second"]
    office.amend(id, {}, reasons={1: "Third"})
    office.amend(id, {"place": "Room 2"})
    certificate = office.printed(office.issue(office.review(id)))
    assert "2020-01-01. Reason: Third" in certificate
    assert "Frist → Third" in certificate


def test_blockers_show_before_the_review(office):
    [blocker] = summarise(office, office.measure(calibrated=None)).blockers
    assert "gives no date of calibration" in blocker.en
    assert summarise(office, office.measure()).blockers == []


def test_amending_back_needs_no_new_number(either):
    id, number = either.certify(place="Room 1")
    either.amend(id, {"place": "Room 2", "decision_rule": "simple_acceptance"}, "Mistaken")
    either.call(acts.return_run, id, by=either.people["reviewer"], reason="No")
    either.amend(id, {"place": "Room 1"})
    assert either.load(id).stage == "measured"
    either.amend(id, {"decision_rule": ""})
    run = either.load(id)
    assert (run.stage, run.as_issued.number, run.review.by) == ("issued", number, "核验员乙")
    assert "already issued" in refusal(either.issue, id)
    assert either.verify().problems == []
    either.amend(id, {"place": "Room 3"})
    assert "Mistaken" not in either.printed(either.issue(either.review(id)))


def test_a_new_date_takes_the_standards_certificates_of_that_day(office):
    renewed, before = (YESTERDAY - timedelta(days=days) for days in (10, 20))
    earlier = f'{{ valid_from = 2020-01-01, certificate = "P-0", due = {renewed}, '
    earlier += "figures.error_kpa = 1.2 }"
    office.edit("standards", "due =", f"valid_from = {renewed}\nearlier = [{earlier}]\ndue =")
    id = office.measure()
    changes = office.amend(id, {"calibrated": str(before)})
    assert "standard source-1, certificate: P-1 → P-0" in [each.told().en for each in changes]
    run, measured_then = office.load(id), office.load(office.measure(calibrated=before))
    assert run.snapshot.standards["source-1"].certificate == "P-0"
    assert [point.U for point in run.points] == [point.U for point in measured_then.points]
    assert run.deviations == []
