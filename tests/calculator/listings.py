"""What an index follows between reviews: share counts, its universe, and the attributes that screen entrants."""

from datetime import date

from tests.calculator.actions import going_ex
from tests.calculator.facts import ONE, Refused


def counts(market, id_, day):
    return [row for row in market.facts.counts.get(id_, ()) if row.date <= day]


def outstanding(prices, id_, stated_by, day):
    """The last count that was stated by one day, carried through the actions up to another. None without one."""
    if not (rows := counts(prices.market, id_, stated_by)):
        return None
    market, count = prices.market, rows[-1].shares
    for action in going_ex([each for each in prices.facts.actions if each.id == id_], rows[-1].date, day):
        if action.type in ("rights", "buyback") and not market.maintenance(market.today).get("follow_shares"):
            continue
        if effect := prices.effects.get(action):
            count *= ONE if market.waits_for_listing(action) else effect.becomes
        elif action.type in ("split", "stock_dividend"):
            count *= action.ratio + (action.type == "stock_dividend")
    return count


def free_float(market, id_, day):
    """None if it was never stated."""
    return next((row.free_float for row in reversed(counts(market, id_, day)) if row.free_float is not None), None)


def floating(prices, id_, stated_by, day):
    count, part = outstanding(prices, id_, stated_by, day), free_float(prices.market, id_, stated_by)
    return count if count is None or part is None else count * part


def universe(market, rule, day):
    """The names of a `composition.universe` from the open of a day."""
    if rule.get("method") == "index":
        names = members(market, rule["id"], day)
    else:
        rows = [row for row in market.facts.lists if row.universe == rule.get("name") and row.date <= day]
        names = {row.id for row in rows if row.date == rows[-1].date}
    return names.difference(*(members(market, index, day) for index in rule.get("without", ())))


def members(market, index, day):
    latest = {row.id: row.member for row in market.facts.memberships if row.index == index and row.date <= day}
    return {id_ for id_, is_member in latest.items() if is_member}


def attribute(market, id_, name, day):
    """An imported value comes before the column of `securities`. A security without a company is its own."""
    rows = [row for row in market.facts.attributes if (row.id, row.attribute) == (id_, name)]
    values = [row.value for row in rows if (row.since or date.min) <= day]
    value = values[-1] if values else market.facts.attribute(id_, name, day) or (name == "company" and id_)
    if not value:
        raise Refused(f"no {name} for {id_}")
    return value


def has_attributes(market, id_, screen, day):
    def matches(lists):
        return any(attribute(market, id_, name, day).lower() in map(str.lower, lists[name]) for name in lists)

    return ("keep" not in screen or matches(screen["keep"])) and not matches(screen.get("drop", {}))
