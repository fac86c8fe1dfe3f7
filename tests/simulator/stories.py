"""A story is the steps that one seed draws: setting up, then closes with mishaps between them."""

import random
from functools import partial
from typing import NamedTuple

from tests.simulator import benchmarks, between_reviews, facts, motions
from tests.simulator.broad_market import BroadMarket
from tests.simulator.desks import HAS_MAINTENANCE
from tests.simulator.last_evening import last_evening
from tests.simulator.market import LEAD, Market, day
from tests.simulator.rulebooks import correction_policy, rulebook
from tests.simulator.steps import Step, step
from tests.simulator.timeline import Timeline

# These are not calls on the desk. The run turns each into the calls that the moment asks for.
CARRY_ON, TICKS = "carry on", "ticks at the closes"

# Each seed takes the next two of these, so that a short run of seeds leaves none out.
ROTA = [
    *(partial(motions.motion, kind=kind) for kind in (*motions.DATED, "wait")),
    *(lambda timeline, _, kind=kind: facts.unread(timeline, kind) for kind in facts.UNREAD),
    motions.meeting,
    motions.mistaken_days,
    facts.treatment,
]
MISHAPS = [
    *[facts.price, facts.weights] * 4,
    *[facts.disruption] * 3,
    *(partial(motions.motion, kind=kind) for kind in ("amend", "add", "remove", "replace", "set-price", "set-price")),
    *(facts.phantom_action, facts.treatment, facts.tax, facts.security, motions.ruling),
]


class Story(NamedTuple):
    seed: int
    market: Market
    steps: list[Step]


def is_broad(seed):
    """Half of the seeds. A stream of its own decides, so the others tell the same story in every release."""
    return HAS_MAINTENANCE and random.Random(f"market {seed}").random() < 0.5


def draw(seed):
    chance = random.Random(seed)
    market = (BroadMarket if is_broad(seed) else Market)(chance, chance.randint(10, 16))
    timeline, rulebooks = Timeline(market, chance.randint(4, 5)), _rulebooks(market)
    _mishaps(timeline, rulebooks, seed)
    for rules in rulebooks:
        rules |= {"corrections": correction_policy(timeline)} if chance.random() < 0.7 else {}
    steps = list(_setting_up(market, rulebooks))
    nightly = chance.random() < 0.5
    for turn, end in enumerate(timeline.ends):
        days = range(timeline.days(turn)[0] if turn else -LEAD, end + 1) if nightly else () if turn else market.span
        rows = [row for row in market.prices(days) if (row["date"], row["id"]) not in timeline.withheld]
        steps += [step("import_", "prices", rows)] if rows else []
        steps += timeline.steps(turn)
        steps += _evening(timeline, rulebooks, turn, nightly)
    if HAS_MAINTENANCE and chance.random() < 0.1:
        steps += last_evening(market, rulebooks[0]["calendar"], timeline.ends[-1])
    return Story(seed, market, steps)


def _rulebooks(market):
    """One or two indices of securities, X and Y, and perhaps U above them."""
    chance = market.chance
    calendar = "HOME" if market.holiday else chance.choices(["weekdays", "HOME", "XNYS"], [70, 27, 3])[0]
    shared = {"calendar": calendar, "intraday": chance.random() < 0.5}
    if isinstance(market, BroadMarket):
        return benchmarks.family(market, shared)
    ids = chance.choices(["X", "XY", "XU", "XYU"], [78, 5, 15, 2])[0]
    return [rulebook(market, id_, selects=id_ != "U" and chance.random() < 0.25, **shared) for id_ in ids]


def _selects(rules):
    return rules["composition"]["method"] == "rules"


