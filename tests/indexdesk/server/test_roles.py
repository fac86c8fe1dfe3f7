"""Every route, tried with every role and with none."""

import json

import pytest

from indexdesk.server.access import EVERY_ROLE, ROLES, Access
from indexdesk.server.app import ROUTERS
from indexdesk.server.guard import routes
from tests import story
from tests.indexdesk.server.ledgers import add_a_selection, stage_a_close

OPEN, ALL = "open", " ".join(ROLES)
CLIENTS_TOO = f"{ALL} client"
API, INDEX, PAGE = "/api/v1", "/api/v1/indices/IDX", "/indices/IDX"
PICK = "/api/v1/indices/PICK"
CSV = {"files": ("c.csv", b"date,id,close\n2024-01-09,A,104\n")}
TICKS = {"files": ("t.csv", b"time,id,price\n2024-01-11T09:05:00Z,A,111\n")}
DAY, HALT = "2024-01-09", {"security": "C", "since": "2024-01-09", "reason": "Halted"}
RULES = {"id": "TWO", "name": "Two", "currency": "USD", "calendar": "weekdays", "start": "2024-01-08", "base_level": 1}
REPLACED = "\n".join(f"{key} = {value!r}" for key, value in (RULES | {"base_level": 2}).items())
TRIAL = {"rulebooks": [RULES | {"id": "IDX"}], "set": {"base_level": [1, 2]}, "benchmark": "A", "to": DAY}
MOTION = {"index": "IDX", "title": "Noted"}
TREATMENT = {"id": "C", "ex_date": "2024-01-12", "treatment": "ignore", "reason": "Not held"}

