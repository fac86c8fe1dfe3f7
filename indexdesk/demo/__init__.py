"""A worked example on a made-up market. It needs no download, and leaves its ledger to be explored."""

from __future__ import annotations

import shlex
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

from indexdesk.demo import basket, evening, selections, theme
from indexdesk.demo.listings import import_listed
from indexdesk.demo.market import FIRST, LAST, Market
from indexdesk.demo.narrator import Command, Narrator
from indexdesk.desk import Desk
from indexdesk.desk.internal import InternalDesk
from ledger.errors import BadInput

_TAXES = {"US": 30, "DE": 26.375, "FR": 25, "GB": 0, "CH": 35, "SE": 30, "IE": 0}
# New York's open on the day after the last close.
_OPENS, _ROUNDS = datetime(2023, 11, 1, 13, 30, tzinfo=UTC), 40


def tell(db: str | None, quick: bool, command: Command, program: str = "indexdesk") -> None:
    """Without `db`, the ledger is a new file in the current folder. An earlier one is never overwritten."""
    names = (f"indexdesk-demo{f'-{nth}' * (nth > 1)}.db" for nth in count(1))
    db = db or next(name for name in names if not Path(name).exists())
    story = Narrator(db, command)
    with InternalDesk(db, actor="operator") as desk:
        if desk.init().position:
            raise BadInput("The demo writes made-up data, so it needs a ledger of its own. Name a new one with --db.")
        market = Market(american=6, european=6) if quick else Market(american=500, european=600)
        story.say(
            f"This demo builds a ledger from a made-up market of {len(market.companies):,} companies. No price "
            "or figure in it is real."
        )
        right_close = basket.plant_wrong_close(market)
        import_listed(desk, market.securities(), market.prices())
        desk.import_("fx", market.exchange_rates())
        desk.import_("actions", market.actions)
        desk.import_("taxes", [{"from": FIRST, "country": country, "rate": rate} for country, rate in _TAXES.items()])

        basket.tell(desk, story, right_close)
        if not quick:
            # In this order, no story's inputs or disruption are late facts to the selections of an earlier one.
            selections.import_inputs(desk, market)
            theme.import_inputs(desk, market)
            theme.tell(desk, story, market)
            selections.tell(desk, story, market)
            _trade(desk, story, market)
        evening.tell(desk, story, market)

        story.chapter("At last: prove it")
        story.run("indices")
        story.run("verify")
        where = shlex.quote(desk.location)
    story.say("The ledger is yours to explore. For the web console, add a user, which prints a token, and serve:")
    roles = " ".join(f"--role {role}" for role in ("committee", "operator", "auditor", "administrator"))
    print(f"\n  {program} --db {where} users add chair {roles}")
    print(f"  {program} --db {where} serve --day {evening.DAY}")
    story.say(
        "Then open http://127.0.0.1:8000 and sign in with the token. --day opens the console on the made-up evening."
    )


def _trade(desk: Desk, story: Narrator, market: Market) -> None:
    story.chapter("6. During the day")
    ticks = []
    for member in desk.holdings("DEMO", LAST):
        prices = float(member.price) * (1 + market.random.normal(0, 0.0003, _ROUNDS)).cumprod()
        ticks += [
            {"time": _OPENS + timedelta(seconds=15 * nth), "id": member.id, "price": f"{price:.2f}"}
            for nth, price in enumerate(prices, 1)
        ]
    desk.ticks(ticks)
    story.say("Ticks of the next morning give an indicative level every 15 seconds. None ever becomes a close.")
    story.run("intraday levels DEMO --variant PR", lines=5)
