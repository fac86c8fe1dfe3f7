import io
import json
import re
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import httpx
import jsonschema
import pytest

from indexdesk import Desk, Fault
from indexdesk.server.access import ROLES
from ledger.store.journal import Journal
from tests import story
from tests.indexdesk.server.ledgers import MINUTES, add_a_selection
from tests.indexdesk.server.test_roles import API, ROUTES, TABLE, route_of

MOTION = {"index": "IDX", "title": "Noted", "terms": {"kind": "review"}}
KEY = {"Idempotency-Key": "first try"}


def prices(text, name="fix.csv"):
    return {"files": (name, f"date,id,close\n{text}\n".encode())}


def test_a_price_is_corrected_and_restated_in_the_name_of_the_user(as_, desk):
    client, fix, before = as_("operator"), prices("2024-01-09,A,104"), desk.position
    refused = client.api("/imports/prices", files=fix, expect=422)["error"]
    assert [(each["file"], each["line"]) for each in refused["problems"]] == [("fix.csv", 2)]
    assert client.api("/imports/prices/impact", files=fix)[0]["levels"][0]["new_level"] == "1020.00"
    assert desk.position == before

    assert client.api("/imports/prices", files=fix, data={"correct": True, "reason": "A typo"})["corrected"] == 1
    stopped = client.api("/close", {"all": True}, expect=409)["error"]
    assert (stopped["code"], stopped["done"][0]["days"]) == ("stopped", 0)
    assert client.api("/recalculate", {"indices": ["IDX"], "reason": "Confirmed"})[0]["treatment"] == "restate"
    assert client.api("/close", {"all": True})[0]["last"] == "2024-01-11"

    def levels(query):
        return [each["level"] for each in client.api(f"/indices/IDX/levels?variant=PR&{query}")["items"]]

    assert levels("") == ["1000.00", "1020.00", "1050.00", "1100.00"]
    assert levels("view=published") == ["1000.00", "1010.00", "1050.00", "1100.00"]
    assert levels(f"as_of={before}") == ["1000.00", "1010.00", "1050.00"]


def test_an_import_is_told_how_to_read_its_file(as_, desk):
    client, file = as_("operator"), {"files": ("c.csv", b"day\tmid\n09/01/2024\t104,000\n")}
    how = {"id": "A", "dates": "day-first", "decimal": "comma", "columns": ["date=day", "close=mid"]}
    how["delimiter"] = "tab"
    client.api("/imports/prices/impact", files=file, expect=422)
    assert client.api("/imports/prices/impact", files=file, data=how)[0]["levels"][0]["new_level"] == "1020.00"

    preview = client.form("/corrections/uploads", file, kind="prices", **how | {"columns": "date=day\nclose=mid"})
    assert "1,020.00" in client.get(preview.headers["location"]).text
    assert client.api("/imports/prices", files=file, data=how | {"correct": True, "reason": "A typo"})["corrected"] == 1
    assert desk.prices("A")[1].close == 104


def test_the_actor_is_the_user_and_cannot_be_named(as_, desk):
    client = as_("chair")
    for extra in ({"actor": "x"}, {"proposer": "x"}, {"votes": {"member-a": "for"}}):
        client.api("/motions", MOTION | extra, expect=422)
        client.api("/motions", MOTION | {"terms": {"kind": "review", **extra}}, expect=422)
    client.api("/motions/M1/votes", {"choice": "for", "member": "committee"}, expect=422)

    client.api("/motions", MOTION)
    client.form("/committee/motions", index="IDX", title="Noted", kind="review", proposer="x", votes="x")
    assert [each.actor for each in desk.log()[-2:]] == ["chair", "chair"]
    assert [(each.proposer, each.state) for each in desk.committee.motions()[1:]] == [("chair", "open")] * 2


