"""The four treatments, and how a policy chooses among them."""

from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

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

TREATMENTS = ("restate", "restate-levels", "forward", "leave")
# A's close on Tuesday, the rebalance day, was delivered as 130. It was 103.
A, B, WRONG = [100, 103, 106, 111, 108, 115], [50, 51, 49, 52, 55, 53], 130


def by_hand(valued_at, rebalanced_at):
    """50/50 from Monday and 20/80 from Tuesday's close, in index points. The arguments are A's price on Tuesday."""
    units = Fraction(500, A[0]), Fraction(500, B[0])
    tuesday = units[0] * rebalanced_at + units[1] * B[1]
    new = tuesday * Fraction(20, 100) / rebalanced_at, tuesday * Fraction(80, 100) / B[1]
    exact = [Fraction(1000), units[0] * valued_at + units[1] * B[1]]
    exact += [new[0] * a + new[1] * b for a, b in zip(A[2:], B[2:], strict=True)]
    return [str((Decimal(x.numerator) / x.denominator).quantize(Decimal("0.01"), ROUND_HALF_UP)) for x in exact]


AS_DELIVERED, RIGHT = by_hand(WRONG, WRONG), by_hand(A[1], A[1])
OFFICIAL = {
    "restate": RIGHT,
    "restate-levels": by_hand(A[1], WRONG),
    "forward": AS_DELIVERED[:4] + RIGHT[4:],
    "leave": AS_DELIVERED,
}


def published_through_thursday(desk, policies, **rules):
    securities(desk, "A", "B")
    prices(desk, A=[A[0], WRONG, *A[2:]], B=B)
    for index, policy in policies.items():
        define(desk, index, corrections=policy, **rules)
        weights(desk, MONDAY, index, A=50, B=50)
        weights(desk, TUESDAY, index, A=20, B=80)
    desk.close(all=True, through=THURSDAY)


def correct_tuesday(desk):
    prices(desk, TUESDAY, correct=True, A=[A[1]])


@pytest.mark.parametrize("formula", ["divisor", "shares"])
def test_one_wrong_price_on_a_rebalance_day_gives_four_indices_four_answers(desk, formula):
    published_through_thursday(desk, {each: {"data": {"treatment": each}} for each in TREATMENTS}, formula=formula)
    correct_tuesday(desk)

    notices = desk.recalculate(all=True, reason="A wrong close", on=THURSDAY)
    desk.close(all=True)

    assert len({tuple(each) for each in OFFICIAL.values()}) == 4
    assert {each.index: each.treatment for each in notices} == {each: each for each in TREATMENTS}
    for index, expected in OFFICIAL.items():
        assert levels(desk, index) == levels(desk, index, fresh=True) == expected
        published = AS_DELIVERED[:4] + expected[4:]
        assert levels(desk, index, view="published") == levels(desk, index, view="published", fresh=True) == published
        assert levels(desk, index, view="corrected") == RIGHT
        assert [str(desk.audit(index, weekday(nth)).recomputed) for nth in range(6)] == expected
    assert desk.verify().ok


def test_only_the_levels_that_change_are_marked_as_restated(desk):
    published_through_thursday(desk, {"IDX": {"data": {"treatment": "restate-levels"}}})
    held = shares(desk, THURSDAY)
    correct_tuesday(desk)

    desk.recalculate("IDX", reason="A wrong close")

    assert [row.status for row in desk.levels("IDX")] == ["final", "restated", "final", "final"]
    assert shares(desk, THURSDAY) == held


@pytest.mark.parametrize(
    ("on", "treatment", "why"),
    [
        (THURSDAY, "restate", "2 calculation day(s) old, within the limit of 2"),
        (FRIDAY, "forward", "3 calculation day(s) old, past the limit of 2"),
    ],
)
def test_the_window_on_its_last_day_and_the_day_after(desk, on, treatment, why):
    published_through_thursday(desk, {"IDX": {"data": {"within_days": 2, "otherwise": "forward"}}})
    correct_tuesday(desk)

    [notice] = desk.recalculate("IDX", reason="A wrong close", on=on)
    desk.close("IDX")

    assert (notice.treatment, notice.on) == (treatment, on)
    assert why in notice.why
    assert levels(desk) == OFFICIAL[treatment]


