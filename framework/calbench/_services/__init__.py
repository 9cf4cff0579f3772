"""What happens to a run once it is complete, and the questions that a lab is asked.

These functions serve any front end: each takes the journal and, where it acts, an `Account` from
`authenticate`; each refuses with a `CalbenchError`. Where a run stands is on the run itself:
`Run.stage`, `Run.content` (what a review covers), `Run.review` and `Run.certificate`.

`integrity`, `backups` and `moving` look after the database as a whole.
"""

from calbench._services.accounts import (
    ROLES,
    Account,
    account_changes,
    add_account,
    authenticate,
    authorised,
    change_account,
    has_accounts,
    list_accounts,
)
from calbench._services.amending import amend, corrected
from calbench._services.certificates import (
    Certificate,
    certificate_files,
    find_certificate,
    list_certificates,
)
from calbench._services.drift import History, Result, history
from calbench._services.issuing import issue, issue_refusals
from calbench._services.reevaluating import evaluate_again
from calbench._services.reviewing import outdated, review, review_refusals, unconfirmed
from calbench._services.traceability import Due, StandardUse, standards_due, trace

__all__ = [
    "ROLES",
    "Account",
    "Certificate",
    "Due",
    "History",
    "Result",
    "StandardUse",
    "account_changes",
    "add_account",
    "amend",
    "authenticate",
    "authorised",
    "certificate_files",
    "change_account",
    "corrected",
    "evaluate_again",
    "find_certificate",
    "has_accounts",
    "history",
    "issue",
    "issue_refusals",
    "list_accounts",
    "list_certificates",
    "outdated",
    "review",
    "review_refusals",
    "standards_due",
    "trace",
    "unconfirmed",
]
