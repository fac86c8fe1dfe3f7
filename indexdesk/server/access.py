"""Users, their roles, and the tokens and sessions that prove who they are."""

from __future__ import annotations

import hashlib
import secrets
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple, get_args
from urllib.parse import quote, unquote

from sqlalchemy import ColumnElement, Connection, delete, insert, or_, select, update
from sqlalchemy.exc import IntegrityError

from indexdesk.desk import Desk
from indexdesk.desk.internal import InternalDesk
from indexdesk.desk.types import Rows
from indexdesk.server.tables import SESSIONS, TOKENS, USERS
from ledger.errors import BadInput
from ledger.values import identifier

Role = Literal["viewer", "operator", "committee", "auditor", "administrator", "client"]
EVERY_ROLE: tuple[Role, ...] = get_args(Role)
# The administrator's own people, who all read what a viewer reads. A client may use only the routes that name it.
ROLES: tuple[Role, ...] = tuple(role for role in EVERY_ROLE if role != "client")
# Who may read a motion that has not been approved.
INSIDERS: tuple[Role, ...] = ("committee", "auditor")
SESSION_LENGTH = timedelta(hours=12)
# A client's indices are stored among its roles, so the format stays the same. Release 0.1 admits no such role.
_INDEX = "index:"


class User(NamedTuple):
    """A user without a role is disabled. The name is never given to anyone else, since commits carry it.

    `indices` are those that a client is entitled to.
    """

    name: str
    roles: tuple[str, ...]
    changed_at: datetime
    changed_by: str
    indices: tuple[str, ...] = ()

    @property
    def is_client(self) -> bool:
        return "client" in self.roles

    def has(self, *roles: str) -> bool:
        return any(role in self.roles for role in roles)


class Token(NamedTuple):
    id: str
    user: str
    label: str
    issued_at: datetime
    issued_by: str
    expires_at: datetime | None
    revoked_at: datetime | None
    revoked_by: str | None


class Issued(NamedTuple):
    """`token` is shown this once. Only its hash is kept."""

    id: str
    user: str
    token: str | None
    expires_at: datetime | None


