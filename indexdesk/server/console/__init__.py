"""The web console: pages rendered on the server, and forms that post to it."""

from indexdesk.server.console import committee, corrections, disruptions, entrance, index, ledger, today, users

ROUTERS = tuple(each.router for each in (entrance, today, index, corrections, committee, disruptions, ledger, users))
