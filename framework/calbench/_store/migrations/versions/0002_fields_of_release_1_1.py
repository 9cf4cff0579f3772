"""The lab's own data get a table, and events gain fields that release 1.0.0 would overlook."""

from alembic import op
from sqlalchemy import Boolean, Column, ForeignKey, Integer, String, false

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
    op.add_column("runs", Column("order_number", String, nullable=False, server_default=""))
    op.add_column("runs", Column("order_key", String, nullable=False, server_default=""))
    op.create_index("ix_runs_order_key", "runs", ["order_key"])
    # `_store/backfill.py` fills it, once the schema is the one that today's code knows.
    op.create_table(
        "due_dates",
        Column("certificate", String, primary_key=True),
        Column("run", String, ForeignKey("runs.id"), nullable=False, index=True),
        Column("due", String, nullable=False),
        *(Column(name, String, nullable=False) for name in ("calibrated", "issued", "plugin")),
        *(Column(name, String, nullable=False) for name in ("customer", "address", "customer_key")),
        *(Column(name, String, nullable=False) for name in ("device", "model", "model_key")),
        Column("serial", String, nullable=False),
        Column("serial_key", String, nullable=False, index=True),
    )
    op.create_index("ix_due_dates_due", "due_dates", ["due", "run"])
