"""The audit of a level leads to the selection in force, and to each member's theme arithmetic."""

from datetime import date

from tests.indexdesk.presets.motif.test_exposure import stream, use_shares
from tests.indexdesk.presets.motif.world import INCEPTION, INDEX, MILLION, OBSERVATION, REBALANCE, START, after


def test_the_page_leads_from_revenue_streams_to_the_target_weight(world, cli):
    world.company("A", streams=stream(50 * MILLION, 2, "Cancer", "Diabetes")).company("B", exposure=84.2)
    use_shares(world.company("SHOES", text="We sell shoes.").record(limits=True))
    world.close(after(INCEPTION))

    blocks = cli("audit", INDEX, after(INCEPTION), "--variant", "ER").out.split("\n\n")

    assert f"Made on {START} for the rebalance on {START}" in blocks[-4]
    assert [block.split(".")[0] for block in blocks[-3:]] == [
        f"{id_}: target weight {weight}" for id_, weight in (("A", 10), ("B", 10), ("SHV", 80))
    ]
    # Both are worth 1,000 million, and B's exposure is four times A's.
    assert [line.strip() for line in blocks[-3].splitlines()[-4:]] == [
        "Care (10-K): 50,000,000 × 42.1% for Diabetes line (CDC), the lowest of 2 = 21,050,000",
        "Exposure: 21,050,000 / 100,000,000 = 21.0500%",
        "Share of the members' theme_cap: 21,050,000,000 / 105,250,000,000 = 20.0000%",
        "Weight: 20.0000% before the bounds, and 10.0000% after, with a cap of 10.0000%",
    ]


def test_a_selection_is_in_force_from_the_first_day_of_its_rebalance(world):
    world.company("A").company("B").record().file((date(2023, 5, 1), "B", "We now sell shoes."))
    world.close(REBALANCE[-1])

    def in_force(day):
        selection = world.desk.audit(INDEX, day).selection
        return selection.selection_date, {each.id: each.weight for each in selection.targets}

    assert in_force(after(REBALANCE[0], -1)) == (START, {"A": 0.5, "B": 0.5})
    assert in_force(REBALANCE[0]) == (OBSERVATION, {"A": 1, "B": None})
    assert in_force(REBALANCE[-1]) == (OBSERVATION, {"A": 1})


def test_a_selection_made_again_shows_only_once_the_level_rests_on_it(world):
    desk = world.company("A").company("B").record().close(after(START)).desk
    desk.import_("shares", [{"date": START, "id": "A", "shares": 300 * MILLION}])
    desk.select_again(INDEX, reason="A share count came late")

    assert [each.weight for each in desk.audit(INDEX, after(START)).selection.targets] == [0.5, 0.5]
    desk.recalculate(INDEX, reason="Selected again", on=after(START))
    assert [each.weight for each in desk.audit(INDEX, after(START)).selection.targets] == [0.75, 0.25]
