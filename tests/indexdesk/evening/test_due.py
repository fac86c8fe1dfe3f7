"""What a client is sent, and what never."""

import pytest

from tests import governance, story
from tests.indexdesk.evening.office import FUND, RECALCULATE, daily, launch, rows
from tests.story import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY


@pytest.fixture
def tuesday(office, desk):
    launch(desk)
    office.plan(FUND)
    story.prices(desk, A=[100, 104], B=[50, 49])
    office.run()
    assert office.sent() == daily(MONDAY) + daily(TUESDAY)


def everything(office):
    return "".join(each.read_text() for each in office.fund.iterdir())


def test_the_files_are_those_of_export(office, desk, tuesday):
    assert all((office.fund / each.name).read_bytes() == each.content for each in desk.daily_files("IDX").files)


def test_a_new_client_starts_with_the_last_day_and_since_reaches_back(office, desk):
    launch(desk)
    story.prices(desk, A=[100, 104, 106], B=[50, 49, 51])
    desk.close("IDX")
    office.plan(FUND)
    office.run()
    assert office.sent() == daily(WEDNESDAY)

    for each in office.fund.iterdir():
        each.unlink()
    office.plan(FUND + f"since = {TUESDAY}")
    office.run()
    assert office.sent() == daily(TUESDAY)
    assert sorted(each.name for each in office.fund.iterdir()) == sorted(daily(TUESDAY))


def test_a_back_test_is_not_sent(office, desk):
    launch(desk, live=TUESDAY)
    story.prices(desk, A=[100, 104], B=[50, 49])
    office.plan(FUND)
    office.run()
    assert office.sent() == daily(TUESDAY)


def test_an_outage_on_a_clients_first_days_loses_none(office, desk):
    launch(desk)
    office.plan(FUND)
    office.fund.rmdir()
    for day in (MONDAY, TUESDAY):
        story.prices(desk, day, A=[100], B=[50])
        office.run("delivery fund")
    office.fund.mkdir()
    office.run()
    assert office.sent() == daily(MONDAY) + daily(TUESDAY)


def test_an_action_after_the_close_sends_tomorrows_shares_again(office, desk, tuesday):
    story.securities(desk, "C")
    office.run()
    assert office.sent() == []

    position = story.action(desk, "split", "A", WEDNESDAY, ratio="2:1").commit
    office.run()
    assert office.sent() == daily(TUESDAY, position)
    shares = [float(rows(office.fund / daily(TUESDAY, version)[2])[0]["shares"]) for version in (None, position)]
    assert shares[1] == 2 * shares[0]
    position = desk.position
    office.run()
    assert desk.position == position


def test_weights_are_kept_back_until_they_are_announced(office, desk, tuesday):
    story.securities(desk, "PLANTED")
    story.prices(desk, PLANTED=[10] * 5)
    story.action(desk, "split", "PLANTED", story.weekday(9), ratio="2:1")
    story.weights(desk, FRIDAY, fixing_date=THURSDAY, A=60, PLANTED=40)
    story.prices(desk, WEDNESDAY, A=[106], B=[51])
    desk.close("IDX", through=WEDNESDAY)
    office.plan(FUND, "[close]\nindices = []")
    office.run()
    assert office.sent() == daily(WEDNESDAY)
    assert "PLANTED" not in everything(office)

    story.prices(desk, THURSDAY, A=[106], B=[51])
    desk.close("IDX", through=THURSDAY)
    announcement = f"IDX_{FRIDAY}_v{desk.position}_rebalance.csv"
    office.run()
    assert office.sent() == [announcement, *daily(THURSDAY)]
    assert {each["id"]: float(each["weight"]) for each in rows(office.fund / announcement)} == {
        "A": 0.6,
        "PLANTED": 0.4,
    }
    assert "PLANTED" in (office.fund / daily(THURSDAY)[3]).read_text()

    position = desk.retract("weights", [{"date": FRIDAY, "index": "IDX"}], reason="Sent in error").commit
    office.run("correction IDX")
    assert office.sent() == [f"IDX_{FRIDAY}_v{position}_rebalance.txt", *daily(THURSDAY, position)]


