"""Searching, the work lists, drift between visits, and the recall list."""

from datetime import date
from io import BytesIO

import pytest
from openpyxl import load_workbook

from benches import Scripted
from calbench._services import acts
from calbench._services.finding import list_work, read_period, search_runs
from calbench._services.history import find_history, warn_of_split
from calbench._services.tracing import export_trace, trace_standard
from offices import refusal

pytestmark = pytest.mark.usefixtures("unprinted")


def search(office, words="", **filters):
    return [run.id for run in office.call(search_runs, words, **filters)]


def work(office, login=""):
    return {each.task: [run.id for run in each.runs] for each in office.call(list_work, login)}


def customer(name):
    return {"name": name, "address": "1 Test Road"}


def device(maker, serial="G-1"):
    return {"name": "Gauge", "manufacturer": maker, "serial": serial}


def follow(office, **more):
    """The history of the point at 50 kPa. U = 2 √(0.3² / 3 + 0.04²), reported as 0.36 kPa."""
    (history,), _ = office.call(find_history, "G-1", **more)
    return history.points[1]


def test_a_search_ignores_case_width_and_accents_and_needs_every_word(either):
    south = either.measure(customer=customer("南方（深圳）电子"), order="WT-0042")
    north = either.measure(
        customer=customer("Müller Straße"), device=device("Rohde & Schwarz"), operator="李四"
    )
    for words, found in {
        "南方(深圳)": [south],
        "ｗｔ—0042": [south],
        "MÜLLER": [north],
        "muller STRASSE": [north],
        "schwarz\u3000李四": [north],
        "gauge": [north, south],
        "schwarz 南方": [],
        "%": [],
        "G_1": [],
    }.items():
        assert search(either, words) == found, words


def test_a_number_that_is_no_longer_in_force_finds_its_run_and_so_does_its_customer(either):
    id, first = either.certify(customer=customer("Old name"))
    either.amend(id, {"customer.name": "New name"})
    second = either.issue(either.review(id))
    either.call(acts.void_certificate, second, by=either.people["signatory"], reason="Lost")
    either.measure()
    assert search(either, first) == search(either, second) == search(either, "old name") == [id]
    [run] = either.call(search_runs, state="void")
    states = [(each.number, each.replaced_by, each.void) for each in run.certificates]
    assert states == [(second, None, True), (first, second, False)]
    assert not either.verify().problems


def test_filters_go_by_state_type_and_the_day_of_calibration(either):
    june, _ = either.certify(calibrated="2024-06-01")
    may = either.measure(calibrated="2024-05-31")
    assert search(either, state="issued") == search(either, since=date(2024, 6, 1)) == [june]
    assert search(either, state="complete") == search(either, until=date(2024, 5, 31)) == [may]
    assert search(either, since=date(2024, 1, 1)) == [june, may]
    assert search(either, plugin=either.id, limit=1, offset=1) == [june]
    assert "not a state" in refusal(search, either, state="isued")
    assert "not a device type" in refusal(search, either, plugin="guage")
    assert "before the first" in refusal(read_period, "2024-06-01", "2024-05-31")


def test_each_person_has_the_work_that_they_may_do(either):
    either.certify(calibrated="2020-01-01")
    either.run(Scripted())  # a simulation is never reviewed
    own, returned = either.measure(), either.measure()
    other = either.measure(operator="核验员乙")
    amended = either.measure(operator="签字人丙")
    either.amend(amended, {"place": "Room 2"})
    reviewed = either.review(either.measure())
    either.call(acts.return_run, returned, by=either.people["reviewer"], reason="Check A, 50")

    assert work(either, "operator") == {"returned": [returned], "review": [other]}
    assert work(either, "Reviewer") == {"review": [amended, own]}
    assert work(either, "signatory") == {"issue": [reviewed]}
    assert work(either, "admin") == {}
    everybody = {"returned": [returned], "review": [amended, other, own], "issue": [reviewed]}
    assert work(either) == everybody
    back, to_review, _ = either.call(list_work, limit=1)
    assert back.returns[returned].event.reason == "Check A, 50"
    assert (back.has_more, to_review.has_more) == (False, True)
    assert "no account 'nobody'" in refusal(work, either, "nobody")


@pytest.mark.parametrize("repeat", ["50.74", "50.20", "51.00"])
def test_an_unreviewed_repeat_does_not_hide_or_replace_the_years_drift(office, repeat):
    office.certify({"A.50": "50.20"}, calibrated="2023-03-01")
    office.certify({"A.50": "50.74"}, calibrated="2024-03-01")
    office.measure({"A.50": repeat}, calibrated="2024-03-02")
    for limit in (None, 1):
        cells = follow(office, limit=limit).describe_drift()
        assert cells == ["0.36", "+0.54", "1.50 !", "2023-03-01", ""]
    office.measure({"A.50": "50.70"}, calibrated="2025-03-01")
    assert follow(office).describe_drift()[1:4] == ["-0.04", "0.11", "2024-03-01"]


@pytest.mark.parametrize(
    ("shown", "total"),
    [
        (["50.00", "50.15", "50.30", "50.45"], 0.45),
        (["50.00", "50.60", "50.40", "50.20"], -0.40),
        (["50.00", "50.30", "50.20", "50.45"], None),
        (["50.00", "50.50", "50.501"], None),
        (["50.00", "50.12", "50.24", "50.36"], None),
    ],
)
def test_steps_within_u_that_go_one_way_are_added_up(office, shown, total):
    for year, value in enumerate(shown, 2020):
        office.measure({"A.50": value}, calibrated=f"{year}-03-01")
    point = follow(office)
    assert point.last.drift_over_U < 1
    assert (point.steady_drift, point.needs_attention) == (total, total is not None)


def test_two_spellings_of_a_maker_are_pointed_out_and_can_be_merged(either):
    either.measure({"A.50": "50.20"}, device=device("R&S"), calibrated="2023-03-01")
    either.measure({"A.50": "50.30"}, device=device("r & s"), calibrated="2024-03-01")
    assert either.call(warn_of_split, "G-1") is None
    either.measure({"A.50": "50.84"}, device=device("Rohde & Schwarz"))
    assert "R&S; Rohde & Schwarz" in either.call(warn_of_split, "G-1").en
    assert follow(either, merge=True).last.drift == pytest.approx(0.54)


def test_the_recall_list_has_what_each_certificate_prints_and_its_text_stays_text(either):
    id, first = either.certify(
        customer=customer("=1+1"), device=device("", "0012"), calibrated="2024-06-01"
    )
    either.amend(id, {"customer.name": "Right name"})
    second = either.issue(either.review(id))
    either.measure(calibrated="2024-06-02")
    then = either.load(id).snapshot.standards["source-1"]
    either.edit("standards", f'"{then.certificate}"', '"NEW-1"')

    day = {"since": date(2024, 6, 1), "until": date(2024, 6, 1)}
    uses, count = either.call(trace_standard, "source-1", **day)
    printed = [(use.certificate, use.customer) for use in uses]
    assert (printed, count) == ([(second, "Right name"), (first, "=1+1")], 1)
    cited = {(use.standard_serial, use.standard_certificate) for use in uses}
    assert cited == {(then.serial, then.certificate)}
    _, content = either.call(export_trace, "source-1", **day)
    cells = [cell for row in load_workbook(BytesIO(content)).active for cell in row]
    assert [cell.data_type for cell in cells if cell.value in ("=1+1", "0012")] == ["s"] * 3
