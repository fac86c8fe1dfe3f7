"""What each kind of motion does. At Tuesday's close the index is 1000: 600 in A at 120, and 400 in B at 40."""

import pytest

from indexdesk import BadInput, Desk, Stopped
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
    weights,
)

UNCHANGED = [1090, 1180, 1270]
SCHEDULED = {
    "composition": {"method": "supplied", "scheduled": True},
    "schedule": {"rebalance": {"method": "weekday", "nth": 2, "weekday": "wednesday"}},
}


def carry(desk, kind, effective=WEDNESDAY, **terms):
    return approve(desk, kind, on=TUESDAY, effective=effective, **terms)


def rest_of_the_week(desk):
    desk.close("IDX")
    assert levels(desk)[:2] == ["1000.00", "1000.00"]
    assert desk.verify().ok
    return [float(level) for level in levels(desk)[2:]]


@pytest.mark.parametrize(
    ("kind", "terms", "expected", "announced"),
    [
        # 4 A, 8 B and 10 C.
        ("add", {"id": "C", "weight": "0.2"}, [1122, 1244, 1366], "C enters at a weight of 20%"),
        # 50 C double the value, so all shares are halved.
        ("add", {"id": "C", "shares": 50}, [1170, 1340, 1510], "C enters with 50 shares"),
        # 25 B.
        ("remove", {"id": "A"}, [1100, 1200, 1300], "A leaves at its last close"),
        ("remove", {"id": "B", "price": 0}, [650, 700, 750], "B leaves at 0"),
        # 5 A and 20 C.
        ("replace", {"id": "B", "successor": "C"}, [1150, 1300, 1450], "C takes its place"),
        ("replace", {"id": "B", "successor": "C", "price": 20}, [900, 1000, 1100], "B leaves at 20"),
        ("set-price", {"id": "B", "price": 30}, [950, 1180, 1270], "B is valued at 30 on 2024-01-10"),
        ("set-price", {"id": "B", "price": 30, "until": THURSDAY}, [950, 1000, 1270], "through 2024-01-11"),
        ("set-price", {"id": "B", "price": 30, "purpose": "volatility"}, UNCHANGED, "for the volatility control"),
        ("terminate", {}, [1090], "ends with its level of 2024-01-10"),
    ],
)
def test_an_approved_motion_takes_effect_by_itself_on_its_day(running, desk, kind, terms, expected, announced):
    running()

    motion = carry(desk, kind, **terms)

    assert rest_of_the_week(desk) == expected
    assert announced in desk.committee.announcement(motion)
    assert desk.audit("IDX", WEDNESDAY).matches


@pytest.mark.parametrize("kind", ["judgement", "review", "consultation", "complaint"])
def test_a_motion_for_the_record_changes_nothing_and_may_be_recorded_late(running, desk, kind):
    running()

    approve(desk, kind, on=MONDAY)

    assert rest_of_the_week(desk) == UNCHANGED


def test_an_amendment_is_a_new_version_and_earlier_days_keep_the_earlier_rules(running, desk):
    running()

    motion = carry(desk, "amend", THURSDAY, changes={"rounding": {"level": 0}})
    carry(desk, "amend", FRIDAY, changes={"name": "Renamed"})
    desk.close("IDX")

    assert levels(desk) == levels(desk, fresh=True) == ["1000.00", "1000.00", "1090.00", "1180", "1270"]
    assert [desk.rulebook("IDX", on=day)["name"] for day in (THURSDAY, FRIDAY)] == ["Idx", "Renamed"]
    versions = [desk.audit("IDX", day).rulebook for day in (WEDNESDAY, THURSDAY)]
    assert [(each.version, each.motion) for each in versions] == [(1, None), (2, motion)]


def test_an_amendment_comes_from_a_file_or_from_settings_and_faults_name_their_place(running, desk, cli, tmp_path):
    running()
    amend = ("committee", "propose", "amend", "IDX", "--title", "New rules", "--effective", FRIDAY, "--on", TUESDAY)
    (file := tmp_path / "changes.toml").write_text("[corrections.data]\nmin_pb = 0.5\n")

    assert "changes.toml, line 2: unknown key corrections.data.min_pb" in cli(*amend, "--changes", file, expect=2).err
    assert 'name="New name"' in cli(*amend, "--set", "name=New", expect=2).err
    file.write_text('[corrections.data]\nmin_bp = 0.5\notherwise = "leave"\n')
    motion = cli(*amend, "--changes", file, "--set", "governance.component_notice.may_shorten=true").out.strip()
    for member in ("chair", "member-a"):
        desk.committee.vote(motion, "for", member=member, on=TUESDAY)

    assert "min_bp = 0.5; corrections.data.otherwise = leave" in cli("committee", "decide", motion).out
    assert "may_shorten = true" in desk.committee.announcement(motion)
    assert desk.rulebook("IDX")["corrections"]["data"]["min_bp"] == "0.5"