@pytest.mark.parametrize(("on", "treatment"), [("2024-01-16", "restate"), ("2024-01-17", "leave")])
def test_the_window_skips_weekends_and_holidays(desk, on, treatment):
    policy = {"data": {"within_days": 4, "otherwise": "leave"}}
    published_through_thursday(desk, {"IDX": policy}, calendar={"except": ["01-15"]})
    correct_tuesday(desk)

    assert [each.treatment for each in desk.impact("IDX", on=on)] == [treatment]


@pytest.mark.parametrize(("close", "treatment"), [("100.01", "restate"), ("99.99", "restate"), ("100.009", "leave")])
def test_the_threshold_at_one_basis_point_and_just_below(desk, close, treatment):
    securities(desk, "A")
    define(desk, corrections={"data": {"min_bp": 1, "otherwise": "leave"}})
    weights(desk, A=1)
    prices(desk, A=[100, 100])
    desk.close("IDX")
    prices(desk, TUESDAY, correct=True, A=[close])

    assert [each.treatment for each in desk.recalculate("IDX", reason="A small slip")] == [treatment]


def test_a_price_and_an_action_are_judged_by_their_own_rules_oldest_first(desk):
    published_through_thursday(desk, {"IDX": {"data": {"treatment": "leave"}, "event": {"treatment": "forward"}}})
    correct_tuesday(desk)
    action(desk, "split", "B", WEDNESDAY, ratio="2:1")

    foreseen = [(each.fact_class, each.treatment, each.first) for each in desk.impact("IDX")]
    notices = desk.recalculate("IDX", reason="Two errors")

    assert foreseen == [("data", "leave", TUESDAY), ("event", "forward", WEDNESDAY)]
    assert [each.treatment for each in notices] == ["leave", "forward"]


@pytest.mark.parametrize("earlier", ["leave", "forward", "restate-levels"])
def test_a_later_restatement_honours_an_earlier_decision(desk, earlier):
    published_through_thursday(desk, {"IDX": {"data": {"treatment": earlier}}})
    correct_tuesday(desk)
    desk.recalculate("IDX", reason="A wrong close")
    desk.close("IDX")

    # Twice the shares of every member is twice the level, from Wednesday on.
    desk.import_("actions", [{"ex_date": WEDNESDAY, "id": id_, "type": "split", "ratio": 2} for id_ in "AB"])
    desk.recalculate("IDX", reason="Missed splits")

    expected = [float(level) * (2 if nth >= 2 else 1) for nth, level in enumerate(OFFICIAL[earlier])]
    assert [float(level) for level in levels(desk)] == pytest.approx(expected, abs=0.011)
    assert desk.verify().ok


def test_a_notice_gives_the_index_cause_policy_days_and_levels(desk, cli):
    published_through_thursday(desk, {"IDX": {"data": {"treatment": "forward"}}})
    correct_tuesday(desk)

    notice = cli("recalculate", "IDX", "--reason", "Found in the weekly check", "--on", FRIDAY).out

    for part in (
        "Correction notice of 2024-01-12: IDX",
        "The vendor's correction",
        "Found in the weekly check",
        "the policy for data errors says forward",
        "2024-01-09 to 2024-01-11",
        f"Step in PR: from {AS_DELIVERED[3]} to {RIGHT[3]}",
    ):
        assert part in notice
    assert cli("notices", "IDX").out == notice
    listed = [(row["old_level"], row["new_level"]) for row in cli("notices", "--format", "csv").rows()]
    assert listed == list(zip(AS_DELIVERED[1:4], RIGHT[1:4], strict=True))


def test_the_impact_shows_levels_gaps_and_shares_and_records_nothing(desk):
    published_through_thursday(desk, {"IDX": {}}, formula="shares")
    correct_tuesday(desk)
    position = desk.position

    [impact] = desk.impact("IDX")

    assert (impact.first, impact.through, impact.commits) == (TUESDAY, THURSDAY, (position,))
    assert [str(each.new_level) for each in impact.levels] == RIGHT[1:4]
    # 1160 was published for 1025.
    assert impact.levels[0].bp == -impact.largest_bp == Decimal("-1163.79")
    assert {each.id: (float(each.old_shares), float(each.new_shares)) for each in impact.shares} == {
        "A": pytest.approx((0.2 * 1160 / 130, 0.2 * 1025 / 103)),
        "B": pytest.approx((0.8 * 1160 / 51, 0.8 * 1025 / 51)),
    }
    assert desk.position == position


