"""JSON under /api/v1."""

from indexdesk.server.api import (
    analysing,
    committee,
    exports,
    intraday,
    ledger,
    operations,
    reading,
    selections,
    users,
    writing,
)

ROUTERS = tuple(
    each.router
    for each in (reading, writing, selections, analysing, committee, intraday, exports, ledger, users, operations)
)
