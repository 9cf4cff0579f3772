"""Orders: the lab's own fields, the next device, batches, and the devices that fall due."""

import json
import random
from datetime import date, timedelta
from io import BytesIO

import pytest
from dateutil.relativedelta import relativedelta
from openpyxl import load_workbook
from sqlalchemy import event

from calbench._export.xlsx.template import BUILT_IN
from calbench._run.due import add_months
from calbench._services import acts, batches, due, lab_data, next_device, templates
from calbench._store import schema
from offices import YESTERDAY, printed, refusal

FIELDS = {
    "accessories": {"name": "随机附件", "name_en": "Accessories", "required": True},
    "remarks": {"name": "内部备注", "name_en": "Remarks", "on_certificate": False},
}
STATED = {"accessories": "=1+1 {{ lab.name }}", "remarks": "Slow to pay"}
ALWAYS = {"since": date(2000, 1, 1), "until": date(2100, 1, 1)}


def define(office, fields=FIELDS):
    edits = {("policy", "fields", id): field for id, field in fields.items()}
    office.call(lab_data.save_edits, edits, by=office.people["admin"])


def write_template(office, words):
    """The lab's own certificate, with these words and without the list of fields or due date."""
    workbook = load_workbook(BUILT_IN / "certificate.xlsx")
    for cell in (cell for sheet in workbook for row in sheet for cell in row):
        if "lab_fields." in str(cell.value) or "job.due" in str(cell.value):
            cell.value = None
    workbook.worksheets[0]["A6"] = words
    (office.folder / "templates").mkdir(exist_ok=True)
    workbook.save(office.folder / "templates" / "certificate.xlsx")


def device(serial, model="G-1"):
    return {"name": "Gauge", "model": model, "serial": serial}


def certify(office, serial, model="G-1", **job):
    """Each run has readings of its own, or it would be one measurement issued twice."""
    shown = {"A.50": f"{50.2 + len(office.certificates()) / 100:.2f}"}
    return office.certify(shown, device=device(serial, model), **job)


def list_due(office, **asked):
    return office.call(due.list_due_devices, **ALWAYS | asked).devices


def test_the_order_and_the_fields_are_printed_as_text_where_they_belong(office):
    define(office)
    _, number = office.certify(order="WT-007", fields=STATED)
    files = office.files(number)
    certificate, record = printed(files["certificate.xlsx"]), printed(files["record.xlsx"])
    for text in (certificate, record):
        assert "Order No. | WT-007" in text
        assert "随机附件  Accessories | =1+1 {{ lab.name }}" in text
    assert "Slow to pay" in record
    assert "Slow to pay" not in certificate
    cells = (c for s in load_workbook(BytesIO(files["certificate.xlsx"])) for r in s for c in r)
    assert {cell.data_type for cell in cells if cell.value == STATED["accessories"]} == {"s"}
    results = json.loads(files["results.json"])
    assert results["order"] == "WT-007"
    assert {id: each["value"] for id, each in results["fields"].items()} == STATED


def test_a_job_without_them_prints_no_empty_rows(office):
    text = office.printed(office.certify()[1])
    assert not any(words in text for words in ("Order No.", "Further information", "Next due"))


def test_a_template_names_one_field_but_cannot_put_the_records_on_the_certificate(office):
    define(office)
    write_template(office, "<{{ lab_field.accessories }}|{{ lab_field.remarks }}>")
    _, number = office.certify(fields=STATED | {"accessories": "A cable"})
    assert "<A cable|—>" in office.printed(number)


def test_a_template_that_would_leave_out_what_was_asked_for_stops_the_issue(office):
    define(office)
    write_template(office, "{{ lab_field.accesories }}")
    (problem,) = templates.find_template_problems(office.lab, office.plugins, office.id)
    assert "Did you mean {{ lab_field.accessories }}" in problem.en
    write_template(office, "")
    said = refusal(office.certify, fields=STATED, print_due_date=True)
    assert "{{ job.due? }}" in said
    assert "{{ lab_field.accessories? }}" in said
    assert "remarks" not in said