def test_a_what_if_answers_as_the_impact_will_and_records_nothing(desk, cli, tmp_path):
    published_through_thursday(desk, {"IDX": {}})
    (file := tmp_path / "fix.csv").write_text("date,id,close\n2024-01-09,A,103\n")
    position = desk.position

    supposed = cli("impact", "IDX", "--what-if", "prices", file, "--format", "csv").rows()

    assert [row["new_level"] for row in supposed] == RIGHT[1:4]
    assert (desk.position, desk.impact("IDX")) == (position, [])
    cli("import", "prices", file, "--correct", "--reason", "A wrong close")
    assert cli("impact", "IDX", "--format", "csv").rows() == supposed


def test_an_open_correction_stops_that_index_alone(desk):
    published_through_thursday(desk, {"IDX": {}})
    define(desk, "OTHER")
    weights(desk, index="OTHER", B=1)
    correct_tuesday(desk)

    with pytest.raises(Stopped, match="A correction is open from 2024-01-09"):
        desk.close(all=True)

    assert (levels(desk), len(levels(desk, "OTHER"))) == (AS_DELIVERED[:4], 6)
    assert desk.verify().ok


def test_a_decision_needs_a_reason_and_a_day_that_can_be(desk):
    published_through_thursday(desk, {"IDX": {}})
    correct_tuesday(desk)
    position = desk.position

    for reason, on, cause in [
        (" ", THURSDAY, "needs a reason"),
        ("Wrong", WEDNESDAY, "before its last published day, 2024-01-11"),
        ("Wrong", "2199-01-01", "in the future"),
    ]:
        with pytest.raises(BadInput, match=cause):
            desk.recalculate("IDX", reason=reason, on=on)
    assert desk.position == position


@pytest.mark.parametrize("treatment", TREATMENTS)
def test_a_correction_referred_to_the_committee_gets_the_treatment_that_it_chooses(desk, cli, treatment):
    published_through_thursday(desk, {"IDX": {"data": {"within_days": 2, "otherwise": "committee"}}})
    committee(desk)
    correct_tuesday(desk)

    assert (
        "committee propose correction IDX"
        in cli("recalculate", "IDX", "--reason", "Late", "--on", FRIDAY, expect=3).err
    )
    # Once referred, an earlier date cannot bring it back inside the window.
    cli("recalculate", "IDX", "--reason", "Late", "--on", THURSDAY, expect=3)
    motion = approve(desk, "correction", on=FRIDAY, treatment=treatment)
    desk.close("IDX")

    assert levels(desk) == OFFICIAL[treatment]
    assert motion in desk.notices("IDX")[0].why
    assert "from 2024-01-09 to 2024-01-11" in desk.committee.announcement(motion)


def test_a_ruling_on_a_later_correction_waits_for_the_earlier_one(desk, cli):
    published_through_thursday(desk, {"IDX": {}})
    committee(desk)
    correct_tuesday(desk)
    split = action(desk, "split", "B", WEDNESDAY, ratio="2:1").commit

    told = cli(
        "committee", "propose", "correction", "IDX", "--title", "There was no split", "--treatment", "leave",
        "--commit", split, "--for", "chair", "--for", "member-a",
    ).err  # fmt: skip

    assert "A correction of IDX is open" in told
    assert [each.treatment for each in desk.recalculate("IDX", reason="A wrong close")] == ["restate", "leave"]
    assert levels(desk) == RIGHT[:4]


def test_a_motion_to_select_again_says_so_and_needs_a_treatment_that_can(desk, cli):
    published_through_thursday(desk, {"IDX": {}})
    committee(desk)
    correct_tuesday(desk)
    motion = ("committee", "propose", "correction", "IDX", "--title", "Again", "--for", "chair", "--for", "member-a")

    assert "cannot go with reselect" in cli(*motion, "--treatment", "leave", "--reselect", expect=2).err
    assert "are made again" in cli(*motion, "--treatment", "restate", "--reselect").err
    assert levels(desk) == RIGHT[:4]


