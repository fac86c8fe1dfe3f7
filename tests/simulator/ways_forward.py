"""What an operator does on reading why the desk stopped: the commands that the message names, one after another."""

import re
from datetime import date

from tests.simulator.market import CHILD, IDS, LEAD, LISTING, day
from tests.simulator.rulebooks import TREATMENTS
from tests.simulator.steps import approve, correct, retract, step

DATE = r"\d{4}-\d\d-\d\d"
SECURITIES = (*IDS, CHILD, LISTING, "N")


def ways_forward(message, index, on, market, account):
    """Steps to try, the likeliest first. Facts that a message asks for come from the true market."""
    days = re.findall(DATE, message) or [on]
    ids = [id_ for id_ in dict.fromkeys(re.findall(r"\b[A-Z]\b(?! correction)", message)) if id_ in SECURITIES]
    action = re.search(rf"(\w+) of ([A-Z]) on ({DATE})", message)
    on_record = [
        row for row in account.rows("actions") if action and action.groups() == (row["type"], row["id"], row["ex_date"])
    ]

    def says(*phrases):
        return any(phrase in message for phrase in phrases)

    if says("indexdesk recalculate"):
        yield step("recalculate", all=True, reason="Late facts", on=on)
    if says("propose correction"):
        first = date.fromisoformat(on).toordinal() + len(account.facts)
        for nth in range(len(TREATMENTS)):
            yield approve("correction", index, on, treatment=TREATMENTS[(first + nth) % len(TREATMENTS)])
    if found := re.search(rf"indexdesk accept \S+ ({DATE})", message):
        yield step("accept", index, found[1], reason="The exchange confirms it")
    if says("indexdesk select-again"):
        yield step("select_again", index, reason="Its inputs changed")

    truth = {
        "securities": market.securities(),
        "fx": market.exchange_rates(market.span),
        "rates": market.interest_rates(market.span),
        "taxes": market.taxes(),
        "holidays": market.holidays(),
        "universe": market.universe(-LEAD),
        "shares": market.share_counts(),
        "attributes": market.attributes(),
    }
    yield from (correct(kind, rows) for kind, rows in truth.items() if rows and says(f"import {kind}"))
    if found := re.search(rf"(\w) is to enter on ({DATE}), and has no (?:share count|free float)", message):
        yield correct("shares", [{"date": found[2], "id": found[1], "shares": 1800, "free_float": 0.5}])
    if says("import weights"):
        named = re.search(rf"(?:composition of|start on) ({DATE})", message)
        dated = named[1] if named else days[0]
        if says("its price is zero"):
            holding = {row["date"] for row in account.rows("weights") if row["index"] == index and row["id"] in ids}
            dated = min((each for each in holding if each >= dated), default=dated)
        yield correct("weights", _weights(market, account, index, dated, ids))
        # Its day may have become a holiday since.
        if standing := account.facts.get(("weights", (dated, index))):
            yield retract("weights", [{key: row[key] for key in ("date", "index", "id")} for row in standing])
    if says("import prices", "import its prices", "import a close", "Import the close", "no price", "price is zero"):
        yield from _closes(market, account, ids or IDS, days)
    if below := re.search(r"(\S+) has no price on or before", message):
        # An overlay of an index below may start later than the index above.
        for day_ in sorted({row["date"] for row in account.rows("weights") if row["id"] == below[1]}):
            yield correct("weights", _weights(market, account, index, day_, [below[1]]))
    if below := re.search(r"It needs levels of (\w+), which is terminated", message):
        for id_ in sorted({row["id"] for row in account.rows("weights") if row["id"].startswith(below[1])}):
            yield approve("remove", index, on, id=id_, effective=days[0])
        yield step("disruption.declare", security=below[1], since=days[0], reason="It has ended")
    if action and says("indexdesk treat"):
        yield step("treat", index, action[2], action[3], "pro-rata", type=action[1], reason="As decided")
    if found := re.search(rf"committee add a member on ({DATE})", message):
        urgent = {"effective": found[1], "short_notice": "The index has stopped"}
        yield from (approve("add", index, on, id=id_, weight=0.1, **urgent) for id_ in _staying(market, account))
        yield approve("amend", index, on, changes={"actions": {"minimum_members": 0}}, **urgent)
    if says("cannot enter", "would leave fewer", "leave nothing for"):
        yield from _member_changes_undone(index, on, days[0], ids, account)
    if found := re.search(r"the limit (\w+) stood at", message):
        changes = {"composition": {"limits": {found[1]: {"cap": 100}}}, "maintenance": {"recap": {found[1]: 100}}}
        yield approve("amend", index, on, effective=days[0], changes=changes)
    if says("Put the amendment off"):
        for id_, motion in reversed(list(account.approved.items())):
            if motion["index"] == index and "maintenance" in motion.get("changes", {}):
                yield approve("rescind", index, on, motion=id_, erratum="It waits for a rebalance")
    if on_record and says("price column", "action a price"):
        yield correct("actions", [on_record[0] | {"price": 5, "currency": "USD"}])
    if on_record and says("retract", "Correct", "--correct"):
        yield retract("actions", on_record)

    if found := re.search(rf"--purpose volatility --id (\S+) --effective ({DATE})", message):
        yield approve("set-price", index, on, id=found[1], effective=found[2], price=50, purpose="volatility")
    if says("committee must act"):
        yield approve("wait", index, days[0], until=on)
    if says("propose settle"):
        named = re.search(rf"--effective ({DATE})", message)
        effective = named[1] if named else days[0]
        yield approve("settle", index, on, effective=effective, weights=dict.fromkeys(_staying(market, account), 0.5))
    if says("end the index", "End the index", "terminate it", "worth nothing", "no member left", "its price is zero"):
        yield from (approve("terminate", index, on, effective=each) for each in _days_before(market, days[0])[:2])
    if says("cannot be replayed"):
        yield approve("correction", index, on, treatment="leave")


def _member_changes_undone(index, on, stopped_on, ids, account):
    for id_, motion in reversed(list(account.approved.items())):
        if motion["index"] == index and motion["kind"] in ("add", "remove", "replace"):
            is_about = not ids or {motion["id"], motion.get("successor")} & {*ids}
            if is_about or motion["effective"] == stopped_on:
                yield approve("rescind", index, on, motion=id_, erratum="It cannot be carried out")
    for row in list(account.treatments.values()):
        if row["index"] == index and row.get("successor"):
            yield step("treat", index, row["id"], row["ex_date"], "pro-rata", type=row["type"], reason="As decided")


def _days_before(market, first):
    return [day(nth) for nth in reversed(market.span) if day(nth) < first]


def _staying(market, account):
    acted_on = {row["id"] for row in account.rows("actions")}
    return sorted(market.trading(market.length), key=acted_on.__contains__)[:2]


def _weights(market, account, index, on, without):
    ids = [row["id"] for row in account.facts.get(("weights", (on, index)), ()) if row["id"] not in without]
    ids = ids or _staying(market, account)
    return [{"date": on, "index": index, "id": id_, "weight": round(1 / len(ids), 4)} for id_ in ids]


def _closes(market, account, ids, days):
    """The true closes, and then, for a security that had none, a quote from the grey market."""
    span = [nth for nth in market.span if day(nth) <= max(days)]
    if rows := market.prices(span, ids):
        yield correct("prices", rows)
    rows = [{"date": day(nth), "id": id_, "close": market.last_close(nth, id_)} for id_ in ids for nth in span]
    if rows := [row for row in rows if not account.facts.get(("prices", (row["date"], row["id"])))]:
        yield step("import_", "prices", rows)
