"""The server's own tables. They share the ledger's database, and are no part of the record."""

from __future__ import annotations

from datetime import UTC, datetime

from sqlalchemy import BigInteger, DateTime, Dialect, Integer, LargeBinary, TypeDecorator, column, table


class _UtcDateTime(TypeDecorator[datetime]):
    """Stored without a zone, so that both databases compare it alike."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


USERS = table("server_users", column("name"), column("roles"), column("changed_at", _UtcDateTime), column("changed_by"))
TOKENS = table(
    "server_tokens",
    *map(column, ("id", "hash", "holder", "label", "issued_by", "revoked_by")),
    *(column(name, _UtcDateTime) for name in ("issued_at", "expires_at", "revoked_at")),
)
SESSIONS = table("server_sessions", column("hash"), column("token"), column("expires_at", _UtcDateTime))
REQUESTS = table(
    "server_requests",
    *map(column, ("sender", "key", "fingerprint", "headers")),
    column("position", BigInteger),
    column("received_at", _UtcDateTime),
    column("status", Integer),
    column("body", LargeBinary),
)