def test_numbers_keep_every_digit_in_both_directions(as_):
    client = as_("operator")
    body = '{"rows": [{"ex_date": "2024-01-12", "id": "A", "type": "dividend", "amount": 0.1234567890123456789}]}'
    client.post(f"{API}/imports/actions/rows", content=body, headers={"Content-Type": "application/json"})
    assert "0.1234567890123456789" in client.api("/actions")["items"][0]["terms"]
    assert '"level": 1000.00,' in client.get(f"{API}/indices/IDX/levels").text


def test_pages_fit_together_although_the_ledger_moves(as_, desk):
    client = as_("viewer")
    first = client.api("/indices/IDX/levels?limit=4")
    desk.close("IDX")
    second = client.api(first["next"].removeprefix(API))
    assert [each["date"][-2:] for each in first["items"] + second["items"]] == ["08", "08", "09", "09", "10", "10"]
    assert (second["total"], second["next"]) == (6, None)

    positions, following = [], f"{API}/commits?limit=5"
    while following:
        page = client.api(following.removeprefix(API))
        positions, following = positions + [each["position"] for each in page["items"]], page["next"]
    assert positions == list(range(1, desk.position + 1))


def test_the_feed_resumes_from_a_position_and_waits_for_the_next_commit(as_, desk):
    client, head = as_("viewer"), desk.position
    assert client.api("/feed?limit=2")["position"] == 2
    assert [each["position"] for each in client.api("/feed?after=2&limit=2")["items"]] == [3, 4]
    assert client.api(f"/feed?after={head}") == {"items": [], "position": head}
    client.api(f"/feed?after={head + 1}", expect=422)

    threading.Timer(0.3, desk.close, ["IDX"]).start()
    woken = client.api(f"/feed?after={head}&wait=30")
    assert [each["summary"] for each in woken["items"]] == ["Published IDX for 2024-01-11"]


def test_an_id_may_hold_a_slash_or_a_percent_sign(as_, desk):
    story.securities(desk, "BRK/B", "50%2F")
    story.prices(desk, **{"BRK/B": [7], "50%2F": [8]})
    client = as_("viewer")
    assert [client.api(f"/securities/{each}/prices")["items"][0]["close"] for each in ("BRK%2FB", "50%252F")] == [7, 8]


def test_no_path_that_a_client_names_is_read(as_, desk, tmp_path):
    rules = tmp_path / "own.toml"
    rules.write_text(
        'id = "OWN"\nname = "Own"\ncurrency = "USD"\ncalendar = "weekdays"\nstart = 2024-01-08\nbase_level = 1\n'
        '[schedule.rebalance]\nmethod = "business-day"\nnth = 1\n'
    )
    (tmp_path / "own.csv").write_text("date,id,close\n2024-01-08,C,5\n")
    client, before = as_("operator"), desk.position

    client.api(f"/indices/{str(rules).replace('/', '%2F')}/schedule?from=2024-01-01&to=2024-12-31", expect=404)
    client.api("/indices", {"rulebook": str(rules)}, expect=422)
    client.api("/indices", {"rulebook": {"extends": str(rules)}}, expect=422)
    client.api("/imports/prices/rows", {"rows": str(tmp_path / "own.csv")}, expect=422)
    client.api("/imports/prices", files={"files": (None, str(tmp_path / "own.csv"))}, expect=422)
    client.api("/imports/prices", files={"files": (str(tmp_path / "own.csv"), b"x")}, expect=422)
    scope = {"filed": "2024-01-08", "id": "A", "file": str(rules)}
    client.api("/imports/filings/rows", {"rows": [scope]}, expect=422)
    manifest = f"filed,id,file\n2024-01-08,A,{rules}\n".encode()
    client.api("/imports/filings", files={"files": ("m.csv", manifest)}, expect=422)
    assert desk.position == before
    assert client.api("/indices", {"rulebook": rules.read_text()}) == {"index": "OWN"}


