"""A lab with its own figures and its people, where runs from files become certificates."""

from datetime import date, timedelta
from io import BytesIO

import pytest
from openpyxl import load_workbook

from benches import Workplace, amn_folder
from calbench import CalbenchError, _services
from calbench._execute.prompts import Unattended
from calbench._lab.folder import Lab
from calbench._run.snapshot import Sources
from calbench._store.verification import verify
from gauge import GAUGE

PASSWORD = "correct horse"
PEOPLE = {
    "admin": ("管理员丁", "Quality manager", ["admin"]),
    "operator": ("操作员甲", "Technician", ["operator", "reviewer"]),
    "reviewer": ("核验员乙", "Engineer", ["reviewer"]),
    "signatory": ("签字人丙", "Head of the lab", ["signatory"]),
}
YESTERDAY = date.today() - timedelta(days=1)
# What a gauge shows that reads 0.2 kPa high. Its limits are ±1 kPa.
SHOWN = {f"{channel}.{level}": f"{level + 0.2:.2f}" for channel in "AB" for level in (0, 50, 200)}


class Office(Workplace):
    """The gauge's lab by default. That plugin is not installed, so no command can reach it."""

    def __init__(self, parent, device_type=GAUGE, *, staffed=True):
        super().__init__(parent / "校准 实验室 #1", device_type)
        self.make_own()
        self.people = {}
        for login, (name, title, roles) in PEOPLE.items() if staffed else ():
            self.hire(login, name, title, roles)

    @property
    def lab(self):
        return Lab.open(self.folder)

    def hire(self, login, name, title, roles):
        facts = {"login": login, "name": name, "title": title, "roles": roles}
        with self.journal() as journal:
            by = self.people.get("admin")
            self.people[login] = _services.add_account(journal, by, password=PASSWORD, **facts)

    def measure(self, shown=None, **job):
        """The id of a complete run from files."""
        files = self.folder.parent / "读数"
        if self.id == "amn":
            amn_folder(files)
        else:
            files.mkdir(exist_ok=True)
            rows = {"id": "value", "check.seal": "tight"} | SHOWN | (shown or {})
            rows["# condition"] = job.get("condition", "as_found")  # each has a file of its own
            table = "".join(f"{id},{value}\n" for id, value in rows.items())
            (files / "readings.csv").write_text(table, encoding="utf-8")
        job = {"operator": "操作员甲", "calibrated": YESTERDAY} | job
        with self.begin(Sources(readings=str(files)), attended=False, **job) as held:
            held.execute(Unattended())
        return held.run.id

    def review(self, id, by="reviewer", shown=None, **more):
        with self.journal() as journal:
            shown = shown or journal.load(id).content
            _services.review(self.lab, journal, id, self.people[by], shown, **more)
        return id

    def issue(self, id, by="signatory", **more):
        with self.journal() as journal:
            who = self.people[by]
            return _services.issue(self.lab, journal, self.plugins, id, who, **more).number

    def certify(self, shown=None, **job):
        """The ids of a new run and of its certificate."""
        id = self.review(self.measure(shown, **job))
        return id, self.issue(id)

    def amend(self, id, values, reason="A slip", **more):
        with self.journal() as journal:
            job = _services.corrected(journal.load(id).snapshot.job, values)
            by = self.people["operator"]
            return _services.amend(journal, self.plugins, id, by, job, reason, **more)

    def evaluate(self, id, **more):
        with self.journal() as journal:
            by = self.people["operator"]
            return _services.evaluate_again(
                self.lab, journal, self.plugins, id, by, "New figures", **more
            )

    def files(self, number):
        with self.journal() as journal:
            return _services.certificate_files(journal, number)

    def printed(self, number):
        return printed(self.files(number)["certificate.xlsx"])

    def certificates(self):
        with self.journal() as journal:
            return _services.list_certificates(journal)

    def verify(self, head=""):
        with self.journal() as journal:
            return verify(journal, head)


def printed(workbook):
    """A workbook's headers, footers and cells as one text, with " | " between a row's cells."""
    lines = []
    for sheet in load_workbook(BytesIO(workbook)):
        lines += [str(sheet.oddHeader), str(sheet.oddFooter)]
        for row in sheet.iter_rows():
            lines.append(" | ".join(_shown(cell) for cell in row if cell.value is not None))
    return "\n".join(filter(None, lines))


def _shown(cell):
    if isinstance(cell.value, str):
        return cell.value.replace("\n", " ")
    return f"{cell.value:.{cell.number_format.partition('.')[2].count('0')}f}"


def refusal(act, *arguments, **more):
    """The English words with which `act` refuses. It must have Chinese ones too."""
    with pytest.raises(CalbenchError) as caught:
        act(*arguments, **more)
    assert not caught.value.text.zh.isascii()
    return str(caught.value)


def stand_ins(run, folders, *, issue=None, as_found=None):
    """In place of `render`: files that differ for each run and certificate."""
    names = ("record.xlsx", "certificate.xlsx")
    return {name: f"{name} {run.id} {issue and issue.number}".encode() for name in names}
