"""The three responses to a disruption. The index holds 5 shares of A and 10 of B, and B is the one disrupted."""

import pytest

from indexdesk import BadInput, Stopped
from tests.governance import approve, committee
from tests.story import (
    FRIDAY,
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    action,
    define,
    levels,
    prices,
    securities,
    shares,
    weekday,
    weights,
)

A, B = [100, 110, 120, 130, 140], [50, 45, 40, 60, 55]
UNDISTURBED = [(1000, "final"), (1000, "final"), (1000, "final"), (1250, "final"), (1250, "final")]
INDICATIVE = "disrupted indicative"
# Tuesday and Wednesday, if B is disrupted on both.
RESPONSES = {
    "carry": [(1050, "final"), (1100, "final")],
    "suspend": [(None, "not calculated"), (None, "not calculated")],
    "indicative": [(1000, INDICATIVE), (1000, INDICATIVE)],
}


def index(desk, method, a=A, b=B, **settings):
    securities(desk, "A", "C", exchange="XNYS")
    securities(desk, "B", exchange="XLON")
    committee(desk)
    define(desk, formula="shares", disruption={"method": method, **settings})
    weights(desk, A=50, B=50)
    prices(desk, A=a, B=b, C=[10] * len(a))


def halt(desk, since=TUESDAY, lifted=THURSDAY, **target):
    desk.disruption.declare(**(target or {"security": "B"}), since=since, lifted=lifted, reason="Trading is halted")


def closed(desk, through=FRIDAY):
    desk.close("IDX", through=through)
    assert desk.verify().ok
    return [(row.level, row.status) for row in desk.levels("IDX")]


@pytest.mark.parametrize("target", [{"security": "B"}, {"exchange": "xlon"}])
@pytest.mark.parametrize("method", RESPONSES)
def test_the_rulebook_chooses_the_response(desk, method, target):
    index(desk, method)
    halt(desk, **target)

    assert closed(desk) == [UNDISTURBED[0], *RESPONSES[method], *UNDISTURBED[3:]]
    audit = desk.audit("IDX", TUESDAY)
    assert audit.matches
    assert "is disrupted from 2024-01-09: Trading is halted" in " ".join(audit.notes)


@pytest.mark.parametrize("method", RESPONSES)
def test_a_disruption_declared_after_the_fact_is_a_correction_and_so_is_its_retraction(desk, cli, method):
    index(desk, method)
    closed(desk)

    cli("disruption", "declare", "--security", "B", "--since", TUESDAY, "--lifted", THURSDAY, "--reason", "Halted")
    assert [(each.fact_class, each.first) for each in desk.impact("IDX")] == [("event", TUESDAY)]
    assert "2024-01-10" in cli("recalculate", "IDX", "--reason", "Learnt late").out

    assert closed(desk)[1:3] == [(level, status.replace("final", "restated")) for level, status in RESPONSES[method]]
    assert [(row.level, row.status) for row in desk.levels("IDX", view="published")] == UNDISTURBED

    cli("disruption", "retract", "--security", "B", "--since", TUESDAY, "--reason", "It was another stock")
    desk.recalculate("IDX", reason="No disruption")
    assert closed(desk)[1:3] == [(1000, "restated"), (1000, "restated")]
    assert desk.disruption.list() == ()


def test_a_disruption_lifted_late_or_on_the_wrong_day_is_a_correction(desk, cli):
    index(desk, "suspend")
    halt(desk, lifted=None)
    closed(desk)
    lift = ("disruption", "lift", "--security", "B", "--on")

    cli(*lift, WEDNESDAY)
    desk.recalculate("IDX", reason="Trading had resumed")
    assert levels(desk) == ["1000.00", None, "1000.00", "1250.00", "1250.00"]

    assert "add --correct and --reason" in cli(*lift, FRIDAY, expect=2).err
    cli(*lift, FRIDAY, "--correct", "--reason", "Only the auction ran")
    desk.recalculate("IDX", reason="Trading had not resumed")
    assert [level for level, _ in closed(desk)] == [1000, None, None, None, 1250]
    assert cli("disruption", "list", "--format", "csv").rows()[0]["lifted"] == "2024-01-12"


