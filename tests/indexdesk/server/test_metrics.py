from datetime import UTC, datetime

import pytest
from prometheus_client.parser import text_string_to_metric_families

from indexdesk import Fault
from indexdesk.desk.pinned import PinnedLedger
from indexdesk.server import metrics
from tests import story
from tests.story import THURSDAY, TUESDAY

PLAN = """
[close]
indices = []
[[cut_offs]]
time = "18:00"
timezone = "Europe/London"
[[clients]]
name = "fund"
indices = "IDX"
to = "absent"
"""


def scrape(client):
    families = text_string_to_metric_families(client.get("/api/v1/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    return {(each.name.removeprefix("indexdesk_"), *each.labels.values()): each.value for each in samples}


def test_an_index_turns_late_though_no_evening_runs_and_a_scrape_calculates_nothing(as_, desk, tmp_path, monkeypatch):
    client = as_("viewer")
    assert scrape(client)["index_late", "IDX"] == 0
    (tmp_path / "evening.toml").write_text(PLAN)
    with pytest.raises(Fault):
        desk.evening(tmp_path / "evening.toml", at=f"{THURSDAY}T17:00Z")

    monkeypatch.setattr(metrics, "now", lambda: datetime(2024, 1, 11, 17, 59, tzinfo=UTC))
    found = scrape(client)
    assert (found["index_late", "IDX"], found["delivery_failed", "fund"]) == (0, 1)
    assert found["index_last_published_timestamp_seconds", "IDX"] == datetime(2024, 1, 10, tzinfo=UTC).timestamp()

    monkeypatch.setattr(metrics, "now", lambda: datetime(2024, 1, 11, 18, tzinfo=UTC))
    with monkeypatch.context() as patched:
        patched.delattr(PinnedLedger, "watch")
        patched.delattr("indexdesk.workflows.reading.status._of_index")
        assert scrape(client)["index_late", "IDX"] == 1
    desk.close("IDX")
    assert scrape(client)["index_late", "IDX"] == 0


def test_stops_and_open_corrections(as_, desk):
    story.define(desk, "BARE")
    story.prices(desk, TUESDAY, correct=True, A=[104])
    found = scrape(as_("viewer"))
    assert [found[f"index_{name}", id_] for id_ in ("IDX", "BARE") for name in ("stopped", "correction_open")] == [
        *(0, 1, 1, 0)
    ]