def _setting_up(market, rulebooks):
    chance = market.chance
    yield step("import_", "securities", market.securities())
    yield step("committee.form", "oversight", ["chair", "member-a", "member-b"], on="2023-01-02")
    if rulebooks[0]["calendar"] == "HOME":
        yield step("import_", "holidays", market.holidays())
    for rules in rulebooks:
        if chance.random() < 0.1:
            yield step("define", rules | {"base_level": 100, "formula": "divisor"})
            yield step("define", rules, replace=True, reason="The wrong file")
        else:
            yield step("define", rules)
        if not _selects(rules) and rules["id"] != "M":
            below = [chance.choice([each["id"], f"{each['id']}:{each['variants'][-1]}"]) for each in rulebooks[:-1]]
            yield step("import_", "weights", facts.composition(market, rules["id"], 0, below * (rules["id"] == "U")))
    broad = isinstance(market, BroadMarket)
    needed = {
        "fx": market.exchange_rates(market.span) + (market.other_exchange_rates(market.span) if broad else []),
        "taxes": any("NTR" in each["variants"] for each in rulebooks) and market.taxes(),
        "rates": any("overlays" in each for each in rulebooks) and market.interest_rates(market.span),
        "universe": any(map(_selects, rulebooks)) and market.universe(-LEAD),
        "shares": (broad or any(map(_selects, rulebooks))) and market.share_counts(),
        "attributes": market.attributes(),
    }
    # What is forgotten here is imported once a close stops for it.
    yield from (step("import_", kind, rows) for kind, rows in needed.items() if rows and chance.random() < 0.93)


def _mishaps(timeline, rulebooks, seed):
    market, chance = timeline.market, timeline.chance
    unsent = list(market.actions)
    if chance.random() < 0.4:
        facts.outage(timeline, unsent)
    troubled = [each for each in unsent if chance.random() < 0.6]
    for nth, row in troubled:
        facts.action(timeline, nth, row)
    if in_time := [row for nth, row in unsent if (nth, row) not in troubled]:
        timeline.turns[0].append((-1, step("import_", "actions", in_time)))

    for nth in (2 * seed, 2 * seed + 1):
        ROTA[nth % len(ROTA)](timeline, chance.choice(rulebooks)["id"])
    if broad := isinstance(market, BroadMarket):
        between_reviews.changes(timeline)
        for rules in (each for each in rulebooks if each["id"] in "XYZ"):
            if chance.random() < (0.25 if "maintenance" in rules else 0.85):
                between_reviews.amendments(timeline, rules)
    if seed % 2 and not (broad and chance.random() < 0.7):
        facts.pending_weights(timeline, rulebooks[0]["id"])
    # A few kinds, drawn again and again, collide more often than all kinds drawn evenly.
    kinds, size = chance.sample(MISHAPS, 4), len(timeline) + chance.randint(*(4, 10) if broad else (8, 16))
    while len(timeline) < size:
        rules = chance.choice([rulebooks[0], *rulebooks])
        particular = [
            *[facts.selection_input, facts.selection_input, facts.overruled_selection] * _selects(rules),
            *[partial(motions.motion, kind="settle")] * ("schedule" in rules),
            *[facts.interest_rate] * ("overlays" in rules),
            *[facts.holiday] * (rules["calendar"] == "HOME"),
            *[facts.exchange_rate] * bool(market.fx),
        ]
        if broad:
            particular += [*between_reviews.MISHAPS, *[between_reviews.other_exchange_rate] * bool(market.fx)]
        chance.choice([*kinds, *particular, facts.weights])(timeline, rules["id"])
    for turn in range(1, len(timeline.ends)):
        if chance.random() < 0.2:
            timeline.add([turn], [step("recalculate", all=True, reason="Late facts", on=timeline.today(turn))])


def _evening(timeline, rulebooks, turn, nightly):
    chance, days = timeline.chance, timeline.days(turn)
    index, through = chance.choice(rulebooks)["id"], day(days[-1])
    if turn and "intraday" in rulebooks[0]:
        yield step(TICKS, day(days[0]))
    if chance.random() < 0.25:
        yield chance.choice(
            [
                step("close", index, through=through),
                step("close", all=True, through=None if nightly else through),
                step("accept", index, day(timeline.market.hot_day), reason="The exchange confirms it"),
            ]
        )
    # Now and then a stop is left standing, so that mishaps pile up behind it.
    if chance.random() < 0.1 and days[-1] != timeline.ends[-1]:
        yield step("close", all=True, through=through)
    else:
        yield step(CARRY_ON, through)
    if chance.random() < 0.3:
        published = day(chance.randint(0, days[-1]))
        yield chance.choice(
            [
                step("status", on=through),
                step("audit", index, published),
                step("audit", index, through),
                step("holdings", index, through, at="pending"),
                step("daily_files", index, published),
                step("checks", index),
            ]
        )