def test_a_retried_write_is_recorded_once(as_, desk):
    client = as_("chair")
    first, again = (client.post(f"{API}/motions", json=MOTION, headers=KEY) for _ in range(2))
    assert (again.text, again.headers["idempotent-replay"]) == (first.text, "true")
    assert client.api("/motions", MOTION | {"title": "Else"}, 422, headers=KEY)["error"]["code"] == "key-reused"
    assert as_("member-a").api("/motions", MOTION, headers=KEY)["motion"] == "M3"

    forms = [client.form("/committee/motions/M2/minutes", text="Twice clicked", once="k") for _ in range(2)]
    assert forms[0].headers["location"] == forms[1].headers["location"]
    assert (len(desk.committee.motions()), len(desk.committee.show("M2").minutes)) == (3, 1)

    operator = as_("operator")
    uploads = [operator.api("/imports/prices", files=prices("2024-01-12,A,1"), headers=KEY) for _ in range(2)]
    assert [each["new"] for each in uploads] == [1, 1]


@pytest.mark.parametrize(("commits_first", "retry"), [(False, 200), (True, 503)])
def test_a_write_that_failed_is_tried_again_only_if_it_recorded_nothing(as_, desk, monkeypatch, commits_first, retry):
    client, append = as_("chair"), Journal.append

    def failing(*arguments, **options):
        if commits_first:
            append(*arguments, **options)
        raise Fault("The connection was lost.")

    with monkeypatch.context() as patched:
        patched.setattr(Journal, "append", failing)
        client.api("/motions", MOTION, 503, headers=KEY)
    client.api("/motions", MOTION, retry, headers=KEY)
    assert len(desk.committee.motions()) == 2


def test_reads_go_on_during_a_close_and_its_retry_does_not_run_it_again(url, tokens, desk, monkeypatch):
    began, release, close = threading.Event(), threading.Event(), Desk.close

    def slow(*arguments, **options):
        began.set()
        assert release.wait(60)
        return close(*arguments, **options)

    monkeypatch.setattr(Desk, "close", slow)
    headers, before = {"Authorization": f"Bearer {tokens['operator']}"}, desk.position
    with (
        httpx.Client(base_url=url + API, headers=headers, timeout=30, trust_env=False) as http,
        ThreadPoolExecutor(50) as pool,
    ):
        closing = pool.submit(http.post, "/close", json={"all": True}, headers=KEY)
        assert began.wait(30)
        # More writes than the server has threads.
        queued = [pool.submit(http.post, "/recalculate", json={"all": True, "reason": "r"}) for _ in range(45)]
        try:
            for path in ("/health", "/indices/IDX/levels", "/indices/IDX/audit/2024-01-09", "/status"):
                assert http.get(path).status_code == 200
            assert http.post("/close", json={"all": True}, headers=KEY).json()["error"]["code"] == "in-progress"
            assert not any(each.done() for each in (closing, *queued))
        finally:
            release.set()
        assert {each.result().status_code for each in (closing, *queued)} == {200}
    assert desk.position == before + 1


def everything_readable(client, head):
    paths = [row[1].split()[1] for row in TABLE if row[1].startswith("GET") and not re.search("{|openapi", row[1])]
    for position in range(head - 2, head + 1):
        paths += [f"/ledger/{position}", f"{API}/commits/{position}", f"{API}/commits/{position}/events/1"]
        paths += [f"{API}/commits/{position}/events/{n}" for n in (2, 3, 4)] + [f"/ledger?done={position}"]
    for path in paths:
        content = client.get(path).content
        if zipfile.is_zipfile(io.BytesIO(content)):
            with zipfile.ZipFile(io.BytesIO(content)) as pack:
                content = b"".join(map(pack.read, pack.namelist()))
        yield path, content.decode(errors="replace")


@pytest.mark.parametrize("role", ROLES)
def test_votes_and_minutes_reach_the_committee_alone(as_, desk, role):
    votes = {"chair": "for", "member-a": "recuse", "committee": "for"}
    desk.committee.propose("review", "IDX", "The yearly review", votes=votes, minutes=MINUTES)
    client = as_(role)
    secrets = (MINUTES, '"recuse"', '"against"', ">against<", "1 vote(s)")
    leaks = {path for path, text in everything_readable(client, desk.position) if any(s in text for s in secrets)}
    found = [client.api(f"/commits?{query}")["items"] for query in ("actor=member-a", "q=vote", "topic=vote-cast")]
    if role == "committee":
        assert {f"{API}/status", "/committee/motions/M1", f"{API}/indices/IDX/exports/evidence?from=2024-01-09"} < leaks
        assert all(found)
    else:
        assert (leaks, found) == (set(), [[], [], []])
        last = client.api(f"/feed?after={desk.position - 3}")["items"]
        assert [(each["actor"], each["withheld"]) for each in last] == [("", 1), ("", 1), ("operator", 4)]


