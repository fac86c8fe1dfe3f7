"""Closing one day and auditing one level, with 20 years of history and with one.

History comes in two shapes: imported and published in bulk, and recorded evening by evening.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from benchmarks.markets import Market, define, ledger
from benchmarks.timing import Measure, compared
from indexdesk import Desk
from indexdesk.access.open_ledger import OpenLedger
from ledger.events import TOPICS
from ledger.events.actions import Actions
from ledger.events.blocks import Prices
from ledger.events.event import Event
from ledger.events.indices import LevelsPublished, SnapshotsSealed
from ledger.store.journal import Proposed

# A close leaves a snapshot of the index, so the evenings from before the last rebalance must be real ones.
REAL_EVENINGS = 10


def run(folder: Path) -> Iterator[Measure]:
    # Both begin in a January, so that they rebalance on the same days. An audit goes back to the last rebalance.
    markets = [Market.of(500, days) for days in (253, 5040)]
    in_bulk = [_in_bulk(folder / f"bulk-{len(each.days)}.db", each) for each in markets]
    by_day = [_day_by_day(path, each) for path, each in zip(in_bulk, markets, strict=True)]
    for shape, ledgers in (("in bulk", in_bulk), ("day by day", by_day)):
        for name, work in (
            ("Closing one day", lambda desk: desk.close("INDEX")),
            ("Auditing one level", lambda desk: desk.audit("INDEX", markets[0].day(-2))),
        ):
            name += f", 20 years to one, recorded {shape}"
            yield Measure(name, compared(name, work, *ledgers, repeats=9), at_most=1.5)


def _in_bulk(path: Path, market: Market) -> Path:
    days = len(market.days)
    with ledger(path, market, days=days - 1) as desk:
        desk.import_("actions", list(market.actions(dividends=8 * days, others=days // 10)))
        weights = define(desk, market, "INDEX", market.ids, market.weights(500), variants=["PR", "NTR", "GTR"])
        desk.import_("weights", weights)
        desk.close("INDEX")
        desk.import_("prices", market.prices(slice(-1, None)))
    return path


def _day_by_day(bulk: Path, market: Market) -> Path:
    """The same facts and levels in two commits a day. They are appended directly, which saves ten minutes."""
    path, record = bulk.with_name(f"daily-{bulk.name}"), OpenLedger(bulk).read()
    lines = [line for _, each in record.entries(LevelsPublished) for line in each.lines]
    actions = sorted((each for _, batch in record.entries(Actions) for each in batch.facts), key=lambda each: each.day)
    levels_of, actions_of = ({day: (*of,) for day, of in groupby(all_, lambda x: x.day)} for all_ in (lines, actions))
    numbered = market.days.to_numpy("M8[D]")

    desk, opened = Desk(path, "benchmark").init(), OpenLedger(path)

    def commit(*events: Event) -> None:
        opened.journal.append(opened.journal.head(), [Proposed(events, "")], actor="benchmark", reason="")

    daily = {Prices.TOPIC, Actions.TOPIC, LevelsPublished.TOPIC, SnapshotsSealed.TOPIC}
    commit(*(event for topic, kind in TOPICS.items() if topic not in daily for _, event in record.entries(kind)))
    with desk:
        for row in range(len(numbered)):
            day, left = market.day(row), len(numbered) - 1 - row
            batches = [Actions(facts=actions_of[day])] if day in actions_of else []
            commit(*Prices.cut(numbered[row : row + 1], market.ids, market.closes[row : row + 1]), *batches)
            if left > REAL_EVENINGS:
                commit(LevelsPublished(index="INDEX", basis=opened.journal.head(), engine="", lines=levels_of[day]))
            elif left:
                desk.close("INDEX")
        assert desk.verify().ok
    opened.database.engine.dispose()
    return path
