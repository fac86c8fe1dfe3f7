from indexdesk import Desk
from indexdesk.cli import run
from indexdesk.desk.internal import InternalDesk


def test_the_demo_runs_every_preset_at_full_size_and_verifies(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("INDEXDESK_DB", raising=False)

    assert run(["demo"]) == 0

    told = capsys.readouterr().out
    assert "published level(s) replay exactly" in told
    assert "on record as shut" not in told
    assert "--db indexdesk-demo.db serve --day 2023-11-01" in told
    with Desk("indexdesk-demo.db") as desk:
        latest = desk.indices()
        assert len({each.id for each in latest}) == 7
        assert {str(each.date) for each in latest} == {"2023-10-31"}
        assert [notice.treatment for notice in desk.notices("DEMO")] == ["restate"]
        assert "disrupted indicative" in {each.status for each in desk.levels("MOTIF-AGING")}
        assert desk.rulebook("MOTIF-AGING")["money_market"]["rate"] == "SOFR"
        assert_back_tests_equal_the_launches(desk)
        evening = InternalDesk.of(desk).survey("2023-11-01")
        assert sorted(each.topic for each in evening.tasks) == ["approval", *["close"] * 6]
        assert {(str(each.date), each.carried) for each in evening.provisional} == {("2023-11-01", 0)}
        assert {each.index for each in evening.provisional if each.findings} == {"APTUS-MOMENTUM"}
        assert [(each.index, each.by, each.state) for each in evening.staged] == [("DEMO", "operator", "waiting")]


def assert_back_tests_equal_the_launches(desk):
    """Through the last day before the Motif index is amended."""
    position, ids = desk.position, sorted({each.id for each in desk.indices()} - {"DEMO"})
    first_versions = [desk.rulebook(id_, on="2022-01-03") for id_ in ids]
    tested = desk.backtest(*first_versions, to="2023-06-30").levels

    assert desk.position == position
    for id_ in ids:
        published = [(each.date, each.variant, each.level) for each in desk.levels(id_, to="2023-06-30")]
        assert [(each.date, each.variant, each.level) for each in tested if each.index == id_] == published != []


def test_the_demo_leaves_a_ledger_in_use_alone(cli, desk):
    desk.import_("securities", [{"id": "REAL", "currency": "USD"}])

    assert "needs a ledger of its own" in cli("demo", "--quick", expect=2).err
    assert desk.position == 1
