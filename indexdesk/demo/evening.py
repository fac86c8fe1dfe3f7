"""The last story: the evening after the made-up market's last close, left as an operator would find it."""

from __future__ import annotations

from datetime import date, timedelta

import numpy as np

from indexdesk.demo.market import LAST, Market
from indexdesk.demo.narrator import Narrator
from indexdesk.desk import Desk

DAY = date(2023, 11, 1)
_QUARTER = timedelta(weeks=13)


def tell(desk: Desk, story: Narrator, market: Market) -> None:
    story.chapter("This evening")
    ids, chair = sorted({each.id for each in desk.indices()}), desk.acting_as("chair")
    votes = {"chair": "for", "member-a": "for"}
    if "MOTIF-AGING" in ids:
        chair.committee.propose("review", "MOTIF-AGING", "The yearly review", on=LAST, votes=votes)
    four_eyes = {"governance": {"approval": True}}
    chair.committee.propose(
        "amend", "DEMO", "A second person approves each close", on=LAST, effective=DAY, changes=four_eyes, votes=votes
    )
    _import_the_day(desk, market, _of_one_index(desk, ids) if ids[1:] else None)
    story.say(
        f"The prices of {DAY} have just arrived. Each level can be seen before it is official, with what the checks "
        "doubt."
    )
    story.run("close --all --dry-run")
    story.say("The committee has asked for four eyes on DEMO, so its close is only staged. It is yours to approve.")
    story.run("close DEMO", exits=3)


def _of_one_index(desk: Desk, ids: list[str]) -> str:
    """A stock that the momentum index holds, and no other."""
    held = {index: {each.id for each in desk.holdings(index, LAST)} for index in ids}
    return min(held.pop("APTUS-MOMENTUM").difference(*held.values()))


def _import_the_day(desk: Desk, market: Market, leaps: str | None) -> None:
    random = np.random.default_rng(11)
    stocks = dict(zip((each.id for each in market.companies), market.closes[-1].tolist(), strict=True))
    moves = {id_: random.normal(0.004, 0.008) for id_ in stocks}
    moves |= {id_: random.normal(0.001, 0.001) for id_ in market.last_closes} | ({leaps: 0.27} if leaps else {})
    closes = [
        {"date": DAY, "id": id_, "close": round(close * (1 + moves[id_]), 2)}
        for id_, close in (stocks | market.last_closes).items()
    ]
    rates = [
        {"date": DAY, "base": "EUR", "quote": currency, "rate": round(rate * random.normal(1, 0.002), 4)}
        for currency, rate in market.last_rates.items()
    ]
    dividends = [
        each | {"ex_date": each["ex_date"] + _QUARTER}
        for each in market.actions
        if each["type"] == "dividend" and DAY < each["ex_date"] + _QUARTER <= DAY + timedelta(45)
    ]
    desk.import_("actions", dividends, reason="Dividends declared for the coming weeks")
    desk.import_("fx", rates, reason="This evening's fixings")
    desk.import_("prices", closes, reason="This evening's closes")
