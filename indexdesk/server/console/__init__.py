"""The web console: pages rendered on the server, and forms that post to it."""

from indexdesk.server.console import closing, committee, corrections, disruptions, index, ledger, sign_in, today, users

ROUTERS = tuple(
    each.router for each in (sign_in, today, closing, index, corrections, committee, disruptions, ledger, users)
)
