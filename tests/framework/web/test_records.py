"""Runs once they are complete: search, review, issue, amendment, files, history and standards."""

import json
from datetime import date, timedelta
from io import BytesIO

import pytest
from openpyxl import load_workbook

from calbench import Text
from calbench._run.events import Reviewed
from calbench._services.certificates import read_certificate_files
from calbench._text import Cure
from calbench._web.messages import prose
from consoles import ADMINISTRATIVE_DATA, PASSWORD, add_people, browsing, measure
from needs import needs_program

MARKUP = "<img src=x onerror=\"alert('&')\">"


def signed(login, password=PASSWORD):
    return {"login": login, "password": password}


def printed(content):
    rows = (row for sheet in load_workbook(BytesIO(content)) for row in sheet.values)
    return " ".join(str(cell) for row in rows for cell in row if cell is not None)


@pytest.fixture
def measured(browser, gauges):
    add_people(gauges)
    return measure(browser)


def test_review_issue_amend_and_issue_again(measured, gauges):
    client, year = measured.browser.client, date.today().year
    issuing = measured.press("review", signed("reviewer"))
    issued = issuing.press("issue", signed("signatory"))
    assert f"Certificate {year}-00001" in issued.words("//aside")
    first = client.get(f"{issued.path}/files/certificate.xlsx")
    assert f'filename="{year}-00001-certificate.xlsx"' in first.headers["content-disposition"]
    assert all(name in printed(first.content) for name in ("Reviewer B", "Signatory C"))

    form = measured.browser.open(f"{issued.path}/amend")
    correction = {"customer.name": "Customer B", "reason": "Misspelt", **signed("operator")}
    amended = form.press("amend", correction)
    assert "Customer A → Customer B" in amended.words()
    reissuing = amended.press("review", signed("reviewer"))
    assert f"will replace {year}-00001" in reissuing.words("//aside")
    assert "will replace" not in issuing.words("//aside")
    again = reissuing.press("issue", signed("signatory"))
    assert f"superseded by {year}-00002" in again.words("//aside")
    new, old = (
        client.get(link).content
        for link in again.all("//a[contains(@href, 'certificate.xlsx?cert')]/@href")
    )
    assert old == first.content
    assert "Customer B" in printed(new)


def test_a_run_counts_the_points_to_look_at_and_those_that_no_plot_shows(browser):
    assert "to look at" not in measure(browser).words()
    grid = browser.start("gauge", ADMINISTRATIVE_DATA).until("enter")
    typed = {"A.0": "0", "A.50": "53", "A.200": ">200", "B.0": "0", "B.50": "50", "B.200": ">200"}
    page = grid.press("values", {f"value.{id}": text for id, text in typed.items()})
    finish = page.press("values", {"value.check.seal": "tight"})
    assert "over range: 2" in finish.words("//*[@id='step']")
    run = finish.onward()
    assert run.words("//h1/a") == "Points to look at: 1"
    (link,) = run.all("//h1/a/@href")
    assert "Points to look at: 1 over range: 2" in run.words(f"//*[@id='{link[1:]}']/h3")


def test_a_signature_sent_twice_counts_once(measured, gauges):
    measured.press("review", signed("reviewer"))
    issuing = measured.press("review", signed("reviewer"))
    assert [issuing.press("issue", signed("signatory")).status for _ in "12"] == [200, 200]
    run = gauges.load(measured.run)
    assert (len(run.all(Reviewed)), len(run.in_force)) == (1, 1)


def test_a_signature_needs_the_password_and_the_role(measured, gauges):
    wrong = measured.press("review", signed("reviewer", "a wrong guess"))
    assert "wrong" in wrong.problem("password")
    assert wrong.value("login") == "reviewer"
    assert "a wrong guess" not in wrong.source
    assert "role reviewer" in wrong.press("review", signed("operator")).words("//aside")
    assert not gauges.load(measured.run).review
    assert measured.browser.open(f"{measured.path}/review").path == measured.path


def test_an_old_tab_neither_signs_for_an_amendment_nor_undoes_it(measured, gauges):
    tabs = [measured.browser.open(f"{measured.path}/amend") for _ in "12"]
    tabs[0].press("amend", {"device.model": "M-2", "reason": "Plate", **signed("operator")})
    late = tabs[1].press("amend", {"place": "On site", "reason": "Forgot", **signed("operator")})
    assert "has changed" in late.words("//aside")
    assert late.value("place") == "On site"
    assert "has changed" in measured.press("review", signed("reviewer")).words("//aside")
    run = gauges.load(measured.run)
    assert (run.snapshot.job.device.model, run.review) == ("M-2", None)


