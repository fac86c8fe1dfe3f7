"""A client sees its own indices, and only what is published or announced."""

import pytest

from indexdesk.server.access import Access
from ledger.errors import BadInput
from tests import story
from tests.indexdesk.server.crawling import crawl, holding, text_of
from tests.indexdesk.server.test_roles import API, INDEX, TABLE
from tests.story import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY

NAME, DAILY = "QUAGGA", f"{INDEX}/exports/daily"


def plant_weights(desk, fixing_date=None):
    story.securities(desk, NAME)
    story.prices(desk, **{NAME: [7, 7, 7, 7]})
    story.weights(desk, FRIDAY, fixing_date=fixing_date, **{"A": 0.5, NAME: 0.5})
    desk.close("IDX", through=THURSDAY)


def define_another(desk):
    story.define(desk, "IDY", name="Okapi")
    story.weights(desk, index="IDY", A=1)
    desk.close("IDY", through=WEDNESDAY)


def everything(client, desk):
    return list(crawl(client, {}, as_of=[desk.position], benchmark=["A"], variant=["GTR"], index=["IDX"]))


@pytest.mark.parametrize("fixing_date", [None, FRIDAY])
def test_a_name_in_unannounced_weights_is_in_no_answer(as_, desk, fixing_date):
    plant_weights(desk, fixing_date)
    assert holding(everything(as_("client"), desk), NAME) == set()
    # The files of the administrator's own people look 31 days ahead.
    for format in ("csv", "xlsx", "parquet"):
        assert NAME in text_of(as_("viewer").get(f"{DAILY}?format={format}").content)


def test_weights_are_in_the_pro_forma_from_the_day_of_their_announcement(as_, desk):
    plant_weights(desk, THURSDAY)
    client = as_("client")
    assert client.get(DAILY).content == as_("viewer").get(DAILY).content
    assert NAME in text_of(client.get(DAILY).content)
    assert NAME not in text_of(client.get(f"{DAILY}?date={WEDNESDAY}").content)


def test_no_answer_speaks_of_another_index_an_open_correction_or_an_unpublished_level(as_, desk):
    define_another(desk)
    desk.import_("prices", [{"date": TUESDAY, "id": "A", "close": 104}], correct=True, reason="Okapi found it")
    desk.recalculate(all=True, reason="A typo")
    story.prices(desk, WEDNESDAY, correct=True, A=[112.34])
    # 5 × 112.34 + 500 is Wednesday corrected, and 5 × 120 + 500 is Thursday, which is not published.
    secrets = r"IDY|Okapi|112\.34|1,?061\.7|1,?100\.00"
    assert holding(everything(as_("client"), desk), secrets) == set()
    viewer = as_("viewer")
    assert "1061.70" in viewer.get(f"{INDEX}/levels?view=corrected").text
    assert "Okapi" in viewer.get(f"{API}/notices?index=IDX").text
    (notice,) = as_("client").api("/notices")["items"]
    assert (notice["reason"], notice["levels"][0]["new_level"]) == ("A typo", "1020.00")
    assert "1,020.00" in as_("client").get("/client").text


def test_an_index_that_is_not_the_clients_answers_as_one_that_does_not_exist(as_, desk):
    client = as_("client")
    paths = [row[1].split()[1] for row in TABLE if row[1].startswith("GET") and "IDX" in row[1]]
    paths = [path.replace("IDX", "IDY") for path in (*paths, f"{API}/notices?index=IDX", "/client?index=IDX")]

    def answers():
        found = (client.get(path, headers={"Accept": "application/json"}) for path in paths)
        return [(each.status_code, each.text) for each in found]

    absent = answers()
    define_another(desk)
    assert answers() == absent
    assert {status for status, _ in absent} == {403, 404}
    assert not any("Did you mean" in text for _, text in absent)


@pytest.mark.parametrize("path", ["levels?view=corrected", "exports/daily?as_of=5", "exports/fact-sheet?benchmark=C"])
def test_a_client_is_refused_what_goes_beyond_the_published(as_, path):
    assert "A client cannot" in as_("client").api(f"/indices/IDX/{path}", expect=403)["error"]["message"]


def test_a_file_that_waits_does_not_tell_a_client_what_for(as_, desk):
    story.securities(desk, NAME)
    story.weights(desk, story.weekday(5), fixing_date=THURSDAY, unit="shares", **{"A": 5, NAME: 5})
    desk.close("IDX", through=THURSDAY)
    told = {role: as_(role).api("/indices/IDX/exports/daily", expect=409)["error"] for role in ("viewer", "client")}
    assert (NAME in str(told["viewer"]), NAME in str(told["client"])) == (True, False)


def test_entitlements_change_with_the_next_request(as_, desk):
    story.define(desk, "A B/%", start=MONDAY)
    client, administrator = as_("client"), as_("administrator")
    changed = administrator.put(f"{API}/users/client", json={"roles": ["client"], "indices": ["A B/%"]})
    assert changed.json()["indices"] == ["A B/%"]
    assert {each["id"] for each in client.api("/indices")["items"]} == {"A B/%"}
    assert "A B/%" in client.get("/client").text
    client.api("/indices/IDX/levels", expect=404)
    administrator.form("/users/roles", name="client", roles="client", indices="IDX\r\nA B/%")
    assert client.api("/me")["indices"] == ["A B/%", "IDX"]
    administrator.form("/users/roles", name="client", indices="IDX")
    client.api("/me", expect=401)


@pytest.mark.parametrize(
    ("roles", "indices", "cause"),
    [
        (["client"], [], "Name each index"),
        (["client"], ["IDZ"], "no index IDZ"),
        (["client", "viewer"], ["IDX"], "no other role"),
        (["viewer"], ["IDX"], "Only a client"),
        (["index:IDX"], [], "no role"),
    ],
)
def test_an_entitlement_that_would_mislead_is_refused(desk, roles, indices, cause):
    with pytest.raises(BadInput, match=cause):
        Access(desk).add("fund", roles, indices)


def test_the_command_line_entitles_a_client(cli, desk):
    story.define(desk, "TWO")
    cli("users", "add", "fund", "--role", "client", "--index", "IDX")
    cli("users", "roles", "fund", "--role", "client", "--index", "TWO", "--index", "IDX")
    assert next(each.indices for each in Access(desk).users() if each.name == "fund") == ("IDX", "TWO")


def test_a_stream_ends_when_its_user_becomes_a_client(as_, desk, monkeypatch):
    async def demoted(server, position, seconds):
        Access(desk).set_roles("viewer", ["client"], ["IDX"])
        return desk.position

    client, path = as_("viewer"), f"{API}/intraday/stream?after=0&seconds=0"
    assert "event: levels" in client.get(path).text
    monkeypatch.setattr("indexdesk.server.streams.head_after", demoted)
    assert "event: levels" not in client.get(path).text
