"""Alembic runs this on the connection that `ledger.store.schema.migrate` hands it."""

from alembic import context

context.configure(connection=context.config.attributes["connection"])
context.run_migrations()
