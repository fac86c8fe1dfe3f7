"""The console's pages for inputs, securities, actions, definitions, previews and reconciliations."""

import re

from tests import story
from tests.indexdesk.server.ledgers import add_a_selection
from tests.indexdesk.server.pages import after, words
from tests.story import FRIDAY, THURSDAY

RULES = (
    'id = "TWO"\r\nname = "Two"\r\ncurrency = "USD"\r\ncalendar = "weekdays"\r\nstart = 2024-01-08\r\nbase_level = 100'
)
MARKUP = "<img src=x>"


def test_a_days_prices_go_from_inputs_to_their_provisional_level(as_):
    client, file = as_("operator"), {"files": ("friday.csv", b"date,id,close\n2024-01-12,A,122\n2024-01-12,B,50\n")}
    preview = client.form("/inputs/uploads", file, kind="prices").headers["location"]
    assert "friday.csv is not yet recorded" in words(client.get("/inputs"))
    assert "PR 1,110.00 +0.91%" in words(after(client, client.form(preview)), "provisional")
    listed = words(client.get("/inputs"))
    assert ("Prices from friday.csv: 2 new" in listed, "Published" in listed) == (True, False)

    assert client.form("/inputs/uploads", {"files": ("bad.csv", b"a\n1")}, kind="prices").status_code == 422
    assert "not yet recorded" not in words(client.get("/inputs"))


def test_an_upload_is_read_by_a_shipped_mapping_or_by_ones_own_and_never_by_a_servers_file(as_, desk, tmp_path):
    client = as_("operator")
    assert re.search(r'label="For prices">(<option>[\w-]+</option>)*<option>crsp-daily<', client.get("/inputs").text)

    def upload(content, **fields):
        return client.form("/inputs/uploads", {"files": ("v.csv", content)}, kind="prices", **fields)

    after(client, client.form(upload(b"PERMNO,date,PRC\nA,20240112,121\n", mapping="crsp-daily").headers["location"]))
    own = 'kind = "prices"\n[columns]\nid = "Code"\nclose = "Cents / 100"'
    cents = b"Code,Cents\nB,5150\n"
    after(client, client.form(upload(cents, own_mapping=own, values="date=2024-01-12").headers["location"]))
    assert [float(desk.prices(id_, from_=FRIDAY)[0].close) for id_ in "AB"] == [121, 51.5]

    (file := tmp_path / "own.toml").write_text(own)
    assert upload(cents, mapping=str(file), values="date=2024-01-12").status_code == 422
    assert upload(cents, mapping="crsp-daily", own_mapping=own).status_code == 422


def test_a_security_is_found_by_any_name_it_has_had_and_shows_what_is_on_record(as_, desk):
    story.securities(desk, "A", **{"from": "2024-01-09", "ticker": "OLD"})
    story.securities(desk, "A", **{"from": "2024-01-10", "ticker": "NEW"})
    desk.import_("attributes", [{"id": "A", "region": "North"}, {"id": "B", "region": "South"}])
    story.action(desk, "split", "A", FRIDAY, ratio=2)
    client = as_("viewer")
    for query, ids in (("old", ["A"]), ("utilities", ["B", "C"]), ("c", ["C"]), ("nothing", [])):
        assert re.findall(r'href="/securities/(\w+)"', client.get(f"/securities?q={query}").text) == ids

    page = client.get("/securities/A")
    assert "2024-01-11 120 +9.09% 2024-01-10 110 +7.84%" in words(page, "closes")
    assert "2024-01-12 split" in words(page, "actions")
    assert words(page, "attributes").endswith("Attribute Value region North")
    assert "Ticker NEW" in words(page)
    assert client.get("/securities/NONE").status_code == 404


def test_a_long_list_is_paged_and_loses_no_row(as_, desk):
    ids = [f"S{nth:03}" for nth in range(205)]
    story.securities(desk, *ids, sector="Many")
    client, link, pages = as_("viewer"), ["/securities?q=many"], []
    while link:
        text = client.get(link[0].replace("&amp;", "&")).text
        pages.append(re.findall(r'href="/securities/(\w+)"', text))
        link = re.findall(r'href="([^"#]*)#">Next', text)
    assert pages == [ids[:100], ids[100:200], ids[200:]]
    assert re.findall(r'href="/securities/(\w+)"', client.get("/securities?q=many&skip=all").text) == ids
    assert "201 to 205 of 205" in words(client.get("/securities?q=many&skip=9999"))


