"""Administration in the browser: who may, accounts, backups and verification."""

import sqlite3
from contextlib import closing
from io import BytesIO
from zipfile import ZipFile

import pytest

from calbench._services.accounts import authenticate, change_account, list_accounts
from calbench._services.maintenance import restore_lab
from calbench._web import logins
from consoles import ADMINISTRATIVE_DATA, PASSWORD, add_people, browsing, log_in, measure

NEW = {"password": "another secret", "again": "another secret"}
PERSON = {"login": "Tech", "name": "技术员 <甲>", "title": "工程师", **NEW}


@pytest.fixture
def admin(browser, gauges):
    """The browser of the account `signatory`, which is the lab's admin."""
    add_people(gauges)
    log_in(browser, "signatory", path="/admin/accounts")
    return browser


def find(browser, login):
    return next(each for each in list_accounts(browser.console.lab) if each.login == login)


def test_the_first_account_is_an_admin_and_is_logged_in(browser):
    first = browser.open("/admin/password")
    assert first.path == "/admin/accounts"
    refused = first.press("add", PERSON | {"again": "x"})
    assert "differ" in refused.words()
    assert (refused.value("name"), refused.value("password")) == ("技术员 <甲>", "")
    added = refused.press("add", NEW | {"roles": ["operator"]})
    assert (
        added.words("//*[@id='accounts']//td") == "tech 技术员 <甲> 工程师 operator, admin active"
    )


def test_on_loopback_only_a_logged_in_admin_administers(browser, gauges):
    form = browser.open("/admin/accounts")
    add_people(gauges)
    assert form.press("add", PERSON).path == "/login"
    log_in(browser, "reviewer", path="/admin/accounts")  # which offers to send that form again
    assert browser.open("/admin/accounts").status == 403
    assert form.press("add", PERSON).status == 403
    for path in ("/admin/accounts/operator", "/admin/backups", "/admin/instruments"):
        assert "role admin" in browser.open(path).words()
    assert len(list_accounts(browser.console.lab)) == 3


def test_on_loopback_a_login_does_not_name_the_operator(admin, gauges):
    step = admin.start("gauge", ADMINISTRATIVE_DATA)
    assert gauges.load(step.run).operators == ["Operator A"]


def test_on_loopback_a_login_lapses_unless_it_administers(admin):
    began = admin.console.logins.clock()
    for hours, path, reached in [
        (0.9, "/admin/accounts", "/admin/accounts"),
        (1.8, "/admin/accounts", "/admin/accounts"),
        (2.7, "/runs", "/runs"),
        (2.9, "/admin/accounts", "/login"),
    ]:
        admin.console.logins.clock = lambda h=hours: began + h * logins.IDLE_AT_BENCH_S
        assert admin.open(path).path == reached


def test_changes_are_logged_under_the_admins_name_and_an_old_form_undoes_none(admin):
    form, old = (admin.open("/admin/accounts/operator") for _ in range(2))
    listed = form.press("save", {"name": "Operator Z", "roles": ["operator", "reviewer"]})
    latest = listed.words("//*[@id='changes']//tr[td][1]/td")
    assert "signatory operator Operator Z Operator A Engineer operator, reviewer" in latest
    refused = old.press("save", {"title": "Chief"})
    assert "has changed since" in refused.words()
    assert (refused.value("name"), find(admin, "operator").title) == ("Operator Z", "Engineer")
    assert (
        "keep one active admin"
        in admin.open("/admin/accounts/signatory").press("deactivate").words()
    )


@pytest.mark.parametrize("host", ["127.0.0.1", "0.0.0.0"])
@pytest.mark.parametrize(
    "changes", [[{"password": PASSWORD}], [{"active": False}, {"active": True}]]
)
def test_a_reset_or_a_deactivation_elsewhere_ends_a_login_for_good(gauges, host, changes):
    add_people(gauges)
    with browsing(gauges, host) as browser, gauges.open() as elsewhere:
        log_in(browser, "reviewer", path="/admin/password")
        by = authenticate(elsewhere, "signatory", PASSWORD)
        change_account(elsewhere, "reviewer", by=by, title="Chief")
        change_account(elsewhere, "operator", by=by, active=False)
        assert browser.open("/admin/password").path == "/admin/password"
        for change in changes:
            change_account(elsewhere, "reviewer", by=by, **change)
        assert browser.open("/admin/password").path == "/login"
        assert log_in(browser, "reviewer", path="/admin/password").path == "/admin/password"


def test_an_admin_resets_deactivates_and_activates(admin):
    admin.open("/admin/accounts/operator").press("reset", NEW)
    admin.open("/admin/accounts/operator").press("deactivate")
    assert not find(admin, "operator").active
    admin.open("/admin/accounts/operator").press("activate")
    assert authenticate(admin.console.lab, "operator", NEW["password"]).active


def test_ones_own_password_needs_the_present_one_and_keeps_only_this_login(admin):
    form, before = admin.open("/admin/password"), dict(admin.client.cookies)
    assert form.press("password", NEW | {"present": "a guess"}).status == 422
    assert "is changed" in form.press("password", NEW | {"present": PASSWORD}).words()
    assert authenticate(admin.console.lab, "signatory", NEW["password"])
    admin.client.cookies = before
    assert admin.open("/admin/password").path == "/login"


def test_a_downloaded_backup_restores(admin, tmp_path):
    measure(admin)
    made = admin.open("/admin/backups").press("backups")
    (link,) = made.all("//*[@id='made']//a/@href")
    (archive := tmp_path / "saved.zip").write_bytes(content := admin.client.get(link).content)
    assert "standards/gauge.toml" in ZipFile(BytesIO(content)).namelist()
    found, _ = restore_lab(archive, tmp_path / "restored")
    assert (found.runs, found.head) == (1, made.words("//*[@id='found-head']"))
    assert admin.open("/admin/backups/lab.toml").status == 404
    made.press("logout")
    assert admin.open(link).path == "/login"


def test_verifying_the_records_and_a_dropped_file(admin, gauges):
    run = measure(admin).press("review", {"login": "reviewer", "password": PASSWORD})
    run.press("issue", {"password": PASSWORD, "login": "signatory"})
    issued = admin.client.get(f"{run.path}/files/certificate.xlsx").content
    form = admin.open("/admin/verify")
    found = form.press("file", files={"file": ("证书.xlsx", issued)})
    assert "证书.xlsx is the certificate.xlsx issued with" in found.words()
    assert "NOT a file" in form.press("file", files={"file": ("a.xlsx", issued + b" ")}).words()
    head = found.words("//*[@id='found-head']")
    assert "Runs: 1; certificates: 1" in form.press("records", {"head": head}).words()
    assert form.press("records", {"head": "nonsense"}).status == 422

    with closing(sqlite3.connect(gauges.folder / "journal.sqlite")) as database, database:
        database.execute("UPDATE accounts SET password = 'x' WHERE login = 'operator'")
    altered = form.press("file", files={"file": ("证书.xlsx", issued)})
    assert "not as they were written" in altered.words()
    assert not altered.all("//*[@id='issued']")