def test_an_unknown_or_missing_field_is_refused(office):
    define(office)
    misspelt = refusal(office.measure, fields={"accesories": "A cable"})
    assert "fields.accesories" in misspelt
    assert "Did you mean" in misspelt
    assert "the lab requires this field (Accessories)" in refusal(office.measure)
    with office.begin() as practice:  # a simulation needs none
        assert practice.run.snapshot.simulated


def test_a_definition_needs_a_name_and_a_plain_id(office):
    assert "small letters" in refusal(define, office, {"A b": {"name": "附件"}})
    assert "name" in refusal(define, office, {"parts": {"required": True}})


def test_fields_are_amended_and_the_records_own_stay_off_the_new_certificate(office):
    define(office)
    id, _ = office.certify(fields=STATED)
    define(office, {"adjusted": {"name": "调整内容", "name_en": "Adjusted", "required": True}})
    assert "requires" in refusal(office.amend, id, {"fields.accessories": ""})
    assert "is not known" in refusal(office.amend, id, {"fields.colour": "red"})
    office.amend(id, {"fields.remarks": "Paid at last"})
    assert office.load(id).stage == "measured"
    (change,) = office.amend(id, {"fields.adjusted": "The zero"})
    assert (change.name.en, change.before, change.after) == ("Adjusted", "", "The zero")
    text = office.printed(office.issue(office.review(id)))
    assert "调整内容  Adjusted | The zero" in text
    assert "Slow to pay" not in text
    assert "Paid at last" not in text
    assert not office.verify().problems


def test_evaluating_with_present_figures_keeps_the_runs_own_definitions(office):
    define(office)
    id = office.measure(fields=STATED)
    define(office, {"accessories": None})
    assert office.evaluate(id, present_figures=True) == []
    assert "随机附件  Accessories" in office.printed(office.issue(office.review(id)))


def test_the_next_device_has_the_order_and_nothing_of_the_first_device_or_day(office):
    define(office)
    own = {"condition": "as_left", "received": YESTERDAY, "sampling": "One of ten"}
    id = office.measure(order="WT-7", interval_months=24, fields=STATED, **own)
    first = office.load(id)
    assert "environment" in refusal(next_device.make_next_job, first, {"device.serial": "2"})
    today = {"environment.temperature_c": "21", "environment.humidity_pct": "40"}
    job = next_device.make_next_job(first, today | {"device.serial": "2", "operator": "乙"})
    assert (job.order, job.interval_months) == ("WT-7", 24)
    assert job.customer == first.snapshot.job.customer
    assert (job.device.serial, job.device.model) == ("2", first.snapshot.job.device.model)
    assert (job.condition, job.received, job.calibrated) == ("as_found", None, None)
    assert (job.fields, job.sampling, job.deviation_reason) == ({}, "", "")


def test_one_refusal_in_a_batch_stops_no_other_run_and_takes_no_number(office):
    ids = [
        office.measure({"A.50": f"50.2{n}"}, device=device(f"S{n}"), order="ＷＴ-7")
        for n in range(3)
    ]
    office.measure(order="Another")
    assert [run.id for run in office.call(batches.list_waiting, "measured", order="wt-7")] == ids
    shown = {id: office.load(id).content for id in ids}
    office.amend(ids[1], {"place": "Elsewhere"})

    reviewed = office.call(batches.review_runs, shown, by=office.people["reviewer"])
    assert [bool(each.refusal) for each in reviewed] == [False, True, False]
    assert "changed since it was shown" in reviewed[1].refusal.en
    office.review(ids[1])
    issued = office.call(batches.issue_runs, {"none": ""} | shown, by=office.people["signatory"])
    numbers = [each.certificate and each.certificate[-2:] for each in issued]
    assert numbers == [None, "01", None, "02"]
    assert refusal(office.call, batches.issue_runs, shown, by=office.people["reviewer"])
    assert not office.verify().problems