def test_answers_have_the_shape_that_openapi_gives(as_, desk):
    add_a_selection(desk)
    story.prices(desk, story.TUESDAY, correct=True, A=[104])
    desk.recalculate("IDX", reason="A typo")
    story.prices(desk, story.TUESDAY, correct=True, A=[105])
    clients = {role: as_(role) for role in ROLES}
    spec, checked = clients["viewer"].api("/openapi.json"), 0
    for who, request in (row for row in TABLE if row[1].startswith(f"GET {API}")):
        content = spec["paths"][ROUTES[route_of(request)].path_format]["get"]["responses"]["200"]["content"]
        response = clients[who.split()[0].replace("open", "viewer")].get(request.split()[1])
        assert response.headers["content-type"].partition(";")[0] in content
        if "application/json" in content:
            jsonschema.validate(response.json(), content["application/json"]["schema"])
            checked += 1
    assert checked > 25
    assert "ValidationError" not in json.dumps(spec)
    for response in (clients["viewer"].get(f"{API}/nothing"), clients["viewer"].delete(f"{API}/indices")):
        jsonschema.validate(response.json(), spec["components"]["schemas"]["Error"])


def test_metrics_count_requests_by_route(as_, desk):
    client = as_("viewer")
    client.api("/indices/IDX/levels")
    text = client.get(f"{API}/metrics").text
    assert 'indexdesk_requests_total{method="GET",route="/api/v1/indices/{index}/levels",status="200"} 1.0' in text
    assert f"indexdesk_position {desk.position}.0" in text


def test_health_fails_with_the_database_and_does_not_name_it(as_, monkeypatch):
    def lost(_):
        raise Fault("The database /srv/ledger.db failed.")

    monkeypatch.setattr(Journal, "head", lost)
    assert as_().api("/health", expect=503)["error"]["message"] == "The database cannot be reached."


def test_json_that_is_sent_as_a_form_is_told_so(as_):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert "as JSON, with" in as_("operator").post(f"{API}/close", content='{"all": true}', headers=form).text


def test_a_parameter_that_a_route_does_not_take_is_refused(as_, desk):
    client, before = as_("operator"), desk.position
    assert "takes as_of, format, from," in client.api("/indices/IDX/levels?asof=3", expect=422)["error"]["message"]
    client.api("/imports/prices?dry_run=true", files=prices("2024-01-12,A,1"), expect=422)
    assert desk.position == before


def test_a_mapping_is_a_shipped_name_or_a_text_and_never_a_path(as_, desk, tmp_path, monkeypatch):
    client, file = as_("operator"), {"files": ("c.csv", b"d,s,c\n2024-01-09,A,10400\n")}
    text = 'kind = "prices"\ncolumns = { date = "d", id = "s", close = "c / 100" }\n'
    monkeypatch.chdir(tmp_path)
    for name in ("own", "a=b.toml"):
        (tmp_path / name).write_text(text)
        for path in (name, str(tmp_path / name)):
            client.api("/imports/prices/impact", files=file, data={"mapping": path}, expect=422)

    assert (
        client.api("/imports/prices/impact", files=file, data={"mapping": text})[0]["levels"][0]["new_level"]
        == "1020.00"
    )
    split = {"ticker": "A", "execution_date": "2024-02-01", "split_from": 2, "split_to": 3}
    assert client.api("/imports/actions/rows", {"rows": [split], "mapping": "polygon-splits"})["new"] == 1
    assert [each.terms for each in desk.actions("A")] == ["3:2"]
