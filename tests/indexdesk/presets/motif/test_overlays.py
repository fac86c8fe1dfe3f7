from datetime import date
from math import exp

import pytest

from ledger.errors import BadInput, Stopped
from tests.indexdesk.presets.motif.world import (
    DAYS,
    FIXINGS,
    INCEPTION,
    INDEX,
    START,
    after,
    base_weight,
    between,
    swinging,
    total_and_excess_return,
    worth,
)
from tests.story import action

DAY, END = date(2023, 5, 3), date(2023, 6, 9)
SHARES = {"A": 2.5, "B": 2.5, "C": 2.5, "D": 2.5}
SWINGS = {"A": swinging(1, 3), "B": swinging(2, 4), "C": swinging(1.5, 5), "D": swinging(3, 2)}


def market(world, changed=None, **options):
    """Four stocks of equal weight. `changed` has other closes by id and day."""
    changed = changed or {}
    for id_, swing in SWINGS.items():
        world.company(id_, close=lambda day, id_=id_, swing=swing: changed.get((id_, day), swing(day)))
    world.record(**options)
    return worth(SHARES, world.closes, between(START, END))


def agrees(world, base, **how):
    total, excess = total_and_excess_return(base, **how)
    assert world.levels("TR") == pytest.approx(total, abs=1e-7)
    assert world.levels("ER") == pytest.approx(excess, abs=1e-7)


def seen_as(base, readings):
    """The base weight, where the volatility reads some days' levels otherwise."""
    return lambda day: base_weight(base | readings, day)


def test_all_three_levels_follow_the_guidelines_formulas(world):
    base = market(world)

    assert world.close(END).levels("BASE") == pytest.approx(base, abs=1e-7)
    assert base_weight(base, DAY) < 0.5
    agrees(world, base)


def test_a_calm_base_is_held_whole(world):
    world.company("A", close=swinging(0.1, 2)).record().close(END)

    base = world.levels("BASE")
    assert world.levels("TR") == pytest.approx(
        {day: base[day] / base[INCEPTION] * 100 for day in between(INCEPTION, END)}
    )


def test_the_audit_of_an_excess_return_level_leads_down_to_the_stocks(world, cli):
    base = market(world)
    total, excess = total_and_excess_return(base)

    audit = world.close(DAY).desk.audit(INDEX, DAY, variant="ER")

    lines = {each.what: each for each in audit.workings}
    weight = base_weight(base, after(DAY, -1))
    expected = {"ER": excess[DAY], "TR": total[DAY], "TR: weight": weight, "TR: volatility": 0.07 / weight}
    expected |= {"ER: rate": 5.2, "ER: interest": 0.052 * 21 / 360}
    assert {what: float(lines[what].value) for what in expected} == pytest.approx(expected)
    returns = [what for what in lines if what.startswith("TR: return")]
    assert returns == [f"TR: return to {day}" for day in between(after(DAY, -22), after(DAY, -3))]
    assert lines["ER: rate"].formula == "USD3M of 2023-04-06, in percent, reset on 2023-04-12"
    assert [(each.date, each.value) for each in audit.inputs if each.id == "USD3M"] == [(date(2023, 4, 6), "5.2")]
    assert {each.id: float(each.price) for each in audit.members} == {id_: SWINGS[id_](DAY) for id_ in SHARES}
    assert all(
        world.desk.audit(INDEX, day, variant=name).matches for name in ("BASE", "TR", "ER") for day in (INCEPTION, DAY)
    )
    assert "TR: volatility" in cli("audit", INDEX, DAY, "--variant", "ER").out


def test_a_missing_close_is_a_disruption_and_the_stock_stands_in_with_the_widest_move(world):
    eve = after(DAY, -1)
    base = market(
        world, {("A", DAY): None, ("B", DAY): SWINGS["B"](eve) * 0.75, ("C", DAY): SWINGS["C"](eve) * 1.25 - 1}
    )

    world.close(END)

    assert set(world.statuses(DAY).values()) == {"disrupted indicative"}
    assert set(world.statuses(after(DAY)).values()) == {"final"}
    agrees(world, base, weight=seen_as(base, {DAY: base[DAY] - 2.5 * SWINGS["A"](eve) * 0.25}))
    notes = world.desk.audit(INDEX, after(DAY, 3), variant="ER").notes
    assert any("A at" in note and "moved by the -25.0000% of B" in note for note in notes)
    assert "The weight of BASE applies to all of it, A included." in world.desk.audit(INDEX, DAY, variant="ER").notes


def test_the_widest_move_is_a_total_return(world):
    def close(before, then):
        return lambda day: before if day < DAY else then

    world.company("A", close=lambda day: 10 * (day != DAY)).company("SPLITS", close=close(10, 5))
    world.company("PAYS", close=close(10, 8)).company("RISES", close=close(10, 11)).record()
    action(world.desk, "split", "SPLITS", DAY, ratio="2:1")
    action(world.desk, "dividend", "PAYS", DAY, amount=2)

    line = world.close(after(DAY, 3)).working(after(DAY, 3), f"TR: return to {DAY}")

    assert float(line.value.exp()) == pytest.approx(1.05)


