import hashlib

import pytest
from sqlalchemy import select

from calbench._services import accounts, passwords
from calbench._store import schema
from offices import PASSWORD, Office, refusal

REAL_COST = passwords._COST


def change(office, by, login, **changes):
    return office.call(accounts.change_account, login, by=office.people[by], **changes)


def sign_in(office, login, password=PASSWORD):
    return office.call(accounts.authenticate, login, password)


def test_a_password_is_kept_as_scrypt_at_the_cost_that_owasp_asks_for(monkeypatch):
    monkeypatch.setattr(passwords, "_COST", REAL_COST)
    kind, n, r, p, salt, key = passwords.hash_password(PASSWORD).split("$")
    assert (kind, n, r, p) == ("scrypt", "131072", "8", "1")
    cost = {"n": 131072, "r": 8, "p": 1, "maxmem": 2**28, "dklen": 32}
    assert hashlib.scrypt(PASSWORD.encode(), salt=bytes.fromhex(salt), **cost).hex() == key


def test_one_password_is_stored_differently_for_each_person_and_nowhere_in_clear(either):
    with either.journal() as journal, journal.transaction() as connection:
        stored = connection.scalars(select(schema.accounts.c.password)).all()
        everything = [connection.execute(select(t)).all() for t in schema.metadata.sorted_tables]
    assert len(set(stored)) == 4
    assert PASSWORD not in repr(everything)


def test_signing_in_forgives_a_full_width_keyboard_and_nothing_else(either):
    assert sign_in(either, "Ｒeviewer", "ｃｏｒｒｅｃｔ horse").name == "核验员乙"
    wrong = refusal(sign_in, either, "reviewer", PASSWORD.upper())
    assert wrong == refusal(sign_in, either, "nobody") == refusal(sign_in, either, "admin", "")


def test_the_first_account_is_an_admin_and_only_an_admin_adds_more(tmp_path):
    office = Office(tmp_path, staffed=False)
    office.hire("first", "核验员乙", "Engineer", ["reviewer"])
    assert office.people["first"].roles == ("reviewer", "admin")
    assert "role admin" in refusal(office.hire, "second", "操作员甲", "Technician", ["operator"])


@pytest.mark.parametrize(
    ("account", "why"),
    [
        (("REVIEWER", "Reviewer B", "Engineer", ["reviewer"]), "is taken"),
        (("a/b", "Reviewer B", "Engineer", ["reviewer"]), "A login is"),
        (("b", " ", "Engineer", ["reviewer"]), "A name and a job title"),
        (("b", "Reviewer B", "Engineer", ["boss"]), "operator, reviewer, signatory, admin"),
    ],
)
def test_a_bad_account_is_refused(office, account, why):
    assert why in refusal(office.hire, *account)


def test_people_change_their_own_password_and_an_admin_all_else(either):
    change(either, "reviewer", "reviewer", password="another horse")
    assert sign_in(either, "reviewer", "another horse")
    assert "wrong" in refusal(sign_in, either, "reviewer")
    assert "at least 8" in refusal(change, either, "reviewer", "reviewer", password="short")
    assert "role admin" in refusal(change, either, "reviewer", "signatory", password=PASSWORD)
    assert "role admin" in refusal(change, either, "reviewer", "reviewer", roles=["signatory"])
    assert "one active admin" in refusal(change, either, "admin", "admin", active=False)
    changes = either.call(accounts.list_account_changes)
    log = [(c.by, c.account.login, c.new_password) for c in changes]
    assert log[3:] == [("admin", "signatory", True), ("reviewer", "reviewer", True)]


def test_a_deactivated_person_can_do_nothing_even_if_signed_in_before(office):
    id = office.measure()
    change(office, "admin", "reviewer", active=False)
    assert "deactivated" in refusal(sign_in, office, "reviewer")
    assert "active account" in refusal(office.review, id)
