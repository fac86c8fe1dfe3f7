"""Mishaps with facts: each kind is delivered early, late, twice, wrong, corrected, retracted and reverted."""

from tests.simulator.market import CHILD, EXITS, HANDOUTS, IDS, LEAD, TYPES, day
from tests.simulator.steps import Earlier, correct, retract, step

SOURCE = "made up"


def deliver(timeline, kind, nth, right, wrong, misdated=None):
    """A fact that is due by day `nth`. `wrong` has its key and other values; `misdated` has another day."""
    commit = timeline.name("commit")
    send, revert = (lambda rows: step("import_", kind, rows)), step("revert", Earlier(commit), reason="A wrong file")
    fates = [
        [send(right)],
        [send(right), send(right)],
        [send(right), send(wrong)],
        *[[send(wrong), correct(kind, right)]] * 3,
        [send(wrong), retract(kind, wrong), send(right)],
        [send(right), retract(kind, right)],
        [send(right), correct(kind, wrong), correct(kind, right)],
        [send(wrong).named(commit), revert, send(right)],
        [send(right), correct(kind, wrong).named(commit), revert],
        [send(right), retract(kind, right).named(commit), revert],
    ]
    if misdated:
        fates += [[send(misdated), retract(kind, misdated), send(right)]] * 9
        fates += [[send(misdated), send(right), retract(kind, misdated)]] * 2
    steps = timeline.chance.choice(fates)
    if len(steps) > 1 and timeline.chance.random() < 0.6:
        # The commonest case: the first comes in time, and the mending all at once, a close or more later.
        first, then = timeline.around(nth, 1, (-2, -1, -1, 0)), timeline.around(nth, 1, (0, 1, 1, 1, 2))
        turns = first + then * (len(steps) - 1)
    else:
        turns = timeline.around(nth, len(steps))
    timeline.add(turns, steps)
    if steps[0] == send(misdated) and turns[0] <= timeline.due(nth) < turns[-1]:
        timeline.ages.append(max(timeline.ends[turns[-1]] - nth - timeline.chance.randint(0, 1), 0))


def changed(rows, **cells):
    return [row | cells for row in rows]


def slipped(chance, rows, column):
    factor = chance.choice([1.0002, 1.03, 0.9, 2, 0.5])
    return [row | {column: round(row[column] * factor, 4)} for row in rows]


