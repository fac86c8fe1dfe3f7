"""Ticks over the API, on a clock that the test sets."""

import json
from datetime import UTC, datetime

import httpx
import pytest

from indexdesk import Fault
from indexdesk.server.access import Access
from indexdesk.workflows.intraday import sessions
from ledger.store.journal import Journal
from tests import story


@pytest.fixture
def at(app):
    """Sets the clock to a time on Thursday, and lets the server do what is due."""

    def set_clock(*time):
        app.state.server.live.clock = lambda: datetime(2024, 1, 11, *time, tzinfo=UTC)
        while app.state.server.live.step():
            pass

    return set_clock


def send(client, **prices):
    return client.api("/ticks", {"ticks": [{"id": id_, "price": price} for id_, price in prices.items()]}, 202)


def levels(desk):
    return [(f"{each.time:%H:%M:%S}", str(each.level)) for each in desk.intraday("IDX", variant="PR")[1:]]


def test_ticks_wait_for_the_end_of_their_interval(as_, at, desk):
    client, before = as_("operator"), desk.position
    at(10, 0, 1)
    assert send(client, A=114)["next_round"].startswith("2024-01-11T10:00:15")
    at(10, 0, 14)
    send(client, A=116)
    assert desk.position == before

    at(10, 0, 16)
    # It traded in an interval that is on record, so it joins the next. The older price of A is no news.
    late = [
        {"id": "B", "price": 51, "time": "2024-01-11T10:00:14Z"},
        {"id": "A", "price": 1, "time": "2024-01-11T10:00:02Z"},
    ]
    client.api("/ticks", {"ticks": late}, 202)
    at(10, 5)
    assert levels(desk) == [("10:00:15", "1080.00"), ("10:00:30", "1090.00")]
    assert [each.actor for each in desk.log(after=before)] == ["operator", "operator"]

    at(17, 0, 1)
    assert send(client, A=1)["outside_hours"] == 1


def test_the_open_is_kept_between_rounds_until_a_commit_bears_on_it(as_, at, desk, monkeypatch):
    client, opens, open_ = as_("operator"), [], sessions.into_the_day
    monkeypatch.setattr(sessions, "into_the_day", lambda *arguments: opens.append(1) or open_(*arguments))
    at(8, 45)
    assert len(opens) == 1

    at(10, 0, 1)
    send(client, A=114)
    story.prices(desk, story.THURSDAY, C=[9])
    desk.committee.minutes("M1", "Nothing to do with the level")
    at(10, 0, 16)
    assert len(opens) == 1

    story.action(desk, "split", "A", story.THURSDAY, ratio="2:1")
    send(client, A=58)
    at(10, 0, 31)
    assert (len(opens), levels(desk)) == (2, [("10:00:15", "1070.00"), ("10:00:30", "1080.00")])

    desk.close("IDX")
    send(client, A=59)
    at(10, 0, 46)
    assert send(client, A=59)["notes"] == ["IDX has published its close of 2024-01-11."]


def test_the_ticks_of_a_round_that_failed_are_in_the_next(as_, at, desk, monkeypatch):
    def full(*_, **__):
        raise Fault("The disk is full.")

    client = as_("operator")
    at(10, 0, 1)
    send(client, A=114)
    with monkeypatch.context() as patched:
        patched.setattr(Journal, "append", full)
        at(10, 0, 16)
    send(client, B=51)
    at(10, 0, 31)
    assert levels(desk) == [("10:00:30", "1080.00")]
    assert "indexdesk_intraday_failed_rounds_total 1.0" in client.get("/api/v1/metrics").text


def test_the_stream_resumes_goes_on_live_and_ends_with_its_token(url, tokens, desk):
    headers = {"Authorization": f"Bearer {tokens['viewer']}", "Last-Event-ID": "0"}
    with httpx.stream(
        "GET", f"{url}/api/v1/intraday/stream?index=IDX", headers=headers, timeout=30, trust_env=False
    ) as stream:
        rounds = (json.loads(line[5:], parse_float=str) for line in stream.iter_lines() if line.startswith("data:"))
        assert [(each["variant"], each["level"]) for each in next(rounds)] == [("PR", "1060.00"), ("GTR", "1060.00")]

        desk.ticks([{"time": "2024-01-11T10:00:00Z", "id": "A", "price": 114}])
        assert next(rounds)[0]["level"] == "1070.00"

        Access(desk).set_roles("viewer", [])
        desk.ticks([{"time": "2024-01-11T11:00:00Z", "id": "A", "price": 116}])
        assert list(rounds) == []