def test_a_frozen_leaver_can_be_removed_at_a_price(running, desk):
    running(actions={"leavers": "freeze"})
    desk.import_("actions", [{"ex_date": WEDNESDAY, "id": "B", "type": "delisting"}])

    carry(desk, "remove", THURSDAY, id="B", price=10)
    desk.close("IDX", through=THURSDAY)

    # 5 A at 130 and 10 B at 10 make 750, all of which goes into A.
    assert levels(desk)[-1] == f"{750 * 140 / 130:.2f}"


def test_a_member_that_leaves_at_a_price_enters_again_at_the_markets(desk):
    securities(desk, "A", "B", "C")
    committee(desk)
    define(desk)
    weights(desk, A=0.5, B=0.5)
    prices(desk, A=[100, 100], B=[50, 50], C=[10, 10])
    approve(desk, "replace", effective=TUESDAY, id="A", successor="C", price=80)
    approve(desk, "replace", effective=TUESDAY, id="B", successor="A")

    desk.close("IDX")

    assert levels(desk) == ["1000.00", "900.00"]


def test_a_frozen_leaver_takes_the_committees_price(running, desk):
    running(actions={"leavers": "freeze"})
    desk.import_("actions", [{"ex_date": WEDNESDAY, "id": "B", "type": "delisting"}])

    carry(desk, "set-price", THURSDAY, id="B", price=10)
    desk.close("IDX", through=THURSDAY)

    # 5 A at 140 and 10 B at 10.
    assert levels(desk)[-1] == "800.00"


def test_a_price_set_for_a_published_day_is_a_correction(running, desk):
    running()

    motion = carry(desk, "set-price", TUESDAY, id="B", price=30)
    assert levels(desk) == ["1000.00", "1000.00"]
    desk.recalculate("IDX", reason="The committee's price")

    assert levels(desk) == ["1000.00", "900.00"]
    assert desk.audit("IDX", TUESDAY).members[1].note == f"set by the committee in motion {motion}"


@pytest.mark.parametrize(("terms", "expected"), [((), UNCHANGED), (("--weights", "C=1"), [1090, 1308, 1526])])
def test_the_committee_settles_a_rebalance_that_stopped(running, desk, cli, terms, expected):
    running(**SCHEDULED)
    with pytest.raises(Stopped, match="committee propose settle"):
        desk.close("IDX")
    settle = ("committee", "propose", "settle", "IDX", "--title", "No weights came", "--effective", WEDNESDAY)

    assert "each member once" in cli(*settle, "--weights", "A=0.5,A=1", expect=2).err
    assert "sum to 0.8" in cli(*settle, "--weights", "A=0.8", expect=2).err
    cli(*settle, *terms, "--for", "chair", "--for", "member-a")

    assert rest_of_the_week(desk) == expected


def test_a_terminated_index_publishes_and_needs_nothing_more(running, desk):
    running()
    carry(desk, "terminate", TUESDAY)

    assert rest_of_the_week(desk) == []
    assert (desk.indices()[0].status, desk.status()) == ("terminated", ())
    with pytest.raises(BadInput, match="it ends with 2024-01-09"):
        carry(desk, "remove", id="B")