@pytest.mark.parametrize(
    ("day", "months", "expected"),
    [
        (date(2026, 1, 31), 1, date(2026, 2, 28)),
        (date(2024, 2, 29), 12, date(2025, 2, 28)),
        (date(2027, 8, 31), 6, date(2028, 2, 29)),
        (date(2026, 2, 28), 1, date(2026, 3, 28)),
        (date(2026, 12, 15), 12, date(2027, 12, 15)),
    ],
)
def test_a_month_that_lacks_the_day_ends_the_interval_on_its_last(day, months, expected):
    assert add_months(day, months) == expected


def test_months_are_added_as_dateutil_adds_them():
    draw = random.Random(1).randrange
    for _ in range(2000):
        day, months = date(2000, 1, 1) + timedelta(draw(20_000)), draw(1, 121)
        assert add_months(day, months) == day + relativedelta(months=months)


def test_the_interval_and_the_due_date_are_printed_only_when_asked_for(office):
    expected = YESTERDAY + relativedelta(months=18)
    _, silent = certify(office, "1", interval_months=18)
    _, stated = certify(
        office, "2", interval_months=18, recommend_interval=True, print_due_date=True
    )
    assert "18 months" not in office.printed(silent)
    assert str(expected) not in office.printed(silent)
    assert "18 months (set by the customer)" in office.printed(stated)
    assert f"Next due | {expected}" in office.printed(stated)
    assert [each.due for each in list_due(office)] == [expected, expected]


def test_a_device_is_due_by_its_latest_certificate_in_force_as_that_was_issued(either, unprinted):
    office = either
    earlier = YESTERDAY - timedelta(5)
    id, latest = certify(office, "Ab 1", interval_months=6)
    _, before = certify(office, "AB1", calibrated=earlier, interval_months=1)  # but issued later
    _, namesake = certify(office, "AB1", "Another model", calibrated=earlier)
    office.measure(device=device("Never issued"))
    assert [each.certificate for each in list_due(office)] == [latest, namesake]

    office.amend(id, {"interval_months": "24"})
    assert list_due(office)[0].due == YESTERDAY + relativedelta(months=6)
    again = office.issue(office.review(id))
    assert [each.certificate for each in list_due(office)] == [namesake, again]
    day = YESTERDAY + relativedelta(months=24)
    assert [each.certificate for each in list_due(office, since=day, until=day)] == [again]
    assert list_due(office, customer="nobody") == []
    assert "before it begins" in refusal(list_due, office, until="1999/1/1")
    office.call(acts.void_certificate, again, by=office.people["signatory"], reason="Recalled")
    assert [each.certificate for each in list_due(office)] == [before, namesake]
    assert not office.verify().problems


def test_the_export_has_dates_as_dates_and_text_as_text(office):
    certify(office, "007", customer={"name": "=1+1", "address": "Here"})
    listed = office.call(due.list_due_devices, **ALWAYS)
    _, row = load_workbook(BytesIO(due.export_due_devices(listed))).active.rows
    assert row[0].value.date() == YESTERDAY + relativedelta(months=12)
    assert [(cell.value, cell.data_type) for cell in (row[1], row[5])] == [
        ("=1+1", "s"),
        ("007", "s"),
    ]


def test_the_list_reads_no_whole_table(office):
    asked = []
    with office.open() as lab:
        engine = lab.journal.engine
        event.listen(engine, "before_cursor_execute", lambda *sent: asked.append(sent[2:4]))
        due.list_due_devices(lab, limit=200)
        query, values = next(each for each in asked if schema.due_dates.name in each[0])
        with engine.connect() as connection:
            plan = connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {query}", values).all()
    steps = [row[-1] for row in plan]
    assert sum("USING INDEX" in step for step in steps) == 2
    assert not any("SCAN" in step or "TEMP B-TREE" in step for step in steps)