def composition(market, index, nth, members=()):
    """Weights or share counts, with or without a fixing day and a reserve."""
    chance, trading = market.chance, market.trading(nth if market.chance.random() < 0.9 else 0)
    others = [id_ for id_ in trading if id_ != market.hot_id]
    chance.shuffle(others)
    hot = [market.hot_id] * (market.hot_id in trading and chance.random() < 0.85)
    ids = [*members, *hot, *others[: chance.randint(0 if members else 2, 3)]]
    sizes, unit = [chance.randint(1, 5) for _ in ids], "shares" if chance.random() < 0.2 else "weight"
    if unit == "weight":
        sizes = [100 * size // sum(sizes) for size in sizes]
        sizes[0] += 100 - sum(sizes)
    row = {"date": day(nth), "index": index}
    if nth and unit == "weight" and chance.random() < 0.45:
        row["fixing_date"] = day(max(nth - chance.randint(1, 4), 0))
    reserves = [row | {"id": id_, "reserve": 1} for id_ in others[3:4] if chance.random() < 0.4]
    return [row | {"id": id_, unit: size} for id_, size in zip(ids, sizes, strict=True)] + reserves


def action(timeline, nth, row):
    market, chance = timeline.market, timeline.chance
    prices = {id_: market.last_close(nth - 1, id_) for id_ in IDS}
    terms, _ = market.terms(row["type"], row["id"], prices[row["id"]] * 0.9, prices)
    wrong = {key: row[key] for key in ("ex_date", "id", "type")} | terms
    deliver(timeline, "actions", nth, [row], [wrong], [row | {"ex_date": day(nth + chance.choice([-2, -1, 1]))}])


def phantom_action(timeline, _):
    """An action that the prices know nothing of."""
    market = timeline.market
    nth, id_, type_ = market.some_day(), market.some_id(), timeline.chance.choice(TYPES)
    prices = {each: market.last_close(nth - 1, each) for each in IDS}
    action(
        timeline,
        nth,
        {"ex_date": day(nth), "id": id_, "type": type_, **market.terms(type_, id_, prices[id_], prices)[0]},
    )


def treatment(timeline, index):
    chance = timeline.chance
    nth, row = chance.choice(timeline.market.actions)
    choices = ["ignore"] + ["pro-rata", "freeze", "replace"] * (row["type"] in EXITS)
    chosen = chance.choice(choices + ["reinvest"] * 2 * (row["type"] in (*HANDOUTS, "dividend")))
    successor = chance.choice(IDS) if chosen == "replace" else None
    about = index, row["id"], row["ex_date"]
    steps = [
        step("treat", *about, chosen, type=row["type"], successor=successor, reason="As decided"),
        step("treat", *about, "rulebook", type=row["type"], reason="Taken back"),
    ][: chance.choice([1, 1, 2])]
    timeline.add(timeline.around(nth, len(steps), (0, 0, 1, 2)), steps)


def price(timeline, _):
    market, chance = timeline.market, timeline.chance
    nth = market.some_day()
    ids = sorted({market.some_id() for _ in range(chance.choice([1, 1, 3]))})
    if rows := market.prices([nth], ids):
        timeline.withheld |= {(row["date"], row["id"]) for row in rows}
        rows = changed(rows, volume=500) if chance.random() < 0.2 else rows
        deliver(timeline, "prices", nth, rows, slipped(chance, rows, "close"))


def outage(timeline, unsent):
    """Nothing is heard of a security for some days. Then its closes and actions come, in one file or in two."""
    market, chance = timeline.market, timeline.chance
    first, id_ = market.some_day() - chance.randint(0, 1), market.some_id()
    days = range(first, first + chance.randint(1, 4))
    rows = market.prices(days, [id_])
    timeline.withheld |= {(row["date"], id_) for row in rows}
    missed = [each for each in unsent if each[0] in days and each[1]["id"] == id_]
    unsent[:] = [each for each in unsent if each not in missed]
    actions = [row for _, row in missed]
    steps = [step("import_", kind, each) for kind, each in (("prices", rows), ("actions", actions)) if each]
    chance.shuffle(steps)
    if [row["type"] for row in actions] == ["split"] and rows and chance.random() < 0.5:
        rows = [row | {"split": actions[0]["ratio"] if row["date"] == actions[0]["ex_date"] else 1} for row in rows]
        steps = [step("import_", "prices", rows, actions="all")]
    timeline.add(timeline.around(days[-1], 1, (0, 1, 1, 2)) * len(steps), steps)


def weights(timeline, index):
    market = timeline.market
    nth = market.some_day()
    right, wrong = composition(market, index, nth), composition(market, index, nth)
    deliver(timeline, "weights", nth, right, wrong, changed(right, date=day(nth + 1)))


def pending_weights(timeline, index):
    """A composition is replaced before its day, but after a close at which it may have been pending."""
    market = timeline.market
    nth = timeline.chance.choice([market.hot_day, timeline.ends[timeline.due(market.hot_day)] + 1])
    first, second = composition(market, index, nth), composition(market, index, nth)
    if "weight" in first[0]:
        first = changed(first, fixing_date=day(max(nth - timeline.chance.randint(1, 3), 0)))
    turn = timeline.due(nth)
    steps = [step("import_", "weights", first), correct("weights", second)]
    # The first may also be one that the index selects by itself.
    skip = timeline.chance.random() < 0.3
    timeline.add([max(turn - 1, 0), turn][skip:], steps[skip:])


def _redeliver(timeline, kind, nth, rows, column):
    """For a series that is on record from the outset. A value is taken out at once, to come like any other fact."""
    timeline.turns[0].append((-1, retract(kind, rows)))
    deliver(timeline, kind, nth, rows, slipped(timeline.chance, rows, column))


def exchange_rate(timeline, _):
    nth = timeline.market.some_day()
    if rows := timeline.market.exchange_rates([nth]):
        _redeliver(timeline, "fx", nth, rows, "rate")


def interest_rate(timeline, _):
    nth = timeline.chance.choice([0, timeline.market.hot_day])
    _redeliver(timeline, "rates", nth, timeline.market.interest_rates(range(nth - 2, nth + 1)), "rate")


def tax(timeline, _):
    nth = timeline.market.some_day()
    rows = [{"from": day(nth), "country": "US", "rate": 15}]
    if timeline.chance.random() < 0.5:
        deliver(timeline, "taxes", nth, rows, changed(rows, rate=35), changed(rows, **{"from": day(nth + 1)}))
    else:
        _redeliver(timeline, "taxes", nth, timeline.market.taxes()[:1], "rate")


def security(timeline, _):
    """A change of country or currency, perhaps in one file with a new listing."""
    market, chance = timeline.market, timeline.chance
    nth, id_ = market.some_day(), market.some_id()
    row = next(each for each in market.securities() if each["id"] == id_) | {"from": day(nth), "country": "GB"}
    listing = [{"id": "N", "currency": "USD", "country": "US"}] * (chance.random() < 0.3)
    wrong = chance.choice([{"country": "DE"}, {"currency": "EUR" if "EUR" in market.fx else "USD", "country": "US"}])
    deliver(timeline, "securities", nth, [row, *listing], [row | wrong])


def holiday(timeline, _):
    nth = timeline.market.some_day()
    rows = [{"calendar": "HOME", "date": day(nth), "status": "closed"}]
    deliver(timeline, "holidays", nth, rows, changed(rows, status="open"), changed(rows, date=day(nth + 1)))


def disruption(timeline, _):
    market, chance = timeline.market, timeline.chance
    nth, id_ = market.some_day(), CHILD if chance.random() < 0.1 else market.some_id()
    target = chance.choice([*[{"security": id_}] * 6, {"exchange": "HOME"}, {"all": True}])
    until, other = day(nth + chance.randint(1, 4)), day(nth + chance.randint(1, 5))
    limit = round(market.last_close(nth, id_) * 0.9, 2) if "security" in target and chance.random() < 0.2 else None
    declare = {**target, "since": day(nth), "reason": "Halted", "limit_price": limit}
    whole, open_ended = step("disruption.declare", **declare, lifted=until), step("disruption.declare", **declare)
    steps = chance.choice(
        [
            [whole],
            [whole, whole],
            [open_ended, step("disruption.lift", **target, on=until)],
            [whole, step("disruption.lift", **target, on=other, correct=True, reason="Another day")],
            [whole, step("disruption.retract", **target, since=day(nth), reason="In error")],
        ]
    )
    if "security" in target and chance.random() < 0.5:
        timeline.withheld |= {(day(each), id_) for each in range(nth, nth + 4) if day(each) < until}
    timeline.add(timeline.around(nth, len(steps)), steps)


def selection_input(timeline, index):
    """An input of the selection around the hot day, which may then be made again or be let stand."""
    market, chance = timeline.market, timeline.chance
    nth = max(market.hot_day - 2, 1 - LEAD)
    if chance.random() < 0.5:
        rows = [{"date": day(nth), "id": market.some_id(), "shares": 1501}]
        deliver(timeline, "shares", nth, rows, changed(rows, shares=chance.choice([15, 150_100])))
    else:
        right, wrong = (market.universe(nth, sorted(chance.sample(IDS, 5))) for _ in range(2))
        deliver(timeline, "universe", nth, right, wrong)
    again = step("select_again", index, reason="Its inputs changed", let_stand=chance.choice([None, None, True]))
    timeline.add(timeline.around(nth, 1, (1, 2, 3)), [again])


def overruled_selection(timeline, index):
    """Weights for the day of a scheduled rebalance, before or after its selection has been made."""
    nth = timeline.market.hot_day
    timeline.add(
        timeline.around(nth, 1, (-1, 0, 0, 0, 1)), [correct("weights", composition(timeline.market, index, nth))]
    )


def unread(timeline, kind):
    """A kind that none of these rulebooks reads. It must disturb nothing."""
    market = timeline.market
    nth, id_ = market.some_day(), market.some_id()
    known, counts = {"known": day(nth)}, {"adults": 900, "senior_patients": 20, "source": SOURCE}
    row, wrong = {
        "second-prices": ({"date": day(nth), "id": id_, "close": market.last_close(nth, id_)}, {"close": 7}),
        "fundamentals": (known | {"id": id_, "period_end": "2023-09-30", "revenue": 100}, {"revenue": 10}),
        "estimates": (known | {"id": id_, "period_end": "2024-09-30", "eps": 2}, {"eps": 3}),
        "filings": ({"filed": day(nth), "id": id_, "file": "report.txt"}, {"file": "other-report.txt"}),
        "revenue-streams": (
            known | {"id": id_, "stream": "Rents", "revenue": 90, "products": 1, "source": SOURCE},
            {"revenue": 9},
        ),
        "use-shares": (known | {"category": "housing", "share": 90, "source": SOURCE}, {"share": 9}),
        "health-statistics": (known | {"condition": "arthritis", "patients": 100, **counts}, {"patients": 200}),
    }[kind]
    deliver(timeline, kind, nth, [row], [row | wrong])


UNREAD = ("second-prices", "fundamentals", "estimates", "filings", "revenue-streams", "use-shares", "health-statistics")
