import re
from datetime import date
from html import unescape

import pytest

from indexdesk import BadInput, Desk
from indexdesk.cli import run
from indexdesk.importing.rulebooks import presets
from tests.governance import approve, committee
from tests.story import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, define

QUARTERLY = {"method": "weekday", "nth": 3, "weekday": "friday", "months": [3, 6, 9, 12]}


def words(file, section=None):
    html = file.content.decode().partition("</style>")[2]
    if section:
        html = re.search(f'class="{section}">.*?</section>', html, re.DOTALL)[0]
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def coming(file):
    html = re.search('class="coming">.*?</section>', file.content.decode(), re.DOTALL)[0]
    return [found for row in html.split("<tr") if (found := re.findall(r"<td>([^<]*)</td>", row))]


@pytest.mark.parametrize("preset", presets())
def test_a_preset_needs_no_ledger(preset, tmp_path, capsys):
    assert run(["--db", str(tmp_path / "none.db"), "export", "methodology", preset, "-o", str(tmp_path)]) == 0

    (path,) = tmp_path.iterdir()
    assert capsys.readouterr().out == f"{path}\n"
    html = path.read_text("utf-8")
    assert "Coming reviews" in html
    assert "Version history" not in html
    assert not re.search(r'<script|<link|<img|url\(|href="[^#]|None\b(?! is)|False|Decimal', html)


def test_a_bad_rulebook_gets_the_message_of_define(cli, tmp_path):
    (file := tmp_path / "mine.toml").write_text('extends = "elston-min-volatility"\nbase_level = -1\n')
    refusal = cli("export", "methodology", file, "-o", tmp_path, expect=2).err
    assert "mine.toml" in refusal
    assert refusal == cli("define", file, expect=2).err


def test_an_unknown_index_and_an_absurd_day_are_refused(desk):
    define(desk)
    with pytest.raises(BadInput, match="no index IDY"):
        desk.methodology("IDY")
    with pytest.raises(BadInput, match="9999-12-31"):
        desk.methodology("IDX", on="9999-12-31")


def test_the_coming_reviews_allow_for_holidays(tmp_path):
    """The third Friday of June 2026 is Juneteenth. The move takes five days, from the third after it."""
    file = Desk(tmp_path / "none.db").methodology("motif-aging-of-america", on="2026-01-05")
    assert coming(file) == [["22 June 2026", "25 June 2026 to 1 July 2026"]]


def test_the_coming_reviews_name_their_schedule_and_follow_an_amendment(desk):
    also = {"july": {"review": "weights", "rebalance": {"method": "day", "day": 1, "months": [7]}}}
    schedule = {"rebalance": QUARTERLY, "fixing": {"method": "offset", "days": 0}, "also": also}
    define(desk, schedule=schedule, composition={"method": "rules"})
    committee(desk)
    approve(desk, "amend", effective=date(2024, 8, 1), changes={"schedule": {"rebalance": {"months": [12]}}})

    assert coming(desk.methodology("IDX", on=MONDAY)) == [
        ["15 March 2024"] * 3 + ["Members and weights"],
        ["21 June 2024"] * 3 + ["Members and weights"],
        ["1 July 2024", "", "1 July 2024", "Weights (“july”)"],
        ["20 December 2024"] * 3 + ["Members and weights"],
    ]


def test_the_coming_reviews_end_with_the_calendar(desk):
    desk.import_("holidays", [{"calendar": "OURS", "date": "2024-09-20"}])
    define(desk, calendar="OURS", schedule={"rebalance": QUARTERLY})

    file = desk.methodology("IDX", on="2024-07-01")

    assert [row[1] for row in coming(file)] == ["23 September 2024", "20 December 2024"]
    assert "No later dates can be given yet. The calendar OURS is not on record for 2025" in words(file, "coming")


def test_the_history_has_each_approved_amendment_in_old_and_new_words_and_nothing_else(desk):
    define(desk)
    committee(desk)
    finer = {"rounding": {"level": 4}}
    approve(desk, "amend", title="Finer", effective=WEDNESDAY, changes=finer, rationale="Funds ask.", minutes="SECRET")
    terms = {"on": MONDAY, "effective": THURSDAY, "changes": {"rounding": {"level": 5}}}
    desk.committee.propose("amend", "IDX", "SECRET and open", **terms)
    desk.committee.propose("amend", "IDX", "SECRET", votes={"chair": "against", "member-a": "against"}, **terms)

    before, after = (desk.methodology("IDX", on=day) for day in (TUESDAY, WEDNESDAY))

    assert words(before, "history") == words(after, "history")
    assert "Version 2, from 10 January 2024 Motion M1, approved on 8 January 2024: Finer" in words(after, "history")
    assert re.search(r"Rationale: Funds ask\. .*Rounding .* 2 decimal places.* 4 decimal", words(after, "history"))
    assert re.findall(r"<(del|ins)>(.*?)<", after.content.decode()) == [("del", "2"), ("ins", "4")]
    assert not re.search("SECRET|chair|member-a|M2|M3", words(after))
    rules_before, rules_after = (words(each).rpartition("Version history")[0] for each in (before, after))
    assert re.search("Version 1, in force from 8 January.*2 takes effect on 10 January.* 2 decimal", rules_before)
    assert re.search("Version 2, in force from 10 January.* 4 decimal", rules_after)
    assert "Version 2" not in words(desk.methodology("IDX", as_of=1))


def test_the_history_shows_errata_rescissions_and_the_end(desk):
    define(desk)
    committee(desk)
    approve(desk, "amend", effective=MONDAY, changes={"rounding": {"price": 6}}, erratum="Six were meant.")
    hasty = approve(desk, "amend", title="Hasty", effective=THURSDAY, changes={"rounding": {"level": 7}})
    approve(desk, "rescind", motion=hasty)
    approve(desk, "terminate", effective=FRIDAY)

    text = words(desk.methodology("IDX"))

    assert "Erratum: Six were meant." in text
    assert "M2 (“Hasty”), which was to apply from 11 January 2024, was rescinded by motion M3" in text
    assert "7 decimal" not in text
    assert "Its last level is that of 12 January 2024." in text


def test_names_stay_text(desk):
    markup = '<script src="x"></script>'
    rules = {
        "method": "rules",
        "universe": {"method": "filings", "keywords": {markup: [markup]}},
        "scores": {markup: "price<market_cap"},
        "screens": {markup: {"method": "threshold", "of": markup, "min": 1}},
    }
    define(desk, markup, name=markup, composition=rules, schedule={"rebalance": QUARTERLY})
    committee(desk)
    changes = {"name": markup * 2}
    approve(desk, "amend", markup, title=markup, effective=FRIDAY, changes=changes, rationale=markup)

    file = desk.methodology(markup)

    assert not re.search(b"<script|<market_cap", file.content)
    assert f"Topic “{markup}”: {markup}." in words(file)
    assert f"Rationale: {markup}" in words(file)
    assert "/" not in file.name
