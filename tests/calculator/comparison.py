"""Gives the product the facts that the calculator takes, and holds the two to the same answer."""

from decimal import ROUND_HALF_UP, Decimal

import pytest

from indexdesk import BadInput, Stopped
from tests.calculator.levels import closes_of
from tests.governance import approve, committee

KINDS = ("prices", "fx", "rates", "taxes", "actions", "weights")
# Floats may put a level that is within a hair of a tie on its other side.
HAIR = Decimal("1e-11")


def record(desk, rulebook, facts):
    """A motion that the product refuses, such as the removal of a non-member, is taken out of `facts`."""
    desk.import_("securities", facts["securities"])
    desk.define(rulebook)
    for kind in KINDS:
        if facts.get(kind):
            desk.import_(kind, facts[kind])
    for row in facts.get("treatments", ()):
        desk.treat("IDX", **row, reason="Made up")
    for row in facts.get("disruptions", ()):
        terms = {key: value for key, value in row.items() if key not in ("scope", "target")}
        desk.disruption.declare(**{row["scope"]: row["target"] or True}, **terms, reason="Made up")
    if facts.get("motions"):
        committee(desk)
        facts["motions"][:] = [row for row in facts["motions"] if is_approved(desk, row)]


def is_approved(desk, motion):
    try:
        approve(desk, **motion)
    except BadInput:
        return False
    return True


def assert_agreement(desk, case):
    """Closes the index, and compares its levels, statuses, divisors and last shares. Returns the day of a stop."""
    closes, stop = closes_of(case.rulebook, case.facts, case.days[-1])
    try:
        desk.close("IDX", through=case.days[-1])
        stopped = None
    except Stopped as why:
        stopped = why
    rows = {(row.date, row.variant): row for row in desk.levels("IDX")}

    for key, close in closes.items():
        assert key in rows, f"{key}: the product has no level: {stopped}"
        row = rows[key]
        assert row.status == close.status, (row, close.status)
        if row.status != "not calculated":
            levels = {(close.level * (1 + side)).quantize(row.level, ROUND_HALF_UP) for side in (-HAIR, HAIR)}
            assert row.level in levels, (row, close.level)
            assert (row.divisor or 1) == pytest.approx(close.divisor or 1, rel=HAIR), (row, close.divisor)
    assert rows.keys() == closes.keys(), f"{min(rows.keys() - closes.keys())}: the calculator has no level: {stop}"
    assert bool(stopped) == bool(stop), (stopped, stop)
    for (day, variant), close in closes.items():
        if day == max(closes)[0] and close.shares and close.status != "not calculated":
            held = {row.id: row.shares for row in desk.holdings("IDX", day, variant=variant)}
            assert held == pytest.approx(close.shares, rel=HAIR), (day, held, close.shares)
    return stop and stop[0]
