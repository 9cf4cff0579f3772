from datetime import date, datetime, timedelta

import pytest

from benches import Scripted
from calbench._services.history import find_history
from calbench._services.standards import list_due_dates
from calbench._services.tracing import trace_standard
from offices import refusal

pytestmark = pytest.mark.usefixtures("unprinted")


def trace(office, standard, **more):
    found, count = office.call(trace_standard, standard, **more)
    return [(each.run, each.certificate, each.replaced_by) for each in found], count


def history(office, serial, **more):
    return office.call(find_history, serial, **more)


def add_standards(office, **dues):
    facts = 'name = "Source"\nrange = "1 MPa"\naccuracy = "±0.3 kPa"\ncertificate = "P-2"'
    text = "".join(
        f"[{id}]\n{facts}\nfigures.error_kpa = 0.3\n" + f"due = {due}\n" * bool(due)
        for id, due in dues.items()
    )
    (office.folder / "standards" / "more.toml").write_text(text, encoding="utf-8")


def test_a_standard_is_in_date_on_its_due_day_and_soon_for_sixty_days(office):
    dues = {"a": "2020-03-02", "b": "2020-03-01", "c": "2020-01-01", "d": "2019-12-31", "e": None}
    add_standards(office, **dues)
    office.clock = datetime(2020, 1, 1).astimezone
    listed = office.call(list_due_dates)
    assert [(each.standard.id, each.days_left, each.state) for each in listed[:5]] == [
        ("e", None, "undated"),
        ("d", -1, "overdue"),
        ("c", 0, "due_soon"),
        ("b", 60, "due_soon"),
        ("a", 61, "in_date"),
    ]


def test_trace_goes_by_the_day_of_calibration_and_misses_no_certificate(either):
    add_standards(either, other=date.today() + timedelta(days=9), spare=None)
    recent, first = either.certify(calibrated="2024-06-01")
    either.amend(recent, {"place": "Room 2"})
    second = either.issue(either.review(recent))
    early = either.review(either.measure(calibrated="2024-05-31"))
    left = either.review(either.measure(condition="as_left", standards={"source": "other"}))
    both = either.issue(left, as_found=early)
    draft = either.measure(calibrated="2025-01-01")
    either.run(Scripted())

    since = [(draft, None, None), (recent, second, None), (recent, first, second)]
    assert trace(either, "source-1", since=date(2024, 6, 1)) == (since, 2)
    assert trace(either, "source-1") == ([*since, (early, both, None)], 3)
    assert trace(either, "source-1", limit=1) == (since[:1], 3)
    assert trace(either, "other") == ([(left, both, None)], 1)
    assert trace(either, "spare") == ([], 0)
    assert "has no standard 'source-l'" in refusal(trace, either, "source-l")


def test_history_gives_drift_against_u_and_does_not_count_an_adjustment(either):
    either.measure({"A.50": "50.19"}, calibrated="2024-03-01")
    either.measure({"A.50": "50.01"}, calibrated="2023-03-01", condition="as_left")
    either.measure({"A.50": "50.92"}, calibrated="2023-03-01")
    either.measure({"A.50": "50.20"}, calibrated="2022-03-01")
    either.measure(device={"name": "Gauge", "serial": "G-10"})
    either.run(Scripted())

    (device,), count = history(either, " ｇ-1")
    results = device.points[1].results
    assert (count, results[0].point.where) == (4, {"channel": "A", "level": 50})
    assert [each.value for each in results] == pytest.approx([0.20, 0.92, 0.01, 0.19])
    assert [each.drift for each in results] == pytest.approx([None, 0.72, None, 0.18])
    # U = 2 √(0.3² / 3 + 0.04²) = 0.3555 kPa, reported as 0.36 kPa.
    assert [each.drift_over_U for each in results] == pytest.approx([None, 2, None, 0.5])
    (latest,), count = history(either, "G-1", limit=1)
    assert (latest.runs[0].calibrated[0], count) == (date(2024, 3, 1), 4)


def test_history_keeps_apart_two_makers_devices_and_leaves_out_a_replaced_run(office):
    _, number = office.certify()
    good = office.review(office.measure())
    office.issue(good, replaces=number, reason="A leak")
    other = office.measure(device={"name": "Gauge", "manufacturer": "Maker B", "serial": "G-1"})
    devices, _ = history(office, "G-1")
    assert [[run.id for run in device.runs] for device in devices] == [[good], [other]]
