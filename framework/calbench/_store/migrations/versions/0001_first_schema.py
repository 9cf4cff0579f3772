"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "runs",
        sa.Column("id", sa.String, primary_key=True),
        sa.Column("started", sa.String, nullable=False, index=True),
        sa.Column("plugin", sa.String, nullable=False),
        sa.Column("device", sa.String, nullable=False),
        sa.Column("serial", sa.String, nullable=False),
        sa.Column("serial_key", sa.String, nullable=False, index=True),
        sa.Column("customer", sa.String, nullable=False),
        sa.Column("simulated", sa.Boolean, nullable=False),
        sa.Column("state", sa.String, nullable=False),
        sa.Column("calibrated", sa.String),
        sa.Column("stage", sa.String),
        sa.Column("certificate", sa.String),
        sa.Column("length", sa.Integer, nullable=False),
    )
    op.create_table(
        "uses",
        sa.Column("run", sa.String, sa.ForeignKey("runs.id"), primary_key=True),
        sa.Column("standard", sa.String, primary_key=True),
        sa.Column("day", sa.String, nullable=False),
        sa.Index("ix_uses_standard", "standard", "day", "run"),
    )
    op.create_table(
        "imprints",
        sa.Column("run", sa.String, sa.ForeignKey("runs.id"), primary_key=True),
        sa.Column("digest", sa.String, primary_key=True, index=True),
        sa.Column("condition", sa.String, nullable=False),
    )
    op.create_table(
        "certificates",
        sa.Column("number", sa.String, primary_key=True),
        sa.Column("main", sa.Boolean, primary_key=True),
        sa.Column("run", sa.String, sa.ForeignKey("runs.id"), nullable=False, index=True),
        sa.Column("series", sa.String, nullable=False),
        sa.Column("sequence", sa.Integer, nullable=False),
        sa.Column("issued", sa.String, nullable=False, index=True),
        sa.Column("replaces", sa.String),
        sa.Column("replaced_by", sa.String),
        sa.UniqueConstraint("series", "sequence", "main", name="uq_certificates_sequence"),
    )
    op.create_table(
        "entries",
        sa.Column("run", sa.String, sa.ForeignKey("runs.id"), primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("at", sa.String, nullable=False),
        sa.Column("person", sa.String, nullable=False),
        sa.Column("kind", sa.String, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("digest", sa.String, nullable=False),
    )
    op.create_table(
        "files",
        sa.Column("digest", sa.String, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "ledger",
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("at", sa.String, nullable=False),
        sa.Column("person", sa.String, nullable=False),
        sa.Column("kind", sa.String, nullable=False, index=True),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("digest", sa.String, nullable=False),
    )
    op.create_table(
        "accounts",
        sa.Column("login", sa.String, primary_key=True),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("password", sa.String, nullable=False),
    )