def test_a_notice_gives_its_reason_and_quotes_no_commit(office, desk, tuesday):
    governance.committee(desk)
    governance.hold_an_old_meeting(desk, "PLANTED")
    desk.recalculate("IDX", reason="As set")
    office.run()
    assert "Cause: (withheld)\nReason: As set" in everything(office)
    assert "PLANTED" not in everything(office)


def test_only_approved_motions_are_told(office, desk, tuesday):
    governance.committee(desk)
    terms = {"on": TUESDAY, "id": "B", "effective": story.weekday(20)}
    desk.committee.propose("remove", "IDX", "PLANTED open", **terms)
    desk.committee.propose("remove", "IDX", "PLANTED lost", votes={"chair": "against", "member-a": "against"}, **terms)
    desk.committee.propose("remove", "IDX", "PLANTED dropped", **terms)
    desk.committee.withdraw("M3", on=TUESDAY, reason="PLANTED")
    office.run()
    assert office.sent() == []

    governance.approve(desk, "remove", title="B is delisted", **terms)
    office.run()
    [name] = office.sent()
    assert name.endswith("_decision.txt")
    assert "B is delisted" in everything(office)
    assert "PLANTED" not in everything(office)


def test_withdrawn_days_are_told_and_come_again_under_new_names(office, desk, tuesday):
    governance.committee(desk)
    governance.approve(desk, "withdraw-days", on=TUESDAY, effective=TUESDAY)
    withdrawn = desk.position
    office.run("stopped IDX")
    texts = [f"IDX_{TUESDAY}_v{withdrawn}_{kind}.txt" for kind in ("decision", "withdrawal")]
    assert office.sent() == texts + daily(MONDAY, withdrawn)

    desk.close("IDX")
    closed = desk.position
    office.run()
    assert office.sent() == daily(TUESDAY, closed)


def test_a_day_that_is_restated_during_an_outage_arrives_in_both_versions(office, desk, tuesday):
    office.plan(FUND, RECALCULATE)
    office.fund.rename(office.folder / "away")
    story.prices(desk, WEDNESDAY, A=[106], B=[51])
    office.run("delivery fund")
    story.prices(desk, WEDNESDAY, correct=True, A=[108])
    office.run("delivery fund")
    (office.folder / "away").rename(office.fund)
    office.run()

    commit = desk.notices()[0].commit
    assert office.sent() == [*daily(WEDNESDAY), f"IDX_{WEDNESDAY}_v{commit}_notice.txt", *daily(WEDNESDAY, commit)]
    assert [rows(office.fund / daily(WEDNESDAY, v)[0])[0]["level"] for v in (None, commit)] == ["1040.00", "1050.00"]


def test_another_file_of_the_name_is_an_error_and_holds_up_its_index_alone(office, desk):
    launch(desk)
    story.define(desk, "X/../Y")
    story.weights(desk, index="X/../Y", A=1)
    story.prices(desk, A=[100], B=[50])
    office.plan(FUND.replace('["IDX"]', '"*"'))
    (theirs := office.fund / daily(MONDAY)[1]).write_text("theirs")

    assert "is there already, with other contents" in office.run("delivery fund").troubles[0].text
    assert office.sent() == [daily(MONDAY)[0], *(name.replace("IDX", "X%2F..%2FY") for name in daily(MONDAY))]
    assert theirs.read_text() == "theirs"
    theirs.unlink()
    (office.fund / daily(MONDAY)[0]).unlink()
    office.run()
    assert office.sent() == daily(MONDAY)[1:]


def test_a_table_that_waits_for_an_input_follows_when_that_comes(office, desk, tuesday):
    story.securities(desk, "C")
    governance.committee(desk)
    governance.approve(desk, "add", on=TUESDAY, id="C", weight=0.2, effective=THURSDAY, short_notice="A listing")
    story.prices(desk, WEDNESDAY, A=[106], B=[51])
    assert "The opening file of 2024-01-10 waits" in office.run("incomplete IDX").troubles[0].text
    assert office.sent()[-5:] == [name for name in daily(WEDNESDAY) if "opening" not in name]

    position = story.prices(desk, WEDNESDAY, C=[20]).commit
    office.run()
    assert office.sent() == daily(WEDNESDAY, position)


