"""Mishaps with what a benchmark follows between its reviews."""

from tests.simulator import motions
from tests.simulator.benchmarks import maintenance
from tests.simulator.facts import changed, deliver, slipped
from tests.simulator.market import IDS, LEAD, day
from tests.simulator.steps import retract, step


def changes(timeline):
    """The market's true counts, lists and references. Some are troubled, and the others come in time."""
    market, chance = timeline.market, timeline.chance
    first = market.share_counts()
    facts = [("shares", nth, [row]) for (nth, _), row in sorted(market.counts.items()) if row not in first]
    facts += [("universe", nth, market.universe(nth)) for nth in market.lists if nth != -LEAD]
    facts += [("reference-prices", nth, [row]) for (nth, _), row in market.references.items()]
    troubled = chance.sample(facts, min(len(facts), chance.randint(1, 3)))
    for kind, nth, rows in troubled:
        _deliver(timeline, kind, nth, rows)
    for kind in ("shares", "universe", "reference-prices"):
        if rows := [row for each in facts if each[0] == kind and each not in troubled for row in each[2]]:
            timeline.turns[0].append((-1, step("import_", kind, rows)))


def _deliver(timeline, kind, nth, rows):
    chance = timeline.chance
    if kind == "universe":
        wrong = timeline.market.universe(nth, sorted({row["id"] for row in rows} ^ {timeline.market.some_id()}))
    else:
        wrong = slipped(chance, rows, "shares" if kind == "shares" else "price")
    deliver(timeline, kind, nth, rows, wrong, changed(rows, date=day(nth + chance.choice([-1, 1]))))


def count(timeline, _):
    """One that the market knows nothing of. Now and then it is a first count, which is taken out to come late."""
    market, chance = timeline.market, timeline.chance
    if chance.random() < 0.25:
        (nth, _), row = chance.choice([each for each in market.counts.items() if each[1] in market.share_counts()])
        timeline.turns[0].append((-1, retract("shares", [row])))
    else:
        nth = market.some_day()
        row = {"date": day(nth), "id": market.some_id(), "shares": chance.choice([700, 1501, 2900])}
    _deliver(timeline, "shares", nth, [row])


def listing(timeline, _):
    market = timeline.market
    nth = market.some_day()
    _deliver(timeline, "universe", nth, market.universe(nth, sorted(timeline.chance.sample(IDS, 5))))


def reference(timeline, _):
    market = timeline.market
    nth, id_ = market.some_day(), market.some_id()
    row = {"date": day(nth), "id": id_, "price": round(market.last_close(nth, id_) * 0.95, 2)}
    _deliver(timeline, "reference-prices", nth, [row])


def attribute(timeline, _):
    market = timeline.market
    nth = market.some_day()
    name, right, wrong = timeline.chance.choice([("region", "north", "south"), ("company", "alone", "twins")])
    rows = [{"id": market.some_id(), "from": day(nth), "attribute": name, "value": right}]
    deliver(timeline, "attributes", nth, rows, changed(rows, value=wrong), changed(rows, **{"from": day(nth + 1)}))


def other_exchange_rate(timeline, _):
    """It must disturb nothing."""
    nth = timeline.market.some_day()
    if rows := timeline.market.other_exchange_rates([nth]):
        timeline.turns[0].append((-1, retract("fx", rows)))
        deliver(timeline, "fx", nth, rows, slipped(timeline.chance, rows, "rate"))


def amendments(timeline, rules):
    """Maintenance begins, changes or ends, and perhaps does so again."""
    chance = timeline.chance
    for _ in range(chance.choice([1, 1, 2])):
        ends = "maintenance" in rules and "schedule" in rules and chance.random() < 0.4
        keys = {"method": "none"} if ends else maintenance(chance, rules)
        motions.motion(timeline, rules["id"], "amend", changes={"maintenance": keys})


MISHAPS = (count, count, listing, reference, attribute)