# Who may, the request, and its body. They are in an order in which each succeeds for those who may.
TABLE = [
    (OPEN, f"GET {API}/health"),
    (OPEN, "GET /sign-in"),
    (OPEN, "GET /static/console.css"),
    *((ALL, f"GET {API}/{path}") for path in ("metrics", "status", "actions", "staged")),
    *((CLIENTS_TOO, f"GET {API}/{path}") for path in ("me", "openapi.json", "indices", "notices")),
    (CLIENTS_TOO, "GET /reference"),
    *((CLIENTS_TOO, f"GET {INDEX}{path}") for path in ("", "/levels", "/levels/latest")),
    *((CLIENTS_TOO, f"GET {INDEX}/exports/{path}") for path in ("daily", "fact-sheet", "methodology")),
    *(("client", f"GET /client{path}") for path in ("", "/IDX/daily", "/IDX/fact-sheet", "/IDX/methodology")),
    *((ALL, f"GET {API}/{path}") for path in ("securities", "securities/A")),
    *((ALL, f"GET {API}/{path}") for path in ("corrections", "diff?since=1", "disruptions", "feed")),
    *((ALL, f"GET {API}/{path}") for path in ("committees", "motions", "motions/M1", "securities/A/prices")),
    *((ALL, f"GET {API}/{path}") for path in ("commits", "commits/1", "commits/1/events/1")),
    *((ALL, f"GET {INDEX}/{path}") for path in ("rulebook", "intraday", f"holdings/{DAY}", f"audit/{DAY}")),
    *((ALL, f"GET {INDEX}/{path}") for path in ("attribution?by=sector", "performance?benchmark=A")),
    (ALL, f"GET {PAGE}/attribution?from={DAY}&to=2024-01-10&by=sector&benchmark=A"),
    ("operator committee", f"POST {API}/backtests", TRIAL),
    (ALL, f"GET {INDEX}/schedule?from={DAY}&to=2024-03-01"),
    (ALL, f"GET {INDEX}/intraday/audit?time=2024-01-11T10:00:00Z"),
    (ALL, f"GET {API}/intraday/stream?seconds=0"),
    ("auditor committee", f"GET {INDEX}/exports/evidence?from={DAY}"),
    ("auditor committee", f"GET {API}/exports/discretion?from={DAY}&to={DAY}"),
    ("auditor committee", f"GET /committee/discretion?from={DAY}&to={DAY}"),
    ("auditor operator", f"GET {API}/verification"),
    ("auditor administrator", f"GET {API}/users"),
    ("auditor administrator", f"GET {API}/tokens"),
    ("committee", f"GET {API}/motions/M1/discussion"),
    ("committee", f"GET {API}/motions/M1/effect"),
    ("committee", "GET /committee/amendments?index=IDX"),
    *((ALL, f"GET /{path}") for path in ("", "corrections", "committee", "committee/motions/M1", "disruptions")),
    *((ALL, f"GET /{path}") for path in ("ledger", "ledger/1", "live?seconds=0")),
    *((ALL, f"GET {PAGE}{path}") for path in ("", f"/audit?date={DAY}", "/rulebook", "/intraday", "/files")),
    (ALL, f"GET {PAGE}/provisional"),
    *((ALL, f"GET {PAGE}/files/{path}") for path in ("daily", "fact-sheet", "methodology")),
    (ALL, f"GET {PAGE}/intraday/audit?time=2024-01-11T10:00:00Z"),
    ("auditor committee", f"GET {PAGE}/files/evidence?from={DAY}"),
    ("auditor operator", "GET /ledger/verification"),
    ("auditor administrator", "GET /users"),
    *((ALL, f"GET {PICK}/{path}") for path in ("selections", "selection", "why/C", "checks")),
    *((ALL, f"GET /indices/PICK/{path}") for path in ("selections", "checks")),
    ("operator committee", f"GET {PICK}/selection/preview"),
    ("operator committee", "GET /indices/PICK/selections/preview"),
    *((ALL, f"GET /{path}") for path in ("inputs", "securities", "securities/A", "actions")),
    (ALL, "GET /actions/treatments?id=C&ex_date=2024-01-12&type=dividend"),
    ("operator", "GET /definitions"),
    ("operator", "POST /definitions", {"rulebook": REPLACED}),
    ("operator auditor", f"GET {PAGE}/reconciliation"),
    ("operator auditor", f"POST {PAGE}/reconciliation", {"files": ("l.csv", b"date,level\n2024-01-09,1010\n")}),
    ("operator", f"POST {PICK}/selections", {"reason": "New facts"}),
    ("operator", f"POST {PICK}/acceptances", {"date": DAY, "reason": "A bid"}),
    ("operator", "POST /indices/PICK/acceptances", {"date": DAY, "id": "D", "reason": "A bid"}),
    ("operator", f"POST {API}/staged/approval", {"all": True}),
    ("operator", f"POST {API}/staged/rejection", {"all": True, "reason": "Too early"}),
    ("operator", f"POST {API}/ticks", {"ticks": [{"id": "A", "price": 1}]}),
    ("operator", f"POST {API}/ticks/files", TICKS),
    ("operator", f"POST {API}/close", {"all": True}),
    ("operator", "POST /close", {}),
    ("operator", "POST /rejections", {"commit": "{staged}", "reason": "Too soon"}),
    ("operator", "POST /approvals", {"commit": "{staged}"}),
    ("operator", f"POST {API}/imports/prices/impact", CSV),
    ("operator", "POST /inputs/uploads", {"files": ("c.csv", b"date,id,close\n2024-01-12,A,120\n"), "kind": "prices"}),
    ("operator", "GET /inputs/uploads/{upload}"),
    ("operator", "POST /inputs/uploads/{upload}", {}),
    ("operator", "POST /corrections/uploads", CSV | {"kind": "prices"}),
    ("operator", "GET /corrections/uploads/{upload}"),
    ("operator", "POST /corrections/uploads/{upload}", {"correct": "true", "reason": "A typo"}),
    ("operator", "POST /corrections/decisions", {"index": "IDX", "seen": "{seen}", "reason": "A typo"}),
    ("operator", f"POST {API}/imports/prices", CSV),
    ("operator", f"POST {API}/imports/prices/rows", {"rows": [{"date": DAY, "id": "C", "close": 1}]}),
    ("operator", f"POST {API}/recalculate", {"all": True, "reason": "A typo"}),
    ("operator", f"POST {INDEX}/treatments", TREATMENT),
    ("operator", "POST /actions/treatments", TREATMENT | {"index": "PICK", "type": "dividend"}),
    ("operator", f"POST {API}/disruptions", HALT),
    ("operator", f"POST {API}/disruptions/lift", {"security": "C", "on": "2024-01-10"}),
    ("operator", f"POST {API}/disruptions/retract", HALT),
    ("operator", "POST /disruptions", {"scope": "security", "target": "C", "since": DAY, "reason": "Halted"}),
    ("operator", "POST /disruptions/lift", {"scope": "security", "target": "C", "on": "2024-01-10"}),
    ("committee", f"POST {API}/motions/M1/votes", {"choice": "against"}),
    ("committee", f"POST {API}/motions/M1/minutes", {"text": "Agreed"}),
    ("committee", f"POST {API}/motions/M1/decision", {}),
    ("committee", f"POST {API}/motions", MOTION | {"terms": {"kind": "review"}}),
    ("committee", f"POST {API}/motions/M2/withdrawal", {}),
    ("administrator", f"POST {API}/committees/board/changes", {"quorum": 1}),
    ("committee", "POST /committee/motions", MOTION | {"kind": "review"}),
    ("committee", "POST /committee/motions/M3/votes", {"choice": "against"}),
    ("committee", "POST /committee/motions/M3/minutes", {"text": "Agreed"}),
    ("committee", "POST /committee/motions/M3/decision", {"confirmed": "yes"}),
    ("committee", "POST /committee/motions", MOTION | {"kind": "review"}),
    ("committee", "POST /committee/motions/M4/withdrawal", {}),
    ("committee", "POST /committee/amendments", MOTION | {"effective": "2024-02-01", "set.rounding.level": "4"}),
    ("operator", f"POST {API}/indices", {"rulebook": RULES}),
    ("operator", "POST /indices/TWO/definition", {"rulebook": REPLACED, "reason": "A typo"}),
    ("operator", f"POST {API}/commits/{{dividend}}/reversal", {"reason": "Not declared"}),
    ("operator", "POST /ledger/{rate}/reversal", {"reason": "A wrong file"}),
    ("operator", "POST /indices/PICK/selections", {"reason": "Announced", "let_stand": "yes"}),
    ("administrator", f"POST {API}/committees", {"committee": "second", "members": ["chair"]}),
    ("administrator", "POST /committee/seats", {"committee": "third", "joins": "chair"}),
    ("administrator", f"POST {API}/users", {"name": "feed", "roles": ["viewer"]}),
    ("administrator", f"PUT {API}/users/feed", {"roles": ["operator"]}),
    ("administrator", f"POST {API}/tokens", {"user": "feed"}),
    ("administrator", f"DELETE {API}/tokens/{{spare}}"),
    ("administrator", "POST /users", {"name": "fund", "roles": "viewer"}),
    ("administrator", "POST /users/roles", {"name": "fund", "roles": "auditor"}),
    ("administrator", "POST /users/tokens", {"name": "fund"}),
    ("administrator", "POST /users/revocations", {"id": "{spare}"}),
    (CLIENTS_TOO, "POST /sign-out", {}),
    (OPEN, "POST /sign-in", {"token": "{token}"}),
]
ROUTES = [route for router in ROUTERS for route in router.routes]