def test_the_widest_move_counts_a_spun_off_company_that_first_trades_that_day(world):
    world.company("A", close=lambda day: 10 * (day != DAY)).company("PARENT", close=lambda day: 10 if day < DAY else 3)
    world.company("KID", close=lambda day: 9 * (day >= DAY)).record()
    action(world.desk, "spin_off", "PARENT", DAY, ratio="1:2", other_id="KID")
    action(world.desk, "split", "PARENT", DAY, ratio="2:1")

    line = world.close(after(DAY, 3)).working(after(DAY, 3), f"TR: return to {DAY}")

    # The parent's holders have 2 × 3 + 9 / 2 for their 10, and A is taken to have gained as much.
    assert float(line.value.exp()) == pytest.approx(1.05)


def test_a_stock_at_its_price_limit_stands_in_at_that_price(world):
    base = market(world, {("A", DAY): None})
    world.desk.disruption.declare(security="A", since=DAY, lifted=after(DAY), limit_price=8, reason="Limit down")

    world.close(END)

    agrees(world, base, weight=seen_as(base, {DAY: base[DAY] + 2.5 * (8 - SWINGS["A"](after(DAY, -1)))}))


@pytest.mark.parametrize("days_later", [1, 6])
def test_with_several_disrupted_the_committee_sets_the_stand_in_prices(world, days_later):
    base = market(world, {("A", DAY): None, ("B", DAY): None})

    with pytest.raises(Stopped, match=f"A, B were all disrupted on {DAY}.* --purpose volatility --id A"):
        world.close(END)
    for id_, price in (("A", 9), ("B", 7)):
        world.approve("set-price", after(DAY, days_later), effective=DAY, id=id_, price=price, purpose="volatility")
    world.close(END)

    agrees(world, base, weight=seen_as(base, {DAY: 2.5 * (9 + 7 + SWINGS["C"](DAY) + SWINGS["D"](DAY))}))
    assert not world.desk.verify().findings


def test_force_majeure_on_every_member_postpones_publication(world):
    base = market(world, {(id_, DAY): None for id_ in (*SHARES, "SHV")})
    world.desk.disruption.declare(all=True, since=DAY, lifted=after(DAY), reason="A storm")

    world.close(END)

    assert set(world.statuses(DAY).values()) == {"not calculated"}
    for variant, levels in zip(("BASE", "TR", "ER"), (base, *total_and_excess_return(base)), strict=True):
        assert world.levels(variant) == pytest.approx(levels | {DAY: None}, abs=1e-7)


def test_force_majeure_on_one_member_gives_an_indicative_level(world):
    market(world)
    world.desk.disruption.declare(security="A", since=DAY, force_majeure=True, reason="A fire")

    assert set(world.close(DAY).statuses(DAY).values()) == {"disrupted indicative"}


def test_the_committee_may_price_a_stock_from_the_sixth_day_after(world):
    market(world, {("A", day): None for day in between(DAY, END)})
    world.close(after(DAY, 4))

    with pytest.raises(BadInput, match=str(after(DAY, 6))):
        world.approve("set-price", after(DAY, 5), effective=after(DAY, 5), id="A", price=4)
    world.approve("set-price", after(DAY, 6), effective=after(DAY, 6), id="A", price=4)

    assert world.close(END).statuses(after(DAY, 5))["ER"] == "disrupted indicative"
    assert world.statuses(END)["ER"] == "final"
    assert world.levels("BASE")[END] == pytest.approx(2.5 * (4 + sum(SWINGS[id_](END) for id_ in "BCD")))


def correct(world, id_, day, close, on):
    world.desk.import_("prices", [{"date": day, "id": id_, "close": close}], correct=True, reason="A wrong close")
    return world.desk.recalculate(INDEX, reason="The exchange corrected it", on=on)[0]


@pytest.mark.parametrize("day_by_day", [False, True])
def test_a_corrected_price_moves_levels_but_no_base_weight_that_was_set(world, day_by_day):
    wrong = market(world, {("A", DAY): 13})
    right = wrong | {DAY: wrong[DAY] + 2.5 * (10.1 - 13)}
    decided = after(DAY, 4)

    for day in between(DAY, decided) if day_by_day else [decided]:
        world.close(day)
    assert correct(world, "A", DAY, 10.1, decided).treatment == "restate-levels"
    for day in between(after(decided), END) if day_by_day else [END]:
        world.close(day)

    assert world.levels("BASE") == pytest.approx(right, abs=1e-7)
    # The window still holds the day after the decision, and from then on reads the right price.
    agrees(world, right, weight=lambda day: base_weight(wrong if day <= decided else right, day))
    for day, base in ((after(decided), wrong), (after(decided, 2), right)):
        assert float(world.working(day, "TR: weight").value) == pytest.approx(base_weight(base, after(day, -1)))
        assert world.desk.audit(INDEX, day, variant="ER").matches
    assert not world.desk.verify().findings


