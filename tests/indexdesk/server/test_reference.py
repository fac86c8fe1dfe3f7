"""The OpenAPI document, and the page that is made from it."""

import re

from indexdesk.server.api import description
from tests.indexdesk.server.test_roles import API, ROUTES, TABLE, route_of


def operations(spec):
    return [each for methods in spec["paths"].values() for each in methods.values()]


def shapes(part):
    if isinstance(part, dict) and "properties" in part:
        yield part
    for each in part.values() if isinstance(part, dict) else part if isinstance(part, list) else ():
        yield from shapes(each)


def undescribed(spec):
    parts = [(each["operationId"], each) for each in operations(spec)]
    parts += [(f"{id_}?{each['name']}", each) for id_, operation in parts for each in operation["parameters"]]
    parts += [(f"{of.get('title')}.{name}", each) for of in shapes(spec) for name, each in of["properties"].items()]
    return sorted({name for name, each in parts if not each.get("description")})


def test_every_operation_parameter_and_field_is_described(as_, monkeypatch):
    client = as_("viewer")
    assert undescribed(client.api("/openapi.json")) == [], "Describe these in indexdesk/server/api/meanings.toml."
    monkeypatch.delitem(description._MEANINGS["fields"], "move_percent")
    monkeypatch.delitem(description._MEANINGS["parameters"], "wait")
    assert undescribed(client.api("/openapi.json")) == ["IndexSummary.move_percent", "feed?wait"]


def test_no_meaning_is_left_over(as_):
    spec, meanings = as_("viewer").api("/openapi.json"), description._MEANINGS
    fields = {(of.get("title"), name) for of in shapes(spec) for name in of["properties"]}
    parameters = {(of["operationId"], each["name"]) for of in operations(spec) for each in of["parameters"]}
    for usual, special, used in (("fields", "shapes", fields), ("parameters", "operations", parameters)):
        assert meanings[usual].keys() - {name for _, name in used} == set()
        assert {(of, name) for of, names in meanings[special].items() for name in names} - used == set()


def test_operation_ids_are_plain_and_distinct(as_):
    ids = [each["operationId"] for each in operations(as_("viewer").api("/openapi.json"))]
    assert len(set(ids)) == len(ids)
    assert [id_ for id_ in ids if not re.fullmatch(r"[a-z]+(_[a-z]+){0,2}", id_)] == []


def test_the_page_has_every_operation_and_needs_nothing_from_outside(as_):
    client = as_("viewer")
    page, ids = client.get("/reference").text, [each["operationId"] for each in operations(client.api("/openapi.json"))]
    assert sorted(re.findall(r'<details id="(\w+)"', page)) == sorted(ids)
    for told in (
        "items[].move_percent",
        "The move from the level before",
        "terms(Replace).successor",
        "by default 1000",
    ):
        assert told in page
    assert not re.search(r'<style|<script(?! src="/static)| style=|(src|href)="(\w+:)?//', page)


def test_a_client_is_shown_the_routes_that_it_may_use(as_):
    usable = [row[1] for row in TABLE if re.search("client|open", row[0]) and API in row[1]]
    assert as_("client").api("/openapi.json")["paths"].keys() == {ROUTES[route_of(each)].path_format for each in usable}