def send(client, request, body=None, **blanks):
    method, path = request.format(**blanks).split()
    fields = {name: each.format(**blanks) if isinstance(each, str) else each for name, each in (body or {}).items()}
    files = {"files": fields.pop("files")} if "files" in fields else None
    if method == "POST" and not path.startswith(API):
        return client.form(path, files, **fields)
    return client.request(method, path, files=files, json=None if files or body is None else fields)


def route_of(request):
    method, path = request.partition("?")[0].split()
    return next(nth for nth, each in enumerate(ROUTES) if method in each.methods and each.path_regex.match(path))


def test_the_table_has_every_route():
    tried = {route_of(request) for _, request, *_ in TABLE}
    assert [route.path for nth, route in enumerate(ROUTES) if nth not in tried] == []


def test_every_route_admits_its_roles_and_no_one_else(as_, desk, tokens):
    add_a_selection(desk)
    story.action(desk, "dividend", "C", story.FRIDAY, amount=1)
    dividend = story.action(desk, "dividend", "B", story.FRIDAY, amount=1).commit
    rate = desk.import_("rates", [{"date": DAY, "id": "USD3M", "rate": 5}]).commit
    clients = {role: as_(role) for role in (None, *EVERY_ROLE)}
    blanks = {"spare": Access(desk).issue("viewer").id, "token": tokens["viewer"], "dividend": dividend, "rate": rate}
    for who, request, *body in TABLE:
        if "{seen}" in str(body):
            blanks["seen"] = clients["operator"].get("/corrections").text.split('name="seen" value="')[1][:64]
        if "{staged}" in str(body):
            blanks["staged"] = stage_a_close(desk.acting_as("colleague"))
        allowed = list(clients) if who == OPEN else who.split()
        before = desk.position, Access(desk).users(), Access(desk).tokens()
        for role in (each for each in clients if each not in allowed):
            response = send(clients[role], request, *body, **blanks)
            if (role, request) == ("client", "GET /"):
                assert response.headers["location"] == "/client"
                continue
            expected = 403 if role else 401 if API in request else 303
            assert response.status_code == expected, (role, request)
            assert response.headers.get("location", "/sign-in").startswith("/sign-in")
        assert (desk.position, Access(desk).users(), Access(desk).tokens()) == before, request
        for role in allowed:
            response = send(clients[role], request, *body, **blanks)
            location = response.headers.get("location", "")
            assert response.status_code in (200, 202, 303), (role, request, response.text)
            assert location.startswith("/sign-in") == (request == "POST /sign-out"), (role, request)
            if "/uploads/" in location:
                blanks["upload"] = location.rpartition("/")[2]


