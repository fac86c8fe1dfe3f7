"""A database's errors, in words that tell an operator what became of the ledger and what to do."""

from __future__ import annotations

from ledger.errors import BadInput, DeskError, Fault

DAMAGED = "is damaged or was cut short. Keep it as it is, and use `indexdesk restore` with a backup."
_AGAIN = "Nothing was lost. {}, then run the command again."
_FULL = "has no room to write: the disk is full. " + _AGAIN.format("Free some space")
_LOCKED = "stayed locked by another writer for too long. " + _AGAIN.format("Let that one finish, or end it")
_NO_ACCESS = "is read-only or closed to this user. " + _AGAIN.format(
    "Give write access to the file, its folder and any -wal and -shm file beside it"
)

# By the start of SQLite's error name or PostgreSQL's SQLSTATE.
_CAUSES = {
    "SQLITE_FULL": _FULL,
    "SQLITE_IOERR": "could not be read or written: the disk is full or failing. " + _AGAIN.format("See to the disk"),
    "SQLITE_BUSY": _LOCKED,
    "SQLITE_READONLY": _NO_ACCESS,
    "SQLITE_CANTOPEN": _NO_ACCESS,
    "SQLITE_CORRUPT": DAMAGED,
    "53100": _FULL,
    "55P03": _LOCKED,
    "25006": "is read-only. " + _AGAIN.format("Connect to the primary server"),
    "42501": "is closed to this user. " + _AGAIN.format("Grant the rights"),
    "22P05": "cannot hold this text, since it is not in UTF-8. "
    + _AGAIN.format("Use `indexdesk restore` to move it to a database that is"),
    "XX001": DAMAGED,
}
# A connection that broke, and a server that is stopping or starting.
_GONE = ("08", "57P")


def root_cause(error: BaseException) -> BaseException:
    while error.__cause__ is not None:
        error = error.__cause__
    return error


def explained(error: BaseException, name: str, writing: bool) -> DeskError:
    error = root_cause(error)
    code: str = getattr(error, "sqlite_errorname", None) or getattr(error, "sqlstate", None) or ""
    said = " ".join(str(error).split())
    if code == "SQLITE_NOTADB":
        return BadInput(f"{name} is not an indexdesk ledger.")
    for start, cause in _CAUSES.items():
        if code.startswith(start):
            return Fault(f"The ledger {name} {cause} ({said})")
    # psycopg gives no code to an error that did not come from the server.
    if code.startswith(_GONE) or (not code and type(error).__module__.startswith("psycopg")):
        state = "A commit under way is whole or absent; `indexdesk log` shows which" if writing else "Nothing was lost"
        return Fault(f"The ledger {name} cannot be reached. {state}. Run the command again when it is back. ({said})")
    return Fault(f"The database {name} failed: {said}")
