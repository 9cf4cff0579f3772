"""The lab's policy and its templates, in the browser."""

from io import BytesIO

import pytest
from openpyxl import load_workbook

from calbench._lab.folder import Lab
from calbench._plugins.registry import Plugins
from calbench._services.lab_data import list_revisions
from consoles import add_people, browsing, log_in
from gauge import GAUGE


@pytest.fixture
def admin(gauges):
    gauges.plugins = Plugins().including(GAUGE)
    add_people(gauges)
    with browsing(gauges) as browser:
        log_in(browser, "signatory", path="/admin/policy")
        yield browser


def policy(place):
    return Lab.open(place.folder).settings.policy


def test_only_what_is_changed_is_saved_and_logged(admin, gauges):
    form = admin.open("/admin/policy")
    saved = form.press("policy", {"operator_may_review": "true", "reason": "Two people"})
    assert policy(gauges).operator_may_review
    assert saved.words("//*[@id='changes']//tr[td][1]/td").endswith(
        "signatory Review by the run's own operator: Not allowed → Allowed Two people"
    )
    saved.press("policy", {"operator_may_review": ""})
    assert not policy(gauges).operator_may_review


def test_a_wrong_policy_is_refused_beside_its_field(admin, gauges):
    typed = {"coverage_probability": "95", "certificate_number": "{yr}", "uncertainty_digits": "1"}
    refused = admin.open("/admin/policy").press("policy", typed)
    assert refused.problem("coverage_probability")
    assert "not a pattern" in refused.problem("certificate_number")
    assert policy(gauges).uncertainty_digits == 2
    refused.press("policy", {"coverage_probability": "0.95", "certificate_number": ""})
    assert (policy(gauges).uncertainty_digits, policy(gauges).coverage_probability) == (1, 0.95)


def test_two_people_editing_the_policy_lose_nothing(admin, gauges):
    first, second = (admin.open("/admin/policy") for _ in range(2))
    first.press("policy", {"coverage_probability": "0.95", "uncertainty_digits": "1"})
    mine = {"coverage_probability": "0.99", "certificate_number": "JZ{number}"}
    refused = second.press("policy", mine)
    assert "somebody changed this" in refused.problem("coverage_probability")
    refused.press("policy")
    now = policy(gauges)
    assert (now.coverage_probability, now.uncertainty_digits) == (0.99, 1)
    assert now.certificate_number == "JZ{number}"


def test_only_an_admin_changes_policy_or_templates(admin, gauges):
    form, listed = admin.open("/admin/policy"), admin.open("/admin/templates")
    form.press("logout")
    assert "Only an admin" in log_in(admin, "reviewer", path="/admin/policy").words()
    assert not admin.open("/admin/templates").all("//input[@type='file']")
    assert form.press("policy", {"uncertainty_digits": "1"}).status == 403
    assert listed.press("upload", files={"file": ("a.xlsx", b"")}).status == 403


def upload(admin, content, name="我的证书.xlsx"):
    form = admin.open("/admin/templates")
    return form.press("upload", {"name": "certificate.xlsx"}, {"file": (name, content)})


def edit_template(admin, words):
    """The shared certificate, with these words after its lab's name."""
    book = load_workbook(
        BytesIO(admin.client.get("/admin/templates/files/certificate.xlsx").content)
    )
    cell = next(c for row in book.active for c in row if "lab.name" in str(c.value))
    cell.value += words
    book.save(saved := BytesIO())
    return saved.getvalue()


def test_a_template_is_downloaded_uploaded_previewed_and_removed(admin, gauges):
    saved = upload(admin, content := edit_template(admin, " 计量中心"))
    assert (gauges.folder / "templates/certificate.xlsx").read_bytes() == content
    assert list_revisions(admin.console.lab)[-1].by == "signatory"
    assert "in order" in admin.open("/admin/templates?check").words()
    preview = admin.client.get("/admin/templates/previews/gauge/certificate.xlsx").content
    cells = [cell for row in load_workbook(BytesIO(preview)).active.values for cell in row]
    assert f"{Lab.open(gauges.folder).settings.lab.name} 计量中心" in cells
    assert not gauges.runs()
    saved.press("remove")
    assert not (gauges.folder / "templates/certificate.xlsx").exists()


def test_a_wrong_template_is_not_saved(admin, gauges):
    said = upload(admin, edit_template(admin, "{{ lab.nmae }}")).words()
    assert "lab.nmae" in said
    assert "saved: - templates/certificate.xlsx" in said.replace("\\", "/")
    assert "cannot be read" in upload(admin, b"not a workbook").words()
    assert "Save it as .xlsx" in upload(admin, b"", "old.xls").words()
    assert not list(gauges.folder.glob("templates/*.xlsx"))
    assert admin.open("/admin/templates/files/lab.toml").status == 404