class Access:
    """Changes are made in the name of the desk's actor."""

    def __init__(self, desk: Desk) -> None:
        self._desk = InternalDesk.of(desk)
        self._transaction, self._actor = self._desk.transaction, desk.actor

    def users(self) -> Rows[User]:
        with self._transaction() as connection:
            return Rows(User, (_user(*row) for row in connection.execute(select(USERS).order_by(USERS.c.name))))

    def add(self, name: str, roles: Iterable[str], indices: Iterable[str] = ()) -> User:
        values = self._with_roles(roles, indices)
        if not values["roles"]:
            raise BadInput(f"Give {name} a role: one or more of {', '.join(EVERY_ROLE)}.")
        with self._transaction() as connection:
            try:
                connection.execute(insert(USERS).values(name=_checked(name), **values))
            except IntegrityError:
                raise BadInput(f"There is a user {name} already.") from None
            return self._require(connection, name)

    def set_roles(self, name: str, roles: Iterable[str], indices: Iterable[str] = ()) -> User:
        """Taking every role away also revokes the user's tokens, so that a new role does not revive them."""
        values = self._with_roles(roles, indices)
        with self._transaction() as connection:
            self._require(connection, name)
            connection.execute(update(USERS).where(USERS.c.name == name).values(**values))
            if not values["roles"]:
                self._revoke(connection, TOKENS.c.holder == name)
            return self._require(connection, name)

    def issue(self, name: str, label: str = "", days: int | None = None) -> Issued:
        if days is not None and not 1 <= days <= 36_500:
            raise BadInput(f"A token lasts from 1 to 36,500 days, not {days}.")
        id_, now = secrets.token_hex(6), datetime.now(UTC)
        token, expires = f"idx_{id_}_{secrets.token_hex(32)}", now + timedelta(days) if days else None
        with self._transaction() as connection:
            if not self._require(connection, name).roles:
                raise BadInput(f"{name} is disabled. Give the user a role first.")
            connection.execute(
                insert(TOKENS).values(
                    id=id_,
                    hash=hashed(token),
                    holder=name,
                    label=label and _checked(label),
                    issued_at=now,
                    issued_by=self._actor,
                    expires_at=expires,
                )
            )
        return Issued(id_, name, token, expires)

    def tokens(self) -> Rows[Token]:
        columns = (TOKENS.c["holder" if name == "user" else name] for name in Token._fields)
        with self._transaction() as connection:
            rows = connection.execute(select(*columns).order_by(TOKENS.c.holder, TOKENS.c.issued_at))
            return Rows(Token, (Token(*row) for row in rows))

    def revoke(self, id_: str) -> None:
        """The sessions that were opened with the token end with it."""
        with self._transaction() as connection:
            if connection.scalar(select(TOKENS.c.id).where(TOKENS.c.id == id_)) is None:
                raise BadInput("There is no token with that id. `indexdesk tokens list` shows the ids.")
            self._revoke(connection, TOKENS.c.id == id_)

    def by_token(self, token: str) -> User | None:
        return self._holder(TOKENS.c.hash == hashed(token))

    def by_session(self, session: str) -> User | None:
        is_open = SESSIONS.c.hash == hashed(session), SESSIONS.c.expires_at > datetime.now(UTC)
        return self._holder(TOKENS.c.id.in_(select(SESSIONS.c.token).where(*is_open)))

    def open_session(self, token: str) -> str:
        session, now = secrets.token_urlsafe(32), datetime.now(UTC)
        id_ = select(TOKENS.c.id).where(TOKENS.c.hash == hashed(token)).scalar_subquery()
        with self._transaction() as connection:
            connection.execute(delete(SESSIONS).where(SESSIONS.c.expires_at <= now))
            connection.execute(
                insert(SESSIONS).values(hash=hashed(session), token=id_, expires_at=now + SESSION_LENGTH)
            )
        return session

    def end_session(self, session: str) -> None:
        with self._transaction() as connection:
            connection.execute(delete(SESSIONS).where(SESSIONS.c.hash == hashed(session)))

    def _holder(self, which: ColumnElement[bool]) -> User | None:
        in_date = or_(TOKENS.c.expires_at.is_(None), TOKENS.c.expires_at > datetime.now(UTC))
        query = select(USERS).where(
            USERS.c.name == TOKENS.c.holder, USERS.c.roles != "", TOKENS.c.revoked_at.is_(None), in_date, which
        )
        with self._transaction() as connection:
            row = connection.execute(query).first()
        return _user(*row) if row else None

    def _require(self, connection: Connection, name: str) -> User:
        row = connection.execute(select(USERS).where(USERS.c.name == _checked(name))).first()
        if row is None:
            raise BadInput(f"There is no user {name}. `indexdesk users list` shows who there is.")
        return _user(*row)

    def _revoke(self, connection: Connection, which: ColumnElement[bool]) -> None:
        live = update(TOKENS).where(which, TOKENS.c.revoked_at.is_(None))
        connection.execute(live.values(revoked_at=datetime.now(UTC), revoked_by=self._actor))

    def _with_roles(self, roles: Iterable[str], indices: Iterable[str]) -> dict[str, object]:
        roles, indices = set(roles), sorted(set(indices))
        if unknown := sorted(roles - {*EVERY_ROLE}):
            raise BadInput(f"There is no role {unknown[0]!r}. The roles are {', '.join(EVERY_ROLE)}.")
        if "client" in roles and len(roles) > 1:
            raise BadInput("A client can hold no other role, since every other role reads all indices.")
        if "client" in roles and not indices:
            raise BadInput("Name each index that the client is entitled to, with --index.")
        if indices and "client" not in roles:
            raise BadInput("Only a client is entitled to indices. Every other role reads them all.")
        entitled = [_INDEX + quote(self._desk.pinned().index(id_).id, safe="") for id_ in indices]
        held = " ".join([*(role for role in EVERY_ROLE if role in roles), *entitled])
        return {"roles": held, "changed_at": datetime.now(UTC), "changed_by": self._actor}


def hashed(secret: str) -> str:
    """A plain hash will do: a secret is 256 random bits, and never a word that someone chose."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _user(name: str, roles: str, changed_at: datetime, changed_by: str) -> User:
    held = tuple(word for word in roles.split() if not word.startswith(_INDEX))
    indices = tuple(unquote(word.removeprefix(_INDEX)) for word in roles.split() if word.startswith(_INDEX))
    return User(name, held, changed_at, changed_by, indices)


def _checked(name: str) -> str:
    try:
        return identifier(name)
    except ValueError as error:
        raise BadInput(f"{error}.") from None
