"""Summaries, securities, CSV and four eyes through the API."""

import csv
import io
import json

import pytest

from indexdesk.server.access import Access
from tests import story
from tests.indexdesk.server.ledgers import add_a_selection
from tests.indexdesk.server.test_roles import API, INDEX, ROUTES, TABLE, route_of


def rows(response):
    assert response.headers["content-type"] == "text/csv; charset=utf-8"
    return list(csv.DictReader(io.StringIO(response.text)))


def test_an_index_has_a_summary_and_a_latest_level(as_, desk):
    client = as_("client")
    summary = client.api("/indices/IDX")
    assert (summary["start"], summary["last_published"], summary["rulebook_version"]) == ("2024-01-08", "2024-01-10", 1)
    # 1050 / 1010 − 1
    assert [(each["variant"], each["move_percent"]) for each in summary["variants"]] == [
        ("PR", "3.96"),
        ("GTR", "3.96"),
    ]
    latest = client.api("/indices/IDX/levels/latest?variant=gtr")
    assert (latest["date"], latest["variant"], latest["level"]) == ("2024-01-10", "GTR", "1050.00")
    story.define(desk, "NEW")
    assert "published no" in as_("viewer").api("/indices/NEW/levels/latest", expect=404)["error"]["message"]
    assert as_("viewer").api("/indices/NEW")["last_published"] is None


def test_securities_have_the_attributes_of_a_day(as_, desk):
    story.securities(desk, "A", name="Alpha Mining", sector="Materials", **{"from": "2024-06-03"})
    client = as_("viewer")
    assert [client.api(f"/securities/A{on}")["sector"] for on in ("?on=2024-05-31", "")] == ["Energy", "Materials"]
    assert [each["id"] for each in client.api("/securities")["items"]] == ["A", "B", "C"]
    assert [each["id"] for each in client.api("/securities?q=mining")["items"]] == ["A"]
    client.api("/securities/Z", expect=404)


def test_every_list_comes_as_csv_with_the_columns_and_rows_of_its_json(as_, desk):
    add_a_selection(desk)
    story.prices(desk, story.TUESDAY, correct=True, A=[104])
    client = as_(Access(desk).issue(Access(desk).add("both", ["auditor", "committee"]).name).token)
    lists = [row[1] for row in TABLE if row[1].startswith(f"GET {API}")]
    lists = [each.split()[1] for each in lists if "text/csv" in ROUTES[route_of(each)].openapi_extra["x-content"]]
    assert len(lists) > 20
    for path in lists:
        items, found = client.get(path).json()["items"], rows(client.get(path, headers={"Accept": "text/csv"}))
        assert [list(each) for each in found] == [list(each) for each in items], path
    correction = rows(client.get(f"{API}/corrections?index=IDX&format=csv"))[0]
    assert json.loads(correction["levels"])[0]["new_level"] == 1020
    assert client.get(f"{API}/disruptions?format=csv").text == "scope,target,since,lifted,force_majeure,reason\n"


def test_csv_keeps_digits_and_text_and_has_all_rows_unless_it_is_paged(as_, desk):
    story.securities(desk, *(f"S{nth}" for nth in range(1000)), name="=1+1")
    client = as_("viewer")
    found = rows(client.get(f"{API}/securities?format=csv"))
    assert (len(found), found[-1]["name"]) == (1003, "'=1+1")
    page = client.get(f"{INDEX}/levels?format=csv&variant=PR&limit=2")
    following = client.get(page.links["next"]["url"])
    assert [each["level"] for each in rows(page) + rows(following)] == ["1000.00", "1010.00", "1050.00"]
    assert not following.links


@pytest.mark.parametrize(
    ("accept", "query", "kind"),
    [
        ("*/*", "", "application/json"),
        ("text/csv;q=0.5, application/json", "", "application/json"),
        ("application/json; q=0.2, text/csv", "", "text/csv"),
        ("text/csv;q=0", "", "application/json"),
        ("text/csv", "?format=json", "application/json"),
    ],
)
def test_the_format_is_the_one_asked_for(as_, accept, query, kind):
    response = as_("viewer").get(f"{API}/indices{query}", headers={"Accept": accept})
    assert response.headers["content-type"].startswith(kind)


@pytest.mark.parametrize("path", ["/indices", "/indices/IDX/levels", "/commits", "/verification"])
def test_a_moment_before_the_first_commit_says_so(as_, path):
    told = as_("auditor").api(f"{path}?as_of=2020-01-01", expect=422)["error"]["message"]
    assert "2020-01-01 is before the first commit" in told


def test_position_zero_is_the_empty_ledger(as_):
    assert as_("viewer").api("/indices?as_of=0")["items"] == []
    assert "before the first commit" in as_("viewer").api("/indices/IDX?as_of=0", expect=404)["error"]["message"]


def test_a_dry_run_gives_the_provisional_levels_and_records_nothing(as_, desk):
    before, found = desk.position, as_("operator").api("/close", {"all": True, "dry_run": True})
    assert [(each["date"], each["level"], each["state"]) for each in found] == [("2024-01-11", "1100.00", "ready")] * 2
    assert desk.position == before


def test_one_operator_stages_and_only_another_approves(as_, desk):
    story.define(desk, "TWO", governance={"approval": True})
    story.weights(desk, index="TWO", A=1)
    access = Access(desk)
    access.set_roles("client", ["client"], ["TWO"])
    first, second = as_("operator"), as_(access.issue(access.add("second", ["operator"]).name).token)

    def stage():
        first.api("/close", {"indices": ["TWO"]}, expect=409)
        return second.api("/staged")["items"][0]["commit"]

    rejected = stage()
    second.api("/staged/rejection", {"commit": rejected}, expect=422)
    assert second.api("/staged/rejection", {"commit": rejected, "reason": "Early"})[0]["state"] == "rejected"
    commit = stage()
    assert as_("client").api("/indices/TWO/levels")["items"] == []
    second.api("/staged/approval", {"commit": rejected}, expect=409)
    assert "another person" in first.api("/staged/approval", {"commit": commit}, expect=422)["error"]["message"]
    assert second.api("/staged/approval", {"commit": commit})[0]["state"] == "approved"
    assert as_("client").api("/indices/TWO/levels/latest")["level"] == "1200.00"
    assert (desk.log()[-1].actor, desk.log()[-1].authenticated) == ("second", True)
