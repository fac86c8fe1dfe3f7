"""Stories, walked in Chromium."""

import re
from datetime import timedelta

from playwright.sync_api import expect

from indexdesk.server.access import Access
from tests import story
from tests.indexdesk.server.ledgers import MINUTES, SCHEDULE, add_four_eyes
from tests.indexdesk.server.pages import follow


def test_an_auditor_follows_a_level_down_to_the_event_behind_a_price(sign_in):
    page = sign_in("auditor")
    follow(page, "link", "Idx")
    # Tuesday is the middle one of three days.
    with page.expect_navigation():
        page.get_by_role("application").click()
    expect(page.get_by_role("heading", name="Audit of 2024-01-09")).to_be_visible()
    expect(page.get_by_role("status")).to_contain_text("the level is 1,010.00. That equals the published level.")

    follow(page, "link", "102")
    expect(page.get_by_label("Event").get_by_role("row").last).to_have_text("2024-01-09 A 102", use_inner_text=True)

    page.go_back()
    follow(page, "link", "5,000,000")
    expect(page.get_by_label("Event")).to_contain_text("A 0.5, B 0.5")

    follow(page, "link", "Today")
    follow(page, "link", "Idx")
    page.get_by_role("application").focus()
    page.keyboard.press("Home")
    expect(page.locator(".readout")).to_contain_text("2024-01-08PR1,000.00")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Audit of 2024-01-08")).to_be_visible()


def test_an_operator_corrects_a_price_and_restates(sign_in, desk):
    page, before = sign_in("operator", "/inputs"), desk.position

    def upload(close):
        content = f"date,id,close\n2024-01-09,A,{close}\n".encode()
        page.get_by_label("Files").set_input_files({"name": "fix.csv", "mimeType": "text/csv", "buffer": content})
        page.get_by_role("button", name="Preview").click()

    upload("abc")
    expect(page.get_by_role("alert")).to_contain_text("fix.csv, line 2")
    upload(104)
    change = page.get_by_label("Correction of IDX")
    expect(change.get_by_role("row").nth(1)).to_have_text("2024-01-09 PR 1,010.00 1,020.00 +99.01", use_inner_text=True)
    expect(change.locator("path.line")).to_have_count(2)
    assert desk.position == before

    page.get_by_label("Reason for the record").fill("The vendor's typo")
    follow(page, "button", "Record")
    page.get_by_label("Reason for the decision").fill("Confirmed by the exchange")
    follow(page, "button", "Apply the policy to IDX")
    expect(page.get_by_role("status")).to_contain_text("Decided a correction of IDX from 2024-01-09: restate")

    follow(page, "link", "Today")
    follow(page, "link", "Idx")
    tuesday = page.get_by_role("row", name="2024-01-09")
    expect(tuesday).to_have_text("2024-01-09 1,020.00 +2.00% 1,010.00 restated", use_inner_text=True)

    page.get_by_text("As known at").click()
    page.get_by_label("A commit").fill(str(before))
    page.keyboard.press("Enter")
    expect(tuesday).to_have_text("2024-01-09 1,010.00 +1.00% 1,010.00 final", use_inner_text=True)


def test_the_committee_proposes_votes_and_sees_the_effect(sign_in):
    page = sign_in("chair", "/committee")
    expect(page.get_by_label("Security")).to_be_hidden()
    page.get_by_label("Kind").select_option("remove")
    page.get_by_label("Title").fill("<b>B</b> no longer trades")
    page.get_by_label("Effective on").fill(str(story.THURSDAY))
    page.get_by_label("Security").fill("B")
    follow(page, "button", "Propose")
    expect(page.get_by_role("heading", level=1)).to_contain_text("<b>B</b> no longer trades")
    follow(page, "button", "For")
    page.get_by_role("button", name="Count the votes").click()
    expect(page.get_by_role("alert")).to_contain_text("has no quorum")

    page = sign_in("member-a", "/committee/motions/M2")
    page.get_by_label("Add to the minutes").fill(f"<i>{MINUTES}</i>")
    follow(page, "button", "Add")
    expect(page.get_by_role("region", name="Minutes")).to_contain_text(f"<i>{MINUTES}</i>")
    follow(page, "button", "For")
    follow(page, "button", "Count the votes")
    expect(page.get_by_label("Announcement")).to_contain_text("B leaves at its last close at the open of 2024-01-11.")

    page = sign_in("operator")
    follow(page, "button", "Close IDX")
    page.goto(page.url.partition("/?")[0] + "/committee/motions/M2")
    expect(page.locator("main")).not_to_contain_text(MINUTES)
    follow(page, "link", "See the effect")
    # All of 1050 is in A, which rises from 110 to 120.
    expect(page.get_by_role("row", name="2024-01-11")).to_contain_text("1,145.45")
    expect(page.get_by_label("Holdings").get_by_role("row")).to_have_count(2)


