"""Mishaps with motions: each kind is carried in time or too late, twice, slowly, in error, or not at all."""

from dataclasses import replace

from tests.simulator.market import IDS, day
from tests.simulator.rulebooks import TREATMENTS, amendment
from tests.simulator.steps import Earlier, approve, step

ERRATUM = "It was approved in error"
DATED = ("amend", "add", "remove", "replace", "set-price", "settle", "terminate")
FOR_THE_RECORD = ("judgement", "review", "consultation", "complaint")


def motion(timeline, index, kind, **given):
    market, chance = timeline.market, timeline.chance
    nth = market.hot_day if kind == "settle" else market.some_day()
    terms, name = _terms(timeline, kind, nth) | given, timeline.name("motion")
    turns = timeline.around(nth, 4, (-1, -1, 0, 0, 0, 0, 1))
    on, id_ = [timeline.today(turn) for turn in turns], Earlier(name)
    carried = approve(kind, index, on[0], **terms).named(name)
    proposed = step("committee.propose", kind, index, "To be discussed", on=on[0], **terms).named(name)

    def vote(member, choice, nth):
        return step("committee.vote", id_, choice, member=member, on=on[nth])

    decide = step("committee.decide", id_, on=on[3], short_notice="It is urgent")
    fates = [
        *[[carried]] * 3,
        [carried, approve(kind, index, on[1], **terms)],
        [carried, step("committee.minutes", id_, "In confidence.", on=on[1])],
        [proposed, vote("chair", "for", 1), vote("member-a", chance.choice(["for", "for", "against"]), 2), decide],
        [proposed, step("committee.withdraw", id_, on=on[1])],
    ]
    steps = chance.choice(fates)
    if kind in DATED and chance.random() < (0.8 if kind == "terminate" else 0.35):
        turns[1:] = timeline.around(nth, 1, (0, 1, 1, 2))
        turns.sort()
        erratum = ERRATUM if turns[1] > timeline.due(nth) else None
        steps = [carried, approve("rescind", index, timeline.today(turns[1]), motion=id_, erratum=erratum)]
    elif kind == "amend" and chance.random() < 0.4:
        turns = timeline.around(nth, 1, (1, 2))
        steps = [approve(kind, index, timeline.today(turns[0]), **terms, erratum="The rulebook misstated it")]
    timeline.add(turns[: len(steps)], steps)


def ruling(timeline, index):
    """The committee overrules the policy, if a correction is open just then."""
    (turn,) = timeline.around(timeline.market.hot_day, 1, (1, 1, 2))
    treatment = timeline.chance.choice(TREATMENTS)
    reselect = True if treatment in ("restate", "forward") and timeline.chance.random() < 0.3 else None
    timeline.add([turn], [approve("correction", index, timeline.today(turn), treatment=treatment, reselect=reselect)])


def mistaken_days(timeline, index):
    """A close through a later day than was meant, whose days are then withdrawn."""
    (turn,) = timeline.around(timeline.market.some_day(), 1)
    days = timeline.days(turn)
    too_far = day(days[-1] + 2)
    withdrawal = approve("withdraw-days", index, too_far, effective=day(days[0] - timeline.chance.randint(0, 1)))
    timeline.add([turn, turn], [step("close", index, through=too_far), withdrawal])


def meeting(timeline, index):
    """The motions that change nothing, at one meeting, and a new member."""
    (turn,) = timeline.around(timeline.market.some_day(), 1)
    carried = approve("review", index, None)
    items = [
        {"kind": kind, "index": index, "title": "Noted", "minutes": "None.", **carried.options}
        for kind in FOR_THE_RECORD
    ]
    held = replace(carried, method="committee.meeting", args=({"motion": items},), options={"on": timeline.today(turn)})
    timeline.add(
        [turn, turn], [held, step("committee.change", "oversight", joins=["member-c"], on=timeline.today(turn))]
    )


def _terms(timeline, kind, nth):
    market, chance, id_ = timeline.market, timeline.chance, timeline.market.some_id()
    price = round(market.last_close(nth, id_) * chance.choice([0, 0.8, 0.8, 1.1]), 2)
    maybe = chance.choice([None, price])
    terms = {
        "amend": {"changes": amendment(timeline)},
        "add": {"id": chance.choice(IDS), **chance.choice([{"weight": 0.2}, {"shares": 3}])},
        "remove": {"id": id_, "price": maybe},
        "replace": {"id": id_, "successor": chance.choice(IDS), "price": maybe},
        "set-price": {
            "id": id_,
            "price": price,
            "until": chance.choice([None, day(nth), day(nth + 3)]),
            "purpose": chance.choice([None, None, None, "volatility"]),
        },
        "settle": {"weights": chance.choice([None, dict.fromkeys(chance.sample(IDS, 2), 0.5)])},
    }
    return {"until": day(nth + 3)} if kind == "wait" else {"effective": day(nth), **terms.get(kind, {})}
