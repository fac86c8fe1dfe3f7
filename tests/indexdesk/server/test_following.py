"""What the server keeps between requests, and shows of what is stored in columns."""

from queue import Queue

from indexdesk.server import tasks
from indexdesk.workflows.reading import status
from tests.indexdesk.server.ledgers import add_a_selection


def test_once_looked_at_it_catches_up_with_a_commit_by_itself(app, as_, desk, monkeypatch):
    monkeypatch.setattr(tasks, "_PAUSE_SECONDS", 0.01)
    looks, work = Queue(), status._of_index
    monkeypatch.setattr(status, "_of_index", lambda *of: looks.put(of[0].position) or work(*of))
    with as_("operator") as client:
        assert "close" in [each["topic"] for each in client.api("/status")["items"]]
        looks.get_nowait()
        desk.close("IDX")

        assert looks.get(timeout=60) == desk.position
        assert "close" not in [each["topic"] for each in client.api("/status")["items"]]
        assert looks.empty()


def test_a_selection_is_shown_with_a_row_for_each_candidate(as_, desk):
    add_a_selection(desk)
    client = as_("auditor")
    events = (client.api(f"/commits/{desk.position}/events/{nth}") for nth in (1, 2))
    rows = next(each for each in events if each["topic"] == "selection-made")["candidates"]

    assert [(each["id"], each["rule"]) for each in rows][2:3] == [("C", "universe")]
    assert [[*each] for each in rows[1:3]] == [
        ["id", "weight", "rule", "reason", "scores", "workings"],
        ["id", "rule", "reason", "scores", "workings"],
    ]
