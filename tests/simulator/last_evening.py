"""How some stories end: a vendor's own layout, an index that needs four eyes, and an evening that runs itself."""

from tests.simulator import facts
from tests.simulator.market import day
from tests.simulator.rulebooks import rulebook
from tests.simulator.steps import correct, step


def last_evening(market, calendar, last):
    chance, hot = market.chance, market.hot_id
    split = {"ticker": hot, "execution_date": day(market.length + 40), "split_from": 2, "split_to": 3}
    yield step("import_", "actions", [split], mapping="polygon-splits")

    rules = rulebook(market, "W", selects=False, calendar=calendar, intraday=False)
    yield step("define", rules | {"governance": {"approval": True}})
    yield step("import_", "weights", facts.composition(market, "W", 0))
    for through in (chance.randint(0, last), last):
        yield step("close", "W", through=day(through))
        if chance.random() < 0.4 and (rows := market.prices([chance.randint(0, through)], [hot])):
            yield correct("prices", [rows[0] | {"close": rows[0]["close"] * 2}])
        yield step("approve", "W") if chance.random() < 0.7 else step("reject", "W", reason="A close is in doubt")

    yield from [step("evening", "X", "W", at=f"{day(last + 1)}T19:00:00Z")] * 2
