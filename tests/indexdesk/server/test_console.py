import html
import json
import re
from urllib.parse import quote

import pytest

from indexdesk.access.clock import today
from indexdesk.server.access import ROLES, Access
from ledger.errors import Stopped
from tests import story
from tests.indexdesk.server.ledgers import HOURS, add_a_selection

MARKUP = "<img src=x onerror=a()>\"'</td>{{7*7}}"


def crawl(client, start="/"):
    """Every page that links lead to, but only the first two that differ in nothing but their parameters."""
    waiting, seen = [start], {}
    for link in waiting:
        kind = link.partition("?")[0]
        if link not in seen.setdefault(kind, []) and len(seen[kind]) < 2:
            seen[kind].append(link)
            response = client.get(link)
            if "content-disposition" in response.headers:
                assert "<img src=x" not in response.text, link
                continue
            yield link, response
            links = (
                html.unescape(each).partition("#")[0] for each in re.findall(r'<a [^>]*href="(/[^"]*)"', response.text)
            )
            waiting += links


def test_markup_in_any_text_shows_as_text_on_every_page(as_, desk):
    desk = desk.acting_as(MARKUP)
    story.securities(desk, id_ := f"{MARKUP}s", name=MARKUP, sector=MARKUP)
    story.define(desk, MARKUP, name=MARKUP, intraday=HOURS)
    story.prices(desk, **{id_: [10, 11, 12]})
    story.weights(desk, index=MARKUP, **{id_: 1})
    desk.import_("attributes", [{"id": id_, "region": MARKUP}])
    story.action(desk, "dividend", id_, today(), amount=1, ref=MARKUP)
    desk.treat(MARKUP, id_, today(), "ignore", reason=MARKUP)
    story.define(desk, staged := f"{MARKUP}2", name=MARKUP, governance={"approval": True})
    story.weights(desk, index=staged, **{id_: 1})
    with pytest.raises(Stopped, match="is staged"):
        desk.close(staged)
    desk.disruption.declare(security=id_, since=story.WEDNESDAY, reason=MARKUP)
    desk.close(MARKUP, through=story.WEDNESDAY)
    desk.ticks([{"time": "2024-01-11T10:00:00Z", "id": id_, "price": 13}])
    desk.import_("prices", [{"date": story.TUESDAY, "id": id_, "close": 12}], correct=True, reason=MARKUP)
    desk.recalculate(MARKUP, reason=MARKUP)
    desk.import_("prices", [{"date": story.TUESDAY, "id": id_, "close": 14}], correct=True, reason=MARKUP)
    desk.committee.change("board", joins=[MARKUP])
    votes = {MARKUP: "for", "chair": "for"}
    desk.committee.propose(
        "amend", MARKUP, MARKUP, effective=story.FRIDAY, changes={"name": MARKUP * 2}, votes=votes, minutes=MARKUP
    )
    access = Access(desk)
    client = as_(access.issue(access.add(MARKUP, ROLES).name, MARKUP).token)
    upload = client.form(
        "/corrections/uploads",
        {"files": ("<img src=x>.csv", b"date,id,close,<img src=x>\n2024-01-09,A,9,1")},
        kind="prices",
    )

    pages = dict(crawl(client, upload.headers["location"]))
    assert {response.status_code for response in pages.values()} == {200}
    assert len(pages) > 50
    pages |= {
        path: client.get(path + quote(MARKUP, safe=""))
        for path in ("/indices/", "/ledger?q=", "/?as_of=", "/sign-in?next=")
    }
    for link, response in pages.items():
        assert "&lt;img src=x" in response.text, link
        assert "<img src=x" not in response.text, link
        # The policy allows no inline script or style, and nothing from another host.
        assert not re.search(
            r"<style|<script(?! src=\"/static)|<[^>\"]* style=|(src|href)=\"(\w+:)?//", response.text
        ), link
        assert response.headers["content-security-policy"].startswith("default-src 'none'")


def test_the_moment_goes_with_every_link_and_the_past_has_no_forms(as_, desk):
    then = desk.position
    desk.close("IDX")
    Access(desk).set_roles("chair", ["operator", "committee"])
    client = as_("chair")
    assert "1,100.00" in client.get("/").text

    pages = {link: each.text for link, each in crawl(client, f"/?as_of={then}") if f"as_of={then}" in link}
    assert len(pages) > 20
    for link, text in pages.items():
        assert "1,100.00" not in re.sub(r'id="provisional".*?</section>', "", text, flags=re.S)
        assert re.findall(r'method="post" action="([^"]*)"', text) == ["/sign-out"]
        assert len(re.findall(r'<a [^>]*href="/(?![^"]*as_of=)', text)) == 1, f"only the way back leaves {link}"


def test_an_empty_ledger_and_an_unpublished_index_have_their_pages(as_, desk):
    client = as_("viewer")
    for position, expected in ((0, "No index is defined"), (3, "not published")):
        pages = dict(crawl(client, f"/?as_of={position}"))
        assert {each.status_code for each in pages.values()} == {200}
        assert expected in pages[f"/?as_of={position}"].text