def test_an_amendment_needs_a_reason_and_sound_values(browser):
    form = browser.open(f"{measure(browser).path}/amend")
    refused = form.press("amend", {"calibrated": "soon"})
    assert "not a date" in refused.problem("calibrated")
    assert refused.problem("reason")
    done = refused.press("amend", {"calibrated": "2020-01-02", "reason": "Late entry"})
    assert "Amended by Operator A" in done.words()
    assert "no accounts" in done.words("//aside")


def test_a_refusal_names_the_pages_own_fields_and_no_flag(measured):
    issuing = measured.press("review", signed("reviewer"))
    refused = issuing.press("issue", {"reason": "Why not", **signed("signatory")})
    assert "“Certificate replaced”" in refused.words("//*[@role='alert']")
    assert refused.words("//label[@for='replaces']") == "Certificate replaced"
    form = measured.browser.open(f"{measured.path}/amend?lang=zh")
    same = form.press("amend", {"reason": "None", **signed("operator")})
    assert same.words("//*[@role='alert']") == f"无需修改：所填内容与校准记录 {measured.run} 一致。"


def test_a_page_words_cures_as_its_controls_and_leaves_other_text_alone():
    either = Text("{typed}: use {one} or {other}", "{typed}：请用 {one} 说明，或用 {other}")
    controls = either.format(typed="x", one=Cure("give", "deviation"), other=Cure("amend", "1"))
    assert prose(controls, "zh") == "x：请用“偏离原因”说明，或用“修改”"
    elsewhere = either.format(
        typed="<b> --reason `a`", one=Cure("review"), other=Cure("restore", "<1>", reason="X")
    )
    assert prose(elsewhere, "en") == (
        "&lt;b&gt; --reason `a`: use “Review” or "
        "<code>calbench restore &lt;1&gt; --reason X</code> (in a terminal)"
    )


def test_one_certificate_shows_a_device_as_found_and_as_left(measured, gauges):
    found = measured.press("review", signed("reviewer"))
    left = measure(measured.browser, 0.0, condition="as_left").press("review", signed("reviewer"))
    assert left.words("//select[@name='as_found']") == f"— {found.run}"
    left.press("issue", {"as_found": found.run, **signed("signatory")})
    assert gauges.load(left.run).certificate.event.as_found == found.run


def test_search_finds_a_run_and_its_files_can_be_had(browser):
    one, other = (measure(browser, **{"device.serial": serial}) for serial in ("A/1%", "B-2"))
    for search, found in {
        "a/1%": [one.run],
        "%": [one.run],
        "Customer": [other.run, one.run],
    }.items():
        page = browser.settled(browser.client.get("/runs", params={"search": search}))
        assert page.all("//td[1]/a/text()") == found
    results = browser.client.get(f"{one.path}/files/results.json")
    assert json.loads(results.content)["device"]["serial"] == "A/1%"
    assert "draft" in results.headers["content-disposition"]


@pytest.mark.long
def test_a_pdf_is_made_on_request_or_is_the_one_that_was_issued(measured):
    needs_program("soffice", "libreoffice")
    client, link = measured.browser.client, f"{measured.path}/files/certificate.pdf"
    assert client.get(link).content.startswith(b"%PDF")
    measured.press("review", signed("reviewer")).press(
        "issue", {"pdf": "on", **signed("signatory")}
    )
    stored = read_certificate_files(measured.browser.console.lab, f"{date.today().year}-00001")
    assert client.get(link).content == stored["certificate.pdf"]


def test_a_devices_history_is_charted_and_drift_beyond_u_stands_out(browser):
    for day, high_kpa in (("2021-05-05", 0.5), ("2020-05-05", 0.0)):
        last = measure(browser, high_kpa, calibrated=day)
    page = browser.open(last.all("//a[starts-with(@href, '/history')]/@href")[0])
    assert [day for day in page.all("(//svg)[1]/text/text()") if "-" in day] == [
        "2020-05-05",
        "2021-05-05",
    ]
    earlier, later = (float(y) for y in page.all("(//svg)[1]//circle/@cy"))
    assert later < earlier
    # U is 0.36 kPa up to 100 kPa, and 0.70 kPa above.
    assert page.words(
        "//section[1]//tr[contains(@class, 'troubled')]/td[position() = 3 or position() = 4]"
    ) == " ".join(["+0.50 1.39 !"] * 4)
    chosen = browser.open("/history" + page.all("//section[1]//td/a/@href")[-1])
    assert chosen.words("//section[1]//figcaption") == "B, 200 kPa"


