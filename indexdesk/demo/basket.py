"""The first story: a small index is published, audited, corrected and changed by its committee."""

from __future__ import annotations

from datetime import date

from indexdesk.demo.market import Market
from indexdesk.demo.narrator import Narrator
from indexdesk.desk import Desk
from indexdesk.desk.types import Upload

START, WRONG_DAY = date(2023, 1, 3), date(2023, 5, 16)
_WEIGHTS = {"US001": 25, "US002": 20, "US003": 20, "EU001": 15, "EU003": 10, "EU004": 10}


def plant_wrong_close(market: Market) -> float:
    """Make one close ten times too high, as a vendor might, and return the right one."""
    cell = market.days.index(WRONG_DAY), 1
    right = market.closes.item(cell)
    market.closes[cell] = round(right * 10, 2)
    return right


def tell(desk: Desk, story: Narrator, right_close: float) -> None:
    story.chapter("1. Publish an index, and audit a level")
    desk.define(
        {
            "id": "DEMO",
            "name": "Made-up six-stock basket",
            "currency": "USD",
            "calendar": "XNYS",
            "start": START,
            "base_level": 1000,
            "variants": ["PR", "NTR", "GTR"],
            "rounding": {"level": 2, "price": 6, "fx": 6, "divisor": 6, "shares": 0},
            "governance": {"component_notice": {"days": 2}},
            "intraday": {"opens": "09:30", "closes": "16:00", "timezone": "America/New_York"},
        }
    )
    days = (START, date(2023, 3, 31), date(2023, 5, 12))
    desk.import_(
        "weights",
        [
            {"date": day, "index": "DEMO", "id": id_, "weight": weight}
            for day in days
            for id_, weight in _WEIGHTS.items()
        ],
    )
    story.say(
        "DEMO holds six stocks in dollars, euros, pence and francs. Closing it replays the events and "
        "publishes each day."
    )
    story.run("close DEMO --through 2023-05-19")
    story.run("levels DEMO --variant GTR --from 2023-05-15")
    story.say("One of those levels looks wrong. The audit shows how it came about, and where each input came from.")
    story.run(f"audit DEMO {WRONG_DAY} --variant GTR", lines=28)

    story.chapter("2. Correct an error")
    correction = Upload("corrections.csv", f"date,id,close\n{WRONG_DAY},US002,{right_close}\n".encode())
    desk.import_("prices", correction, correct=True, reason="The vendor slipped a decimal point")
    story.say(
        f"The vendor sends US002's right close, {right_close}. It is imported with --correct, and DEMO waits "
        "for a decision."
    )
    story.run("close DEMO", exits=3)
    story.run("impact DEMO --on 2023-05-19")
    story.run("recalculate DEMO --on 2023-05-19 --reason 'Confirmed with the exchange'", lines=5)
    story.say("Both versions stay on record.")
    for view in ("official", "published"):
        story.run(f"levels DEMO --variant GTR --from {WRONG_DAY} --to {WRONG_DAY} --view {view}")

    story.chapter("3. A committee decides")
    desk.committee.form("INDEX-COMMITTEE", ["chair", "member-a", "member-b"], on=date(2022, 1, 3))
    motion = (
        "committee propose replace DEMO --id EU004 --successor EU002 --title 'EU004 has become illiquid' --on "
        "2023-05-19"
    )
    story.say("The chair wants to replace a member at once. The rulebook asks for two days' notice.")
    story.run(f"{motion} --effective 2023-05-22", exits=2, actor="chair")
    story.run(f"{motion} --effective 2023-05-24", actor="chair")
    for member, choice in (("chair", "for"), ("member-a", "for"), ("member-b", "against")):
        desk.acting_as(member).committee.vote("M1", choice, on="2023-05-19")
    desk.acting_as("chair").committee.minutes("M1", "Made-up minutes: member-b would wait a month.", on="2023-05-19")
    story.say(
        "Two members vote for it and one against. The announcement leaves that out, and the change takes "
        "effect by itself."
    )
    story.run("committee decide M1 --on 2023-05-19", actor="chair")
    desk.close("DEMO")
    story.run("holdings DEMO 2023-05-24")
