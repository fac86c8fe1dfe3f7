"""The web console: pages rendered on the server, and forms that post to it."""

from indexdesk.server.console import (
    client,
    closing,
    committee,
    corrections,
    definitions,
    disruptions,
    index,
    inputs,
    ledger,
    reference,
    securities,
    sign_in,
    today,
    trials,
    users,
)

ROUTERS = tuple(
    each.router
    for each in (
        sign_in,
        today,
        closing,
        definitions,
        inputs,
        securities,
        trials,
        index,
        corrections,
        committee,
        disruptions,
        ledger,
        users,
        client,
        reference,
    )
)