def test_an_action_is_found_in_the_calendar_and_treated(as_, desk):
    story.action(desk, "split", "A", THURSDAY, ratio=2)
    story.action(desk, "dividend", "B", FRIDAY, amount=1)
    client = as_("operator")
    assert "10 11 1 split 12 1 dividend 13" in words(client.get("/actions?month=2024-01"))
    assert "dividend" not in words(client.get("/actions?day=2024-01-11"), "list")
    assert "No action" in words(client.get("/actions?month=2024-02"))
    # 5 shares of A, doubled, at 120, and 500 in B.
    assert "PR 1,700.00" in words(client.get("/"), "provisional")

    fields = {"index": "IDX", "id": "A", "ex_date": str(THURSDAY), "type": "split", "reason": "Called off"}
    assert client.form("/actions/treatments", treatment="freeze", **fields).status_code == 422
    assert "IDX ignore Called off" in words(
        after(client, client.form("/actions/treatments", treatment="ignore", **fields))
    )
    assert words(client.get("/actions?day=2024-01-11"), "list").endswith("IDX")
    assert "PR 1,100.00" in words(client.get("/"), "provisional")


def test_a_rulebook_is_checked_with_its_lines_and_then_defined(as_, desk):
    client, before = as_("operator"), desk.position
    wrong = client.form("/definitions", rulebook=RULES.replace('"USD"', f'"</textarea>{MARKUP}"'), record="yes")
    assert wrong.status_code == 422
    assert "Line 3: currency" in words(wrong)
    assert MARKUP not in wrong.text
    assert "The rulebook of TWO is valid" in words(client.form("/definitions", rulebook=RULES))
    assert desk.position == before

    after(client, client.form("/definitions", rulebook=RULES, record="yes"))
    assert desk.rulebook("TWO")["name"] == "Two"


def test_a_definition_reads_a_preset_and_no_file(as_, tmp_path):
    (file := tmp_path / "house.toml").write_text(RULES)
    client = as_("operator")
    assert "ELSTON-MINVOL" in client.get("/definitions?preset=elston-min-volatility").text
    assert client.get("/definitions", params={"preset": str(file)}).status_code == 404
    for text in (str(file), f'extends = "{file}"'):
        assert client.form("/definitions", rulebook=text, record="yes").status_code == 422


def test_a_reconciliation_says_where_the_levels_part(as_, desk):
    client, before = as_("auditor"), desk.position

    def compare(last, **fields):
        file = f"{MARKUP}.csv", f"date,level\n2024-01-09,1010.00\n2024-01-10,{last}\n".encode()
        page = client.form("/indices/IDX/reconciliation", {"files": file}, **fields)
        assert MARKUP not in page.text
        return words(page)

    assert "all 2 level(s) agree" in compare("1050.00")
    assert "on 2024-01-10, in PR Audit that day Ours 1,050.00 Theirs 1,000.00 Gap +500.00 bp" in compare("1000.00")
    assert "all 2 level(s) agree" in compare("1000.00", tolerance_bp="501")
    assert "line 3" in compare(MARKUP)
    for odd in ("variant", "tolerance_bp", "dates", "decimal"):
        assert "The file was not compared" in compare("1050.00", **{odd: MARKUP})
    assert desk.position == before


def test_a_preview_says_who_would_enter_and_records_nothing(as_, desk):
    add_a_selection(desk)
    story.prices(desk, story.WEDNESDAY, C=[9])
    client, before = as_("committee"), desk.position
    assert "Entering (1) C Leaving (0) none" in words(client.get("/indices/PICK/selections/preview"))
    assert "no selection to come" in words(client.get("/indices/IDX/selections/preview"))
    assert desk.position == before


def test_a_console_that_is_told_its_day_says_so_and_counts_from_it(as_, app, desk):
    desk.close("IDX")
    client = as_("viewer")
    assert "Prices have not arrived" in words(client.get("/"))
    app.state.server.day = FRIDAY
    page = words(client.get("/"))
    assert "Friday 12 January 2024, as the server was told" in page
    assert "Prices have not arrived" not in page