def test_a_diff_lists_what_was_restated_and_what_is_new_in_either_direction(desk):
    published_through_thursday(desk, {"IDX": {"data": {"treatment": "restate-levels"}}})
    before = desk.position
    correct_tuesday(desk)
    assert desk.diff(before) == ()
    desk.recalculate("IDX", reason="A wrong close")
    desk.close("IDX", through=FRIDAY)

    forth, back = desk.diff(before), desk.diff(desk.position, before)

    assert [(each.date, each.old_level, each.new_level, each.old_status) for each in forth] == [
        (TUESDAY, 1160, 1025, "final"),
        (FRIDAY, None, Decimal(AS_DELIVERED[4]), "not published"),
    ]
    assert [(each.new_level, each.old_level) for each in back] == [(each.old_level, each.new_level) for each in forth]


def test_the_audit_shows_every_version_of_a_level_with_who_and_why(desk):
    published_through_thursday(desk, {"IDX": {}})
    for actor, close, on in (("night-shift", 105, THURSDAY), ("day-shift", 103, FRIDAY)):
        prices(desk.acting_as(actor), TUESDAY, correct=True, A=[close])
        desk.acting_as(actor).recalculate("IDX", reason=f"It was {close}", on=on)

    audit = desk.audit("IDX", TUESDAY)

    assert [(each.level, each.status, each.actor, each.reason, each.decided_on) for each in audit.versions] == [
        (1160, "final", "operator", "", None),
        (1035, "restated", "night-shift", "It was 105", THURSDAY),
        (1025, "restated", "day-shift", "It was 103", FRIDAY),
    ]
    said = [(each.value, each.use) for each in audit.inputs if each.id == "A"]
    assert said == [("130", "superseded"), ("105", "superseded"), ("103", "used")]
    assert desk.audit("IDX", TUESDAY, as_of=audit.versions[1].commit).published == 1035


@pytest.mark.parametrize(
    ("treatment", "use"), [("leave", "disregarded"), ("forward", "applied going forward"), (None, "came later")]
)
def test_the_audit_tells_what_became_of_a_price_that_the_level_does_not_use(desk, treatment, use):
    published_through_thursday(desk, {"IDX": {"data": {"treatment": treatment or "restate"}}})
    correct_tuesday(desk)
    if treatment:
        desk.recalculate("IDX", reason="A wrong close")

    said = [(each.value, each.use) for each in desk.audit("IDX", TUESDAY).inputs if each.id == "A"]

    assert said == [("130", "used"), ("103", use)]


def test_the_audit_tells_apart_a_price_that_was_left_and_one_that_was_restated_in_another_commit(desk):
    published_through_thursday(desk, {"IDX": {"data": {"min_bp": 100, "otherwise": "leave"}}})
    prices(desk, TUESDAY, correct=True, B=["51.01"])
    correct_tuesday(desk)
    desk.recalculate("IDX", reason="Two wrong closes")

    said = {each.value: each.use for each in desk.audit("IDX", TUESDAY).inputs if each.kind == "price"}

    assert said == {"130": "superseded", "103": "used", "51": "used", "51.01": "disregarded"}


@pytest.mark.parametrize("treatment", ["leave", "restate-levels"])
def test_shares_that_were_fixed_in_the_wrong_currency_cannot_be_kept(desk, treatment):
    published_through_thursday(desk, {"IDX": {"event": {"treatment": treatment}}})
    committee(desk)
    rates = [{"date": day, "base": "EUR", "quote": "USD", "rate": rate} for day, rate in ((MONDAY, 2), (FRIDAY, 2))]
    desk.import_("fx", rates)
    desk.import_("securities", [{"id": "B", "currency": "EUR"}], correct=True, reason="B trades in euros")

    with pytest.raises(Stopped, match="the shares of B were fixed in another currency"):
        desk.recalculate("IDX", reason="By the policy")
    with pytest.raises(BadInput, match="Choose restate or forward"):
        approve(desk, "correction", on=THURSDAY, treatment=treatment)
    approve(desk, "correction", on=THURSDAY, treatment="forward")
    desk.close("IDX")

    # At a constant rate the currency makes no difference.
    assert levels(desk) == AS_DELIVERED