@pytest.mark.parametrize(
    ("method", "tuesday"),
    [("carry", (1000, "final")), ("suspend", (None, "not calculated")), ("indicative", (None, "not calculated"))],
)
def test_force_majeure_on_everything(desk, method, tuesday):
    index(desk, method, b=[50] * 5)
    halt(desk, lifted=WEDNESDAY, all=True)

    assert closed(desk)[1:3] == [tuesday, (1100, "final")]


@pytest.mark.parametrize("method", RESPONSES)
def test_the_disruption_of_another_security_changes_nothing(desk, method):
    index(desk, method)
    halt(desk, security="C")

    assert closed(desk) == UNDISTURBED


def test_a_carried_price_follows_a_split_during_the_disruption(desk):
    index(desk, "carry", b=[50, None, None, 30, 30])
    halt(desk)
    action(desk, "split", "B", WEDNESDAY, ratio="2:1")

    assert [level for level, _ in closed(desk)] == [1000, 1050, 1100, 1250, 1300]


def test_close_does_not_wait_for_the_prices_of_a_disrupted_member(desk):
    index(desk, "carry", b=[50])
    assert desk.close("IDX")[0].last == MONDAY

    halt(desk, lifted=None)

    assert desk.close("IDX")[0].last == FRIDAY


def test_a_missing_close_is_a_disruption_where_the_rulebook_says_so_until_it_arrives(desk):
    index(desk, "indicative", b=[50, None, *B[2:]], missing_close=True)
    assert closed(desk)[1] == (1050, INDICATIVE)

    prices(desk, TUESDAY, B=[45])
    desk.recalculate("IDX", reason="The close arrived")

    assert closed(desk)[1] == (1000, "restated")


@pytest.mark.parametrize(
    ("method", "held"),
    [
        # On time, with B at its carried 50, when the index is 1050.
        ("carry", {WEDNESDAY: {"A": 210 / 110, "B": 420 / 50, "C": 42}}),
        # Postponed to the close of the first undisturbed day, when it is 1250.
        ("suspend", {THURSDAY: {"A": 5, "B": 10}, FRIDAY: {"A": 250 / 130, "B": 500 / 60, "C": 50}}),
        # B is not traded. The others share A's 550 as 20 to 40.
        ("indicative", {day: {"A": 550 / 3 / 110, "B": 10, "C": 550 * 2 / 3 / 10} for day in (WEDNESDAY, FRIDAY)}),
    ],
)
@pytest.mark.parametrize("after_the_fact", [False, True])
def test_a_rebalance_on_a_disrupted_day(desk, method, held, after_the_fact):
    index(desk, method)
    weights(desk, TUESDAY, A=20, B=40, C=40)
    if after_the_fact:
        closed(desk)
    halt(desk)
    desk.recalculate("IDX", reason="Learnt late")
    closed(desk)

    for day, expected in held.items():
        assert shares(desk, day) == pytest.approx(expected, abs=1e-6)


def long_halt(desk, method, **settings):
    index(desk, method, a=[100] * 14, b=[50], **settings)
    halt(desk, lifted=None)


def suspended_for_eight_days(desk):
    long_halt(desk, "suspend")
    # The count goes on from one close to the next.
    desk.close("IDX", through=FRIDAY)
    with pytest.raises(Stopped, match=f"{weekday(9)}: B has been disrupted for 8 trading days"):
        desk.close("IDX")
    assert levels(desk) == ["1000.00", *[None] * 8]


@pytest.mark.parametrize(
    ("kind", "terms", "level"),
    [
        ("set-price", {"id": "B", "price": 20}, 700),
        ("remove", {"id": "B", "price": 0}, 500),
        ("replace", {"id": "B", "successor": "C"}, 1000),
    ],
)
def test_after_eight_days_a_suspended_index_stops_until_the_committee_acts(desk, kind, terms, level):
    suspended_for_eight_days(desk)

    approve(desk, kind, on=weekday(8), effective=weekday(9), **terms)

    assert closed(desk, None)[9:] == [(level, "final")] * 5
    assert desk.status(on=weekday(13)) == ()


def test_the_committee_may_choose_to_wait_for_a_while(desk):
    suspended_for_eight_days(desk)

    approve(desk, "wait", on=weekday(8), until=weekday(10))

    with pytest.raises(Stopped, match=f"{weekday(11)}: B has been disrupted"):
        desk.close("IDX")
    assert levels(desk) == ["1000.00", *[None] * 10]


