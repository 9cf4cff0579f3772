"""Events gain fields. Release 1.0.0 would overlook them, and this revision keeps it off the lab."""

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    """No table changes, and no stored entry is rewritten."""