def test_an_amendment_goes_from_a_form_by_its_effect_and_a_vote_into_the_methodology(sign_in, desk):
    pick = {"method": "top", "by": "price", "count": 1}
    story.define(desk, "TOP", composition={"method": "rules", "pick": pick}, schedule=SCHEDULE)
    desk.close("TOP", through=story.WEDNESDAY)
    page = sign_in("chair", "/committee")
    page.get_by_label("Rules of").select_option("TOP")
    follow(page, "button", "Choose the changes")
    expect(page.get_by_role("row", name="Number of members").get_by_role("cell").nth(1)).to_have_text("1")
    page.get_by_label("Number of members").fill("2")
    page.get_by_label("Title").fill("Two members")
    page.get_by_label("Effective on").fill(str(story.THURSDAY))
    page.get_by_label("Rationale").fill("<i>One</i> is no index")
    follow(page, "button", "Propose")

    def read_the_effect():
        expect(page.get_by_label("Old and new rule").locator("ins").first).to_contain_text("2")
        expect(page.get_by_label("The next selection")).to_contain_text("One-way turnover of the change: 50.00%")
        expect(page.get_by_label("The next selection")).to_contain_text("Entering: B.")
        # A rose from 100 to 110, and B stood still.
        past = page.get_by_label("The past under both rules").get_by_role("row", name="Return, %")
        expect(past).to_have_text("Return, % 10.00 5.00 −5.00", use_inner_text=True)

    read_the_effect()
    follow(page, "button", "Abstain")
    page = sign_in("member-a", "/committee/motions/M2")
    follow(page, "button", "For")
    page.get_by_role("button", name="Count the votes").click()
    expect(page.locator("input:invalid[name=confirmed]")).to_be_focused()
    page.get_by_label("Count without committee").check()
    follow(page, "button", "Count the votes")
    expect(page.get_by_role("heading", name="What the members had before them")).to_be_visible()
    read_the_effect()

    follow(page, "link", "See the effect")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the methodology").click()
    history = download.value.path().read_text("utf-8").partition('class="history"')[2]
    assert "Two members" in history
    assert "&lt;i&gt;One&lt;/i&gt; is no index" in history


def test_one_person_stages_a_close_and_only_another_approves_it(sign_in, desk, url):
    add_four_eyes(desk)
    access = Access(desk)
    colleague = access.issue(access.add("colleague", ["operator"]).name).token
    page = sign_in("operator")
    follow(page, "button", "Stage EYES")
    expect(page.get_by_role("status")).to_contain_text("Staged EYES, for another person to approve.")
    expect(page.get_by_label("Waiting for approval")).to_contain_text("You staged this, so another person must")
    expect(page.get_by_role("button", name="Approve")).to_have_count(0)
    fields = {name: page.locator(f"#staged [name={name}]").input_value() for name in ("csrf", "commit")}
    refused = page.request.post(f"{url}/approvals", form=fields)
    assert (refused.status, "another person must approve it" in refused.text()) == (422, True)
    assert story.levels(desk, "EYES") == []

    page = sign_in(colleague)
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("[...document.querySelectorAll('html, .card')].every(e => e.scrollWidth <= e.clientWidth)")
    expect(page.get_by_label("Waiting for approval")).to_contain_text("staged by operator")
    expect(page.get_by_label("Waiting for approval").get_by_role("row", name="2024-01-11")).to_contain_text("1,000.00")
    follow(page, "button", "Approve EYES")
    expect(page.get_by_role("status")).to_contain_text("Approved for EYES")
    assert story.levels(desk, "EYES") == ["1000.00"] * 4
    assert (desk.log()[-1].actor, desk.log()[-1].authenticated) == ("colleague", True)


def test_indicative_levels_arrive_without_a_reload(sign_in, desk):
    page = sign_in("viewer")
    desk.ticks([{"time": "2024-01-11T10:00:00Z", "id": "A", "price": 114}])
    follow(page, "link", "1,070.00")
    desk.ticks([{"time": "2024-01-11T11:00:00Z", "id": "A", "price": 116}])
    follow(page, "link", "11:00:00")
    expect(page.get_by_role("status")).to_contain_text("the level is 1,080.00. That equals the published level.")


def test_a_viewer_asks_what_drove_the_return(sign_in):
    page = sign_in("viewer", "/indices/IDX")
    follow(page, "link", "Attribution")
    page.get_by_label("From the close of").fill("2024-01-09")
    page.get_by_role("combobox", name="By").select_option("sector")
    page.get_by_label("Benchmark").fill("B")
    follow(page, "button", "Show")

    gain = page.get_by_label("Largest gains").get_by_role("row").nth(1)
    expect(gain).to_have_text("Energy +40.00 +3.96%", use_inner_text=True)
    expect(page.locator("path.line")).to_have_count(2)


def test_the_fullest_fact_sheet_prints_on_one_page(browser, desk):
    ids, start = [f"S{nth}" for nth in range(14)], story.weekday(-3200)
    desk.import_(
        "securities", [{"id": id_, "currency": "USD", "name": "Long " * 30, "sector": id_ * 30} for id_ in ids]
    )
    days = [day for day in (start + timedelta(nth) for nth in range(4480)) if day.weekday() < 5]
    closes = [{"date": day, **dict.fromkeys(ids, 100 + nth)} for nth, day in enumerate(days)]
    desk.import_("prices", closes)
    story.define(desk, "FULL", name="An index of fourteen companies in as many sectors", start=start)
    story.weights(desk, start, "FULL", **dict.fromkeys(ids, 1 / 14))
    desk.close("FULL", through=days[-1])
    page = browser.new_page()

    page.set_content(desk.fact_sheet("FULL", benchmark="S0").content.decode())

    assert [len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) for paper in ("A4", "Letter")] == [1, 1]
    page.close()
