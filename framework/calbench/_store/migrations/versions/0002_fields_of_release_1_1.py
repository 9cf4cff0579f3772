"""The lab's own data get a table, and events gain fields that release 1.0.0 would overlook."""

from alembic import op
from sqlalchemy import Boolean, Column, Integer, String, false

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    """No stored entry is rewritten."""
    op.create_table(
        "lab_files",
        Column("name", String, primary_key=True),
        Column("revision", Integer, primary_key=True, autoincrement=False),
        Column("digest", String),
    )
    op.add_column("certificates", Column("void", Boolean, nullable=False, server_default=false()))
    op.create_index("ix_runs_stage", "runs", ["stage"])
