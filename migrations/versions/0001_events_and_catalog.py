"""The events, their catalog, the triggers that keep both append-only, and the server's own tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_NUMBER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_REFUSAL = "the ledger is append-only"


def upgrade() -> None:
    # The columns and their types are those that eventsourcing-sqlalchemy writes.
    op.create_table(
        "ledger_events",
        sa.Column("id", _NUMBER, primary_key=True, autoincrement=True),
        sa.Column("originator_id", sa.Uuid().with_variant(sa.BINARY(16), "sqlite"), nullable=False),
        sa.Column("originator_version", _NUMBER, nullable=False),
        sa.Column("topic", sa.Text, nullable=False),
        sa.Column("state", sa.LargeBinary, nullable=False),
    )
    op.create_index("ledger_events_by_stream", "ledger_events", ["originator_id", "originator_version"], unique=True)
    op.create_table(
        "ledger_catalog",
        sa.Column("event_id", _NUMBER, primary_key=True, autoincrement=False),
        sa.Column("position", _NUMBER, nullable=False),
        sa.Column("topic", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("first_day", sa.Date, nullable=False),
        sa.Column("last_day", sa.Date, nullable=False),
    )
    op.create_index("ledger_catalog_by_position", "ledger_catalog", ["position"])
    for bound in ("position", "last_day"):
        op.create_index(f"ledger_catalog_by_topic_{bound}", "ledger_catalog", ["topic", bound])
        op.create_index(f"ledger_catalog_by_subject_{bound}", "ledger_catalog", ["topic", "subject", bound])
    _server_tables()

    tables = ("ledger_events", "ledger_catalog")
    if op.get_bind().dialect.name == "sqlite":
        for table in tables:
            for verb in ("update", "delete"):
                op.execute(
                    f"CREATE TRIGGER {table}_no_{verb} BEFORE {verb} ON {table} "
                    f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
                )
    else:
        op.execute(
            "CREATE FUNCTION ledger_refuse() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN RAISE EXCEPTION '{_REFUSAL}'; END $$"
        )
        for table in tables:
            op.execute(
                f"CREATE TRIGGER {table}_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
                "FOR EACH STATEMENT EXECUTE FUNCTION ledger_refuse()"
            )


def _server_tables() -> None:
    """No part of the record: these rows change and go. Times are UTC."""
    op.create_table(
        "server_users",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("roles", sa.Text, nullable=False),
        sa.Column("changed_at", sa.DateTime, nullable=False),
        sa.Column("changed_by", sa.Text, nullable=False),
    )
    op.create_table(
        "server_tokens",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("hash", sa.Text, nullable=False, unique=True),
        sa.Column("holder", sa.Text, sa.ForeignKey("server_users.name"), nullable=False),
        sa.Column("label", sa.Text, nullable=False),
        sa.Column("issued_at", sa.DateTime, nullable=False),
        sa.Column("issued_by", sa.Text, nullable=False),
        sa.Column("expires_at", sa.DateTime),
        sa.Column("revoked_at", sa.DateTime),
        sa.Column("revoked_by", sa.Text),
    )
    op.create_table(
        "server_sessions",
        sa.Column("hash", sa.Text, primary_key=True),
        sa.Column("token", sa.Text, sa.ForeignKey("server_tokens.id"), nullable=False),
        sa.Column("expires_at", sa.DateTime, nullable=False),
    )
    op.create_table(
        "server_requests",
        sa.Column("sender", sa.Text, primary_key=True),
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column("position", _NUMBER, nullable=False),
        sa.Column("received_at", sa.DateTime, nullable=False, index=True),
        sa.Column("status", sa.Integer),
        sa.Column("headers", sa.Text),
        sa.Column("body", sa.LargeBinary),
    )