def test_a_route_must_say_who_may_use_it():
    with pytest.raises(TypeError, match="does not say who may use it"):
        routes().get("/forgotten")(lambda: None)


@pytest.mark.parametrize("garbage", [b"", b"{", b"[]", b"null", b'{"x": 1}', b"\xff\xfe\x00", b"[" * 3000, b"a=%00&b"])
def test_a_malformed_body_gets_a_4xx_and_records_nothing(as_, desk, garbage):
    Access(desk).add("all", ROLES)
    client, before = as_(Access(desk).issue("all").token), desk.position
    kinds = ("application/json", "multipart/form-data; boundary=x", "application/x-www-form-urlencoded")
    for _, request, *_ in (row for row in TABLE if len(row) == 3):
        method, path = request.split()
        for kind in kinds:
            response = client.request(method, path, content=garbage, headers={"Content-Type": kind})
            assert 400 <= response.status_code < 500, (request, kind, response.text)
            assert API not in path or response.json()["error"].keys() == {"code", "message", "problems", "done"}
    assert desk.position == before


ODD = [None, "", " ", -1, 10**30, 1e-90, "9999-12-31", "0001-01-01", "\ud800", "a\x00", [], {}, [[1]], {"a": None}]


def test_an_odd_value_in_any_field_never_breaks_the_server(as_, desk):
    Access(desk).add("all", ROLES)
    client = as_(Access(desk).issue("all").token)
    for _, request, body in (row for row in TABLE if len(row) == 3 and API in row[1] and "files" not in row[2]):
        method, path = request.split()
        for text in (json.dumps(body | {name: value}) for name in body for value in ODD):
            response = client.request(method, path, content=text, headers={"Content-Type": "application/json"})
            assert response.status_code < 500, (request, text)


def test_an_odd_value_in_any_parameter_never_breaks_the_server(as_, desk):
    add_a_selection(desk)
    Access(desk).add("all", ROLES)
    client = as_(Access(desk).issue("all").token)
    for _, request in (row for row in TABLE if len(row) == 2 and "seconds=0" not in row[1] and "GET" in row[1]):
        path, _, query = request.split()[1].partition("?")
        given = dict(pair.split("=") for pair in query.split("&") if pair)
        names = {each.alias for each in ROUTES[route_of(request)].dependant.query_params} - {"wait"}
        names |= {"as_of", "limit", "done"} if path in ("/", f"{INDEX}/levels") else set()
        for name in sorted(names):
            for value in ("-1", "9" * 30, "9999-12-31", "0001-01-01T00:00+01:00", "\x00"):
                assert client.get(path, params=given | {name: value}).status_code < 500, (path, name, value)