def test_a_corrected_price_moves_no_share_count(world):
    observation, eve, last = date(2023, 6, 16), date(2023, 6, 27), date(2023, 6, 28)
    world.company("A", close=lambda day: {observation: 30, eve: 20}.get(day, 10)).company("B").record().close(last)
    shares = world.shares(last)
    # A's target is 75%. Four fifths of the way there it has 7 shares, and at the wrong 20 the index is worth 170.
    assert shares == pytest.approx({"A": 0.75 * 170 / 20, "B": 0.25 * 170 / 10})

    correct(world, "A", observation, 10, last)
    correct(world, "A", eve, 10, last)

    assert world.close(after(last)).shares(after(last)) == world.shares(last) == shares
    assert [world.levels("BASE")[day] for day in (observation, eve, last)] == pytest.approx([100, 100, 106.25])
    assert not world.desk.verify(selections=True).findings


def test_a_corrected_fixing_moves_the_levels(world):
    base = market(world)
    row = {"date": FIXINGS[INCEPTION][0], "id": "USD3M", "rate": 4.9}
    world.close(DAY).desk.import_("rates", [row], correct=True, reason="A wrong fixing")

    world.desk.recalculate(INDEX, reason="Corrected by its publisher", on=DAY)

    agrees(world.close(END), base, rates={INCEPTION: 4.9})


@pytest.mark.parametrize(("days_later", "treatment", "level"), [(2, "restate", 100), (3, "forward", 75)])
def test_a_missed_split_is_restated_only_within_two_days(world, days_later, treatment, level):
    decided = after(DAY, days_later)
    world.company("A", close=lambda day: 10 if day < DAY else 5).company("B").record().close(decided)
    action(world.desk, "split", "A", DAY, ratio="2:1")

    assert world.desk.recalculate(INDEX, reason="Missed", on=decided)[0].treatment == treatment

    levels = world.close(after(decided)).levels("BASE")
    assert (levels[DAY], levels[after(decided)]) == (level, 100)
    assert not world.desk.verify().findings


def test_a_missing_fixing_is_named_and_no_other_days_is_taken(world, cli):
    market(world, fixings={**FIXINGS, date(2023, 7, 3): (date(2023, 6, 28), 5.5)})

    message = " ".join(cli("close", INDEX, expect=3).err.split())

    assert "The reset on 2023-07-03 needs the fixing of USD3M on 2023-06-29" in message
    assert max(world.levels("BASE")) == max(world.levels("ER")) == date(2023, 6, 30)


def test_libor_gives_way_to_a_successor_and_spread_on_sixty_days_notice(world):
    world.company("A", close=swinging(2, 3)).record().close(END)
    effective, reset = date(2023, 9, 15), date(2023, 10, 2)
    world.desk.import_("rates", [{"date": "2023-09-28", "id": "SOFR", "rate": 5.31}])
    changes = {"money_market": {"rate": "SOFR", "spread": 0.26161}}

    with pytest.raises(BadInput, match="60"):
        world.approve("amend", after(effective, -59), effective=effective, changes=changes, short_notice="In haste")
    world.approve("amend", after(effective, -60), effective=effective, changes=changes)
    world.close(DAYS[-1])

    # The quarter under way keeps its fixing.
    rates = {INCEPTION: 5.2, date(2023, 7, 3): 5.5, reset: 5.31 + 0.26161}
    agrees(world, worth({"A": 10}, world.closes, between(START, DAYS[-1])), rates=rates)
    assert world.working(after(reset), "ER: rate").formula.startswith("SOFR of 2023-09-28 + 0.26161 spread")
    assert world.working(reset, "ER: rate").formula.startswith("USD3M of 2023-06-29")


def test_a_new_deduction_begins_after_a_reset_and_never_reaches_back(world):
    world.company("A").record()
    reset, changes = date(2023, 7, 3), {"overlays": {"ER": {"deduction": 36}}}

    with pytest.raises(BadInput, match=r"cannot change in between.* 2023-07-05"):
        world.approve("amend", START, effective=reset, changes=changes)
    world.approve("amend", START, effective=after(reset), changes=changes)

    levels = world.close(after(reset)).levels("ER")
    at_reset = 100 * (1 - 0.052 * 82 / 360) * exp(-0.0075 * 82 / 360)
    expected = [at_reset, at_reset * (1 - 0.055 * 2 / 360) * exp(-0.36 * 2 / 360)]
    assert [levels[reset], levels[after(reset)]] == pytest.approx(expected, abs=1e-7)


def test_a_window_amended_to_reach_before_the_start_stops_the_close(world):
    world.company("A").record()
    world.approve("amend", START, effective=END, changes={"overlays": {"TR": {"window": 120}}})

    with pytest.raises(Stopped, match=f"{END}: The amended window of TR reaches back before"):
        world.close(END)
    assert max(world.levels("ER")) == after(END, -1)