def test_motions_that_cannot_be_carried_out_are_refused_when_proposed(running, desk):
    running()
    define(desk, "TOP")
    weights(desk, index="TOP", IDX=1)
    position = desk.position

    for kind, terms, cause in [
        ("remove", {"id": "B", "effective": TUESDAY}, "has published through 2024-01-09"),
        ("remove", {"id": "B", "effective": "2024-01-13"}, "not a calculation day"),
        ("remove", {"id": "C"}, "C is not a member of IDX"),
        ("remove", {"id": "Z"}, "no security Z"),
        ("remove", {}, "remove motion: id is missing"),
        ("remove", {"id": "B", "weight": "0.1"}, "remove motion: unknown key weight"),
        ("replace", {"id": "B", "successor": "B"}, "cannot succeed itself"),
        ("replace", {"id": "B", "successor": "TOP"}, "TOP cannot enter IDX"),
        ("add", {"id": "IDX", "shares": 1}, "IDX cannot enter IDX"),
        ("add", {"id": "A", "shares": 1}, "A is a member of IDX on 2024-01-10 already"),
        ("add", {"id": "C"}, "either a weight or shares"),
        ("add", {"id": "C", "weight": 4}, "less than 1"),
        ("set-price", {"id": "A", "price": 1, "until": MONDAY}, "before it takes effect"),
        ("amend", {"changes": {"currency": "EUR"}}, "cannot change currency"),
        ("amend", {"changes": {"name": "Idx"}}, "would change nothing"),
        ("amend", {"changes": {"name": "New"}, "effective": "9999-12-31"}, "outside the years"),
        ("settle", {}, "No rebalance of IDX is scheduled"),
        ("correction", {"treatment": "leave", "effective": None}, "no open correction"),
        ("wait", {"until": MONDAY, "effective": None}, "which is past"),
        ("expel", {}, "no kind of motion 'expel'"),
    ]:
        with pytest.raises(BadInput, match=cause):
            desk.committee.propose(kind, "IDX", "A proposal", on=TUESDAY, **({"effective": WEDNESDAY} | terms))
    assert desk.position == position


def test_a_change_of_members_reckons_with_those_already_approved(running, desk):
    running()
    carry(desk, "remove", id="B")

    with pytest.raises(BadInput, match="B is not a member of IDX on 2024-01-11"):
        carry(desk, "remove", THURSDAY, id="B")
    with pytest.raises(BadInput, match="A is the last member"):
        carry(desk, "remove", THURSDAY, id="A")
    carry(desk, "add", THURSDAY, id="B", weight="0.5")
    carry(desk, "remove", FRIDAY, id="A")
    desk.close("IDX")

    assert [[*shares(desk, day)] for day in (WEDNESDAY, THURSDAY, FRIDAY)] == [["A"], ["A", "B"], ["B"]]


@pytest.mark.parametrize(
    ("kind", "terms"),
    [
        ("terminate", {}),
        ("remove", {"id": "B"}),
        ("set-price", {"id": "B", "price": 1}),
        ("amend", {"changes": {"calendar": {"except": ["01-11"]}}}),
    ],
)
def test_a_motion_is_rescinded_before_its_day(running, desk, cli, kind, terms):
    running()
    motion = carry(desk, kind, **terms)
    rescind = ("committee", "propose", "rescind", "IDX", "--title", "In error", "--for", "chair", "--for", "member-a")

    assert "M1 is taken back" in cli(*rescind, "--motion", motion).err

    assert "rescinded already" in cli(*rescind, "--motion", motion, expect=2).err
    assert rest_of_the_week(desk) == UNCHANGED


def test_a_rescinded_settlement_takes_its_weights_with_it(running, desk):
    running(**SCHEDULED)
    approve(desk, "rescind", on=TUESDAY, motion=carry(desk, "settle", weights={"C": 1}))

    with pytest.raises(Stopped, match="weights for this rebalance were due"):
        desk.close("IDX")


def test_what_has_taken_effect_or_been_built_on_cannot_be_rescinded(running, desk):
    running()
    removal, review = carry(desk, "remove", id="B"), approve(desk, "review")
    first, _ = (carry(desk, "amend", FRIDAY, changes={"name": name}) for name in ("One", "Two"))
    desk.close("IDX", through=WEDNESDAY)

    for motion, cause in [(removal, "that day is published"), (review, "not an approved"), (first, "M4 builds on")]:
        with pytest.raises(BadInput, match=cause):
            approve(desk, "rescind", on=WEDNESDAY, motion=motion)


def test_a_new_calendar_leaves_the_days_before_it_as_they_were(new_ledger):
    """Tuesday is shut and Wednesday open under the old calendar, and the other way round under the new one."""
    for effective, days in ((WEDNESDAY, [MONDAY, THURSDAY]), (THURSDAY, [MONDAY, WEDNESDAY, THURSDAY])):
        with Desk(new_ledger(), "operator") as desk:
            desk.import_("holidays", [{"calendar": "OLD", "date": TUESDAY}, {"calendar": "NEW", "date": WEDNESDAY}])
            securities(desk, "A")
            committee(desk)
            define(desk, calendar="OLD")
            weights(desk, A=1)
            prices(desk, A=[100, 100, 50, 50])
            action(desk, "split", "A", WEDNESDAY, ratio=2)
            approve(desk, "amend", effective=effective, changes={"calendar": "NEW"})
            desk.close("IDX", through=THURSDAY)

            assert [(each.date, each.level) for each in desk.levels("IDX")] == [(day, 1000) for day in days]