def test_standards_that_are_due_show_first_and_lead_to_what_relied_on_them(browser, gauges):
    run = measure(browser).run
    assert "due soon" not in browser.open("/").words()
    dues = (f"due = {date.today() + timedelta(days=days)}" for days in (365, 10))
    gauges.edit("standards", *dues)
    assert "due soon: 1" in browser.open("/").words()
    assert "due in 10 d" in browser.open("/standards").words()
    assert run in browser.open("/standards/source-1").words()


@pytest.mark.parametrize("language", ["en", "zh"])
def test_users_text_stays_text_on_every_page(gauges, language):
    gauges.edit("standards", '"Pressure source"', json.dumps(MARKUP))
    texts = ("device.serial", "device.model", "customer.name", "operator", "place")
    with browsing(gauges) as browser:
        browser.open(f"/?lang={language}")
        run = measure(browser, words=MARKUP, **dict.fromkeys(texts, MARKUP))
        step = browser.start("gauge", ADMINISTRATIVE_DATA | {"options.channels": MARKUP}).until(
            "enter"
        )
        paths = ["/", "/runs", f"/runs?search={MARKUP[:12]}", run.path, f"{run.path}/amend"]
        paths += ["/standards", "/standards/source-1", f"/jobs/gauge?like={run.run}"]
        paths += run.all("//a[starts-with(@href, '/history')]/@href")
        step = step.press("values", {c.name: "1" for c in step.all("//table//input[@aria-label]")})
        pages = [step, *map(browser.open, [*paths, f"{step.path}/points/1"])]
    for page in pages:
        assert "&lt;img" in page.source, page.path
        assert not page.all("//*[@onerror]"), page.path
        assert page.tree.get("lang").startswith(language)
        addresses = page.all("//@href|//@src|//@action")
        assert not [each for each in addresses if each[0] not in "/?#" or each[:2] == "//"]


@pytest.mark.parametrize(
    "path", ["/nothing", "/runs/x", "/jobs/x", "/runs?page=x", "RUN/points/0", "RUN/files/lab.toml"]
)
def test_what_does_not_exist_gets_a_page_that_says_so(browser, gauges, path):
    page = browser.open(path.replace("RUN", f"/runs/{gauges.run().id}"))
    assert page.status == 404
    assert " no " in page.words("//*[@role='alert']")
    assert "code>" not in page.words()


def test_a_broken_lab_file_is_named_and_the_console_outlives_it(browser, gauges):
    gauges.edit("standards", "[source-1]", "[source-1")
    assert "gauge.toml, line 1" in browser.open("/standards").words()
    gauges.edit("standards", "[source-1", "[source-1]")
    assert browser.open("/standards").status == 200


def test_the_first_page_shows_the_work_and_an_old_number_leads_to_its_own_files(measured):
    browser, number = measured.browser, f"{date.today().year}-00001"
    assert browser.open("/").all("//*[@id='review']//td[1]/a/text()") == [measured.run]
    issuing = measured.press("review", signed("reviewer"))
    assert browser.open("/work").all("//section/@id") == ["issue"]
    issuing.press("issue", signed("signatory"))
    correction = {"customer.name": "Customer B", "reason": "Misspelt", **signed("operator")}
    amended = browser.open(f"{measured.path}/amend").press("amend", correction)
    amended.press("review", signed("reviewer")).press("issue", signed("signatory"))
    assert "Nothing is waiting" in browser.open("/work").words()

    found = browser.open(f"/runs?search={number}&state=issued&since=&until=")
    links = found.all(f"//a[contains(@href, 'certificate={number}')]/@href")
    assert [link.split("/")[-1].split("?")[0] for link in links] == [
        "certificate.xlsx",
        "certificate.pdf",
        "record.xlsx",
    ]
    assert "Customer B" not in printed(browser.client.get(links[-1]).content)
    recall = printed(browser.client.get("/standards/source-1/trace.xlsx").content)
    assert all(name in recall for name in (number, "Customer A", "Customer B"))