@pytest.mark.parametrize("format_", ["xlsx", "parquet"])
def test_other_formats_come_out_the_same_twice(office, desk, format_):
    launch(desk)
    story.prices(desk, A=[100], B=[50])
    for client in ("first", "second"):
        office.plan(FUND.replace('name = "fund"', f'name = "{client}"') + f'format = "{format_}"')
        office.run()
        assert office.sent() == [each.name for each in desk.daily_files("IDX", format=format_).files]


def test_a_staged_close_goes_out_only_once_it_is_approved(office, desk):
    launch(desk, governance={"approval": True})
    office.plan(FUND, RECALCULATE)
    story.prices(desk, A=[100, 104], B=[50, 49])
    office.run("staged IDX")
    desk.acting_as("checker").reject("IDX", reason="A looks wrong")
    office.run("stopped IDX")
    assert (desk.staged(), office.sent()) == ([], [])

    story.prices(desk, TUESDAY, correct=True, A=[106])
    office.run("staged IDX")
    desk.acting_as("checker").approve("IDX")
    office.run()
    assert office.sent() == daily(MONDAY) + daily(TUESDAY)

    story.prices(desk, TUESDAY, correct=True, A=[108])
    office.run("staged IDX", "correction IDX")
    desk.acting_as("checker").reject("IDX", reason="Not sure")
    office.run("correction IDX")
    assert (desk.staged(), office.sent()) == ([], [])
    story.prices(desk, WEDNESDAY, A=[106], B=[51])
    office.run("correction IDX")


def test_an_index_that_is_defined_again_is_sent_from_its_new_start(office, desk):
    story.securities(desk, "A")
    story.define(desk, start=TUESDAY)
    office.plan(FUND)
    office.run("stopped IDX")
    rules = {"id": "IDX", "name": "Idx", "currency": "USD", "calendar": "weekdays", "base_level": 1000}
    desk.define(rules | {"start": MONDAY}, replace=True, reason="The wrong day")
    story.weights(desk, A=1)
    story.prices(desk, A=[100, 101])
    office.run()
    assert office.sent() == daily(MONDAY) + daily(TUESDAY)


def test_a_back_test_that_was_closed_by_hand_is_not_sent_either(office, desk):
    launch(desk, live=WEDNESDAY)
    story.prices(desk, A=[100], B=[50])
    desk.close("IDX")
    story.prices(desk, TUESDAY, A=[104, 106], B=[49, 51])
    office.plan(FUND)
    office.run()
    assert office.sent() == daily(WEDNESDAY)


def test_a_client_that_is_renamed_during_an_outage_loses_nothing(office, desk, tuesday):
    office.plan(FUND, RECALCULATE)
    office.fund.rename(office.folder / "away")
    story.prices(desk, TUESDAY, correct=True, A=[106])
    story.prices(desk, WEDNESDAY, A=[106], B=[51])
    office.run("delivery fund")
    (office.folder / "away").rename(office.fund)
    office.plan(FUND.replace('name = "fund"', 'name = "merged"'))
    office.run()
    commit = desk.notices()[0].commit
    assert office.sent() == [f"IDX_{TUESDAY}_v{commit}_notice.txt", *daily(TUESDAY, commit), *daily(WEDNESDAY)]


def test_a_version_that_arrived_in_part_is_superseded_when_its_fact_is_taken_back(office, desk, tuesday):
    split = story.action(desk, "split", "A", WEDNESDAY, ratio="2:1").commit
    (in_the_way := office.fund / daily(TUESDAY, split)[3]).mkdir()
    office.run("delivery fund")
    assert office.sent() == daily(TUESDAY, split)[:3]
    in_the_way.rmdir()
    desk.revert(split, reason="Another company's")
    reverted = desk.position
    office.run()
    assert office.sent() == daily(TUESDAY, split)[3:] + daily(TUESDAY, reverted)


