from indexdesk import Desk
from indexdesk.cli import run


def test_the_demo_runs_every_preset_at_full_size_and_verifies(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("INDEXDESK_DB", raising=False)

    assert run(["demo"]) == 0

    told = capsys.readouterr().out
    assert "published level(s) replay exactly" in told
    assert "--db indexdesk-demo.db serve" in told
    with Desk("indexdesk-demo.db") as desk:
        latest = desk.indices()
        assert len({each.id for each in latest}) == 7
        assert {str(each.date) for each in latest} == {"2023-10-31"}
        assert [notice.treatment for notice in desk.notices("DEMO")] == ["restate"]
        assert "disrupted indicative" in {each.status for each in desk.levels("MOTIF-AGING")}
        assert desk.rulebook("MOTIF-AGING")["money_market"]["rate"] == "SOFR"


def test_the_demo_leaves_a_ledger_in_use_alone(cli, desk):
    desk.import_("securities", [{"id": "REAL", "currency": "USD"}])

    assert "needs a ledger of its own" in cli("demo", "--quick", expect=2).err
    assert desk.position == 1