def test_a_committee_price_is_allowed_from_the_sixth_day_after_the_first_and_ends_with_the_disruption(desk):
    long_halt(desk, "indicative")
    sixth = weekday(6, TUESDAY)

    with pytest.raises(BadInput, match=f"from {sixth}"):
        approve(desk, "set-price", effective=weekday(-1, sixth), id="B", price=20)
    with pytest.raises(BadInput, match="A is not disrupted"):
        approve(desk, "set-price", effective=sixth, id="A", price=20)
    approve(desk, "set-price", effective=sixth, id="B", price=20)
    desk.disruption.lift(security="B", on=weekday(9))
    prices(desk, weekday(9), B=[30])

    assert closed(desk, weekday(9))[6:] == [(1000, INDICATIVE), (700, "final"), (700, "final"), (800, "final")]


def test_a_committee_price_follows_a_split(desk):
    long_halt(desk, "carry")
    approve(desk, "set-price", effective=TUESDAY, id="B", price=40)
    action(desk, "split", "B", THURSDAY, ratio="2:1")

    for nth in range(1, 6):
        assert closed(desk, weekday(nth))[-1] == (900, "final")


def test_a_committee_price_for_a_missing_close_holds_until_there_is_one(desk):
    index(desk, "indicative", a=[100] * 11, b=[50, *[None] * 9, 30], missing_close=True)
    approve(desk, "set-price", effective=weekday(7), id="B", price=40)

    assert closed(desk, weekday(10))[6:] == [(1000, INDICATIVE), *[(900, "final")] * 3, (800, "final")]


def test_a_declaration_that_cannot_be_is_refused_and_a_repeated_one_changes_nothing(desk, cli):
    index(desk, "carry")
    halt(desk)
    position, why = desk.position, ("--reason", "Halted")

    halt(desk)
    for command, cause in [
        (("declare", *why), "one of --security, --exchange or --all"),
        (("declare", "--all", "--security", "A", *why), "one of --security"),
        (("declare", "--security", "Z", *why), "no security Z"),
        (("declare", "--exchange", "XTKS", *why), "trades on the exchange XTKS"),
        (("declare", "--all", "--reason", " "), "needs a reason"),
        (("declare", "--all", "--since", "2199-01-01", *why), "in the future"),
        (("declare", "--all", "--since", FRIDAY, "--lifted", FRIDAY, *why), "must be after 2024-01-12"),
        (("declare", "--all", "--limit-price", 5, *why), "one security"),
        (("declare", "--security", "A", "--limit-price", "-5", *why), "greater than 0"),
        (("declare", "--security", "B", "--since", WEDNESDAY, *why), "since 2024-01-09 is on record"),
        (("lift", "--security", "A"), "No disruption of A"),
        (("retract", "--security", "B", "--since", MONDAY, *why), "No disruption of B from 2024-01-08"),
    ]:
        assert cause in cli("disruption", *command, expect=2).err
    assert desk.position == position


def test_an_exchange_that_reaches_no_security_is_refused(desk):
    index(desk, "carry")
    define(desk, "OTHER", calendar="NYSE")

    with pytest.raises(BadInput, match="Its securities name XLON, XNYS"):
        halt(desk, exchange="NYSE")


def test_weeks_past_the_last_price_are_published_only_under_a_disruption(desk):
    index(desk, "carry")

    with pytest.raises(Stopped, match=f"{weekday(5)}: Most members have no close on 11 day"):
        desk.close("IDX", through=weekday(15))
    assert desk.levels("IDX")[-1].date == FRIDAY

    halt(desk, weekday(5), None, all=True)
    assert desk.close("IDX", through=weekday(15))[0].days == 11


def test_an_index_that_was_defined_by_mistake_can_be_withdrawn(desk):
    index(desk, "carry")
    define(desk, "TYPO", governance={"termination_notice": {"days": 20}})

    approve(desk, "terminate", "TYPO", on=FRIDAY, effective=weekday(-1))

    assert [each.days for each in desk.close(all=True)] == [5, 0]
    assert desk.indices()[-1].status == "terminated"
    assert [task for task in desk.status(on=FRIDAY) if task.index == "TYPO"] == []
    assert desk.verify().ok
