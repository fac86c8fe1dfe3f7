"""Which securities are disrupted, and the status that follows for an index."""

from tests.calculator.calendars import exchanges_of
from tests.calculator.facts import Refused


def declared(market, id_, day):
    """The declarations that cover a security on a day."""

    def covers(row):
        if row.scope != "exchange":
            return row.scope == "all" or row.target == id_
        exchange = market.facts.attribute(id_, "exchange", day)
        return [row.target] == ([exchange] if exchange else list(exchanges_of(market.rules.on(day)["calendar"])))

    lasting = (row for row in market.facts.disruptions if row.since <= day and not (row.lifted and row.lifted <= day))
    return [row for row in lasting if covers(row)]


def is_interrupted(market, id_, day):
    """By a declaration or, with `missing_close`, for want of a close."""
    return bool(declared(market, id_, day)) or misses_a_close(market, id_, day)


def misses_a_close(market, id_, day):
    needs_a_close = market.rules.on(day)["disruption"].get("missing_close", False)
    return needs_a_close and all(row.id != id_ for row in market.facts.closes.get(day, ()))


def price_in_force(market, motion, day):
    """A committee's price holds through `until`, or else on its day and for the rest of a disruption that has begun."""
    if day < motion.effective or motion.until:
        return motion.effective <= day <= (motion.until or motion.effective)
    first, *later = market.calendar.between(motion.effective, day)
    under_way = declared(market, motion.id, motion.effective)
    return day == motion.effective or all(
        any(row in under_way for row in declared(market, motion.id, each)) or misses_a_close(market, motion.id, each)
        for each in (motion.effective, first, *later)
    )


def disrupted(market, ids, day):
    """A price that the committee sets ends a disruption for its index."""
    motions = [motion for motion in market.facts.motions["set-price"] if motion.purpose != "volatility"]
    priced = {motion.id for motion in motions if price_in_force(market, motion, day)}
    return {id_ for id_ in ids if id_ not in priced and is_interrupted(market, id_, day)}


def status(market, members, halted, day):
    """The status of a day on which `halted` of the `members` are disrupted, or None if the level is as usual."""
    method = market.rules.on(day)["disruption"]["method"]
    if not halted:
        return None
    force_majeure = all(
        id_ in halted and any(row.force_majeure or row.scope == "all" for row in declared(market, id_, day))
        for id_ in members
    )
    return "not calculated" if method == "suspend" or force_majeure else "disrupted indicative"


def check_patience(market, days_disrupted, day):
    """Under `suspend`, a disruption that lasts too long stops the close, unless the committee has chosen to wait."""
    policy = market.rules.on(day)["disruption"]
    waits = market.published or any(day <= motion.until for motion in market.facts.motions["wait"])
    if policy["method"] == "suspend" and days_disrupted > policy.get("committee_after", 8) and not waits:
        raise Refused("a disruption has lasted too long")