def test_the_chart_marks_what_happened(as_, desk):
    story.weights(desk, story.THURSDAY, A=0.2, B=0.8)
    desk.disruption.declare(security="B", since=story.THURSDAY, reason="Halted")
    desk.disruption.declare(security="C", since=story.THURSDAY, reason="Not a member")
    story.prices(desk, story.TUESDAY, correct=True, A=[104])
    desk.recalculate("IDX", reason="A typo")
    client = as_("viewer")
    assert "Entering" in client.get("/indices/IDX").text
    desk.close("IDX")

    chart = json.loads(html.unescape(re.search(r'data-chart="([^"]*)"', client.get("/indices/IDX").text)[1]))
    events = {"0": [], "1": ["Restated"], "2": [], "3": ["Rebalance to 2 members", "Disruption of B"]}
    assert chart["notes"] == {nth: ["Calculated afterwards", *notes] for nth, notes in events.items()}
    assert {name: values[1] for name, _, values in chart["series"]} == {
        "PR": "1,020.00",
        "GTR": "1,020.00",
        "PR as first published": "1,010.00",
    }


def test_a_correction_that_came_after_the_page_was_shown_is_not_decided_with_it(as_, desk):
    story.prices(desk, story.TUESDAY, correct=True, A=[104])
    client = as_("operator")
    seen = re.search(r'name="seen" value="(\w+)"', client.get("/corrections").text)[1]
    story.prices(desk, story.TUESDAY, correct=True, B=[5])
    assert client.form("/corrections/decisions", index="IDX", seen=seen, reason="Fine").status_code == 409
    assert desk.notices() == []


def test_a_selection_says_why_each_stock_is_in_or_out(as_, desk):
    add_a_selection(desk)
    page = as_("viewer").get("/indices/PICK/selections").text
    assert re.findall(r'/securities/(\w)".*?">(in|out)<', page, re.S) == [
        ("A", "in"),
        ("B", "in"),
        ("D", "in"),
        ("C", "out"),
    ]
    assert desk.why("PICK", "C").reason in html.unescape(page)


def test_a_close_shows_its_warnings_and_a_doubted_price_can_be_accepted(as_, desk):
    story.prices(desk, story.FRIDAY, A=[240], B=[50])
    client = as_("operator")
    assert "IDX: A on 2024-01-12" in client.get(client.form("/close").headers["location"]).text
    assert "IDX: A on 2024-01-12" not in client.get("/").text

    done = client.form("/indices/IDX/acceptances", date="2024-01-12", id="A", reason="A takeover bid")
    assert "A takeover bid" in client.get(done.headers["location"]).text
    assert [each.status for each in desk.checks("IDX")] == ["accepted"]
    effect = client.api("/indices/IDX/checks?by=effect&all=true")["items"][0]["effect_bp"]
    assert f"{float(effect):,.2f}" in client.get("/indices/IDX/checks?by=date").text


def test_the_ledger_is_searched_and_filtered(as_):
    client = as_("viewer")

    def found(query):
        return [int(each) for each in re.findall(r'<a href="/ledger/(\d+)"', client.get(f"/ledger?{query}").text)]

    assert found("") == [11, 10, 9, 8, 6, 5, 4, 3, 2, 1]
    assert found("intraday=1&before=9") == [8, 7, 6, 5, 4, 3, 2, 1]
    assert found("q=idx+PUBLISHED") == [6]
    assert found("topic=securities") == [2, 1]
    assert found("to=2020-01-01") == found("actor=nobody") == []


def test_a_file_that_changes_only_a_selection_is_previewed_and_offers_no_decision(as_, desk):
    add_a_selection(desk)
    client, file = as_("operator"), {"files": ("c.csv", b"date,id,close\n2024-01-08,C,9\n")}
    preview = client.form("/corrections/uploads", file, kind="prices").headers["location"]
    assert "would differ: C in" in client.get(preview).text
    assert "would differ" not in client.get("/corrections").text

    page = client.get(client.form(preview).headers["location"]).text
    assert ("would differ: C in" in page, "Apply the policy" in page) == (True, False)


def test_what_holds_a_level_up_is_listed_first(as_, desk):
    story.define(desk, "NO-WEIGHTS")
    tasks = as_("viewer").get("/").text.partition('id="tasks"')[2]
    assert re.findall(r'class="badge[^>]*>(\w+)', tasks)[:2] == ["stopped", "motion"]


def test_a_commit_shows_facts_that_have_different_fields(as_, desk):
    split, dividend = {"id": "A", "type": "split", "ratio": 2}, {"id": "B", "type": "dividend", "amount": "1.25"}
    commit = desk.import_("actions", [each | {"ex_date": story.FRIDAY} for each in (split, dividend)]).commit

    page = as_("viewer").get(f"/ledger/{commit}")

    assert page.status_code == 200
    assert all(text in page.text for text in (">Ratio<", ">Amount<", "1.25"))