def test_a_withdrawal_leaves_the_day_before_with_the_right_shares(office, desk, tuesday):
    split = story.action(desk, "split", "A", WEDNESDAY, ratio="2:1").commit
    office.run()
    desk.revert(split, reason="Another company's")
    story.prices(desk, WEDNESDAY, A=[106], B=[51])
    office.run()
    governance.committee(desk)
    governance.approve(desk, "withdraw-days", on=WEDNESDAY, effective=WEDNESDAY)
    office.run("stopped IDX")
    last = [each.name for each in desk.deliveries(to=TUESDAY) if "opening" in each.name][-1]
    assert rows(office.fund / last)[0]["shares"] == rows(office.fund / daily(TUESDAY)[2])[0]["shares"]


def test_a_rebalance_stays_announced_when_the_day_of_its_announcement_is_withdrawn(office, desk, tuesday):
    story.weights(desk, FRIDAY, fixing_date=WEDNESDAY, A=60, B=40)
    story.prices(desk, WEDNESDAY, A=[106], B=[51])
    office.run()
    assert office.sent()[0].endswith("_rebalance.csv")
    governance.committee(desk)
    governance.approve(desk, "withdraw-days", on=WEDNESDAY, effective=WEDNESDAY)
    position = desk.retract("weights", [{"date": FRIDAY, "index": "IDX"}], reason="Sent in error").commit
    office.run("stopped IDX")
    assert f"IDX_{FRIDAY}_v{position}_rebalance.txt" in office.sent()


def test_an_open_correction_is_told_of_also_where_people_close_by_hand(office, desk, tuesday):
    office.plan(FUND, "[close]\nindices = []")
    story.prices(desk, TUESDAY, correct=True, A=[106])
    office.run("correction IDX")


def test_a_motion_that_is_rescinded_is_told_and_takes_its_shares_back(office, desk, tuesday):
    governance.committee(desk)
    governance.approve(desk, "remove", on=TUESDAY, id="B", effective=WEDNESDAY, short_notice="Delisted")
    approved = desk.position
    governance.approve(desk, "rescind", on=TUESDAY, motion="M1")
    versions = approved, desk.position
    office.run()
    assert office.sent() == [
        name for v in versions for name in (f"IDX_{TUESDAY}_v{v}_decision.txt", *daily(TUESDAY, v))
    ]
    assert [[row["id"] for row in rows(office.fund / daily(TUESDAY, v)[2])] for v in versions] == [["A"], ["A", "B"]]


def test_an_index_is_not_restated_on_the_gap_that_a_withdrawal_leaves_below_it(office, desk):
    launch(desk)
    story.define(desk, "TOP")
    story.weights(desk, index="TOP", IDX=1)
    story.prices(desk, A=[100, 104], B=[50, 49])
    office.plan(FUND.replace("IDX", "TOP"), RECALCULATE)
    office.run()
    governance.committee(desk)
    governance.approve(desk, "withdraw-days", on=TUESDAY, effective=TUESDAY)
    office.run("stopped IDX", "correction TOP")
    story.prices(desk, TUESDAY, correct=True, A=[110])
    desk.close("IDX")
    office.run()
    names = [name for name in office.sent() if str(TUESDAY) in name and "levels" in name]
    assert [rows(office.fund / name)[0]["level"] for name in names] == ["1010.00", "1040.00"]


def test_an_id_that_is_too_long_for_a_file_name_holds_up_no_other_index(office, desk):
    launch(desk)
    story.define(desk, long := "A" + "é" * 50)
    story.weights(desk, index=long, A=1)
    story.prices(desk, A=[100], B=[50])
    office.plan(FUND.replace('["IDX"]', '"*"'))
    assert "over 255 characters" in office.run("delivery fund").troubles[0].text
    assert office.sent() == daily(MONDAY)
