import binascii
import hashlib
import re
from datetime import date

import pytest

from indexdesk.importing import rulebooks
from indexdesk.importing.formats.filings import filing_from_bytes
from ledger.errors import BadInput, Stopped
from projections.selection.filings import hits
from tests.indexdesk.presets.motif.world import INDEX, KNOWN, OBSERVATION, START, after

PADDING = "This is the annual report. "
UUENCODED = "begin 644 logo.jpg\n" + binascii.b2a_uu(binascii.a2b_uu("&(#COPD#(")).decode() + "`\nend\n"


def found(document, *keywords):
    filing = filing_from_bytes((PADDING + document).encode(), "report", "A", KNOWN)
    return [re.search(r'"(.+?)"', hit)[1] for hit in hits(filing, {"theme": keywords})]


def test_the_presets_keywords_are_the_guidelines(shared):
    text = (shared / "guidelines/motif-aging-of-america.txt").read_text("utf-8")
    lists = [re.findall("“(.+?)”", line.lower()) for line in re.findall(r"^ ?- [\w ]+: (“.+”)$", text, re.MULTILINE)]
    universe = rulebooks.document("motif-aging-of-america").data["composition"]["universe"]

    assert [*universe["conditions"].values(), *universe["keywords"].values()] == list(map(sorted, lists))


@pytest.mark.parametrize(
    ("document", "keyword"),
    [
        ("We treat CANCER.", "cancer"),
        ("(Medicare-certified)", "medicare"),
        ("our senior\r\n   housing", "senior housing"),
        ("assisted-living homes", "assisted living"),
        ("<p>senior&nbsp;housing</p>", "senior housing"),
        ("<p><b>Medi</b><span>care</span></p>", "medicare"),
        ("<p>Medicare<sup>1</sup></p>", "medicare"),
        ("<div style='display:none'><div>x</div></div><p>stroke</p>", "stroke"),
        ("hyper\u00adtension", "hypertension"),
        ("lung inﬂammation", "lung inflammation"),
        ("Alzheimer\u2019s disease", "Alzheimer's disease"),
        ("spending on R&D", "R&D"),
    ],
)
def test_a_keyword_is_found_however_it_is_typeset(document, keyword):
    assert found(document, keyword) == [keyword]


@pytest.mark.parametrize(
    ("document", "keyword"),
    [
        ("a keystroke", "stroke"),
        ("cancerous cells", "cancer"),
        ("for a senior. Housing costs", "senior housing"),
        ("plan C", "C++"),
        ('<p><svg stroke="red"></svg></p>', "stroke"),
        ('<a href="/medicare">here</a>', "medicare"),
        ("<style>path { stroke: red }</style><p>x</p>", "stroke"),
        ("<script>insulin()</script><!-- insulin --><p>x</p>", "insulin"),
        ("<div style='display: none'><div>a</div> cancer</div>", "cancer"),
        ("<span style='display:none'>cancer</span>", "cancer"),
        ("<table><tr><td>can</td><td>cer</td></tr></table>", "cancer"),
        ("\n" + UUENCODED, "copd"),
    ],
)
def test_no_match_is_made_on_markup_or_on_part_of_a_word(document, keyword):
    assert found(document, keyword) == []


def test_a_selection_records_each_filings_hash_and_its_hits_in_context(world):
    world.company("A", text="İİİ Insulin pumps, and insulin pens.").company("B", text="We sell shoes.").record().close()

    digest = hashlib.sha256((world.folder / "A-2023-02-15.txt").read_bytes()).hexdigest()
    assert world.why("A").workings[:2] == (
        f"Filing of 2023-02-15: A-2023-02-15.txt, SHA-256 {digest}",
        'diabetes: "insulin" 2 time(s), first in "...The annual report. İİİ Insulin pumps, and insulin pens...."',
    )
    assert (world.why("B").selected, world.why("B").reason) == (False, "its filing of 2023-02-15 holds no keyword")


def test_only_the_latest_filing_by_the_observation_day_counts(world):
    world.company("A").company("B").company("C", text="We sell shoes.").record()
    world.file((OBSERVATION, "B", "We now sell shoes."), (after(OBSERVATION), "C", "We now treat cancer."))

    assert world.close().weights() == {"A": 50, "B": 50}
    assert world.close(after(OBSERVATION, 2)).weights() == {"A": 100}


def test_four_real_reits_match_on_senior_housing_and_apple_stays_out(world, cli, shared):
    files = {path.name.split("_")[0]: path for path in (shared / "market/sec-10k").iterdir()}
    for id_ in files:
        world.company(id_, sector="Real Estate", text="An earlier one, on cancer.")
    world.record()
    manifest = world.folder / "real.csv"
    manifest.write_text("filed,id,file,form\n" + "".join(f"{START},{id_},{path},10-K\n" for id_, path in files.items()))

    cli("import", "filings", manifest)
    world.close()

    assert sorted(world.weights()) == ["AHR", "DHC", "VTR", "WELL"]
    for id_ in world.weights():
        assert any(line.startswith('senior-housing: "assisted living"') for line in world.why(id_).workings)
    assert world.why("AAPL").workings == (
        f"Filing of {START}: AAPL_FY2024.html, SHA-256 {hashlib.sha256(files['AAPL'].read_bytes()).hexdigest()}",
    )
    # Its text was read all the same.
    assert list(hits(filing_from_bytes(files["AAPL"].read_bytes(), "", "AAPL", START), {"phones": ["iPhone"]}))


@pytest.mark.parametrize(
    ("content", "form", "cause"),
    [
        (None, "", "cannot be read"),
        (b"", "", "holds no text"),
        (b"<html><body><img src='scan.png'></body></html>", "", "holds no text"),
        (b"%PDF-1.7 with a few more words in it", "", "neither text nor HTML"),
        (bytes(range(256)), "", "neither text nor HTML"),
        (b"<p>One two three four five</p><div style='display:none'>cancer", "", "ends inside a <div>"),
        (PADDING.encode(), "10-Q", "is a 10-Q"),
        (PADDING.encode(), "10-K/A", "is a 10-K/A"),
    ],
)
def test_an_unreadable_filing_is_named_and_nothing_is_recorded(desk, cli, tmp_path, content, form, cause):
    desk.import_("securities", [{"id": id_, "currency": "USD"} for id_ in "AB"])
    (tmp_path / "good.txt").write_text(PADDING)
    if content is not None:
        (tmp_path / "bad.htm").write_bytes(content)
    (tmp_path / "list.csv").write_text(f"filed,id,file,form\n{KNOWN},A,good.txt,10-K\n{KNOWN},B,bad.htm,{form}\n")
    before = desk.position

    message = " ".join(cli("import", "filings", tmp_path / "list.csv", expect=2).err.split())

    assert re.search(f"list.csv, line 3: the filing .*bad.htm .*{cause}", message)
    assert desk.position == before


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_filing_reads_alike_in_any_usual_encoding(encoding):
    text = "Société Générale de \u201csenior housing\u201d"

    assert filing_from_bytes(text.encode(encoding), "report", "A", KNOWN).text == text


def statistics(world, known=date(2023, 1, 3), **conditions):
    rows = [
        {"known": known, "condition": name, "adults": 100_000, "patients": patients, "senior_patients": seniors}
        for name, (patients, seniors) in conditions.items()
    ]
    world.desk.import_("health-statistics", rows, values={"source": "the survey"})


def test_a_condition_needs_more_than_one_percent_of_adults_and_thirty_percent_seniors(world):
    for id_, word in {"A": "cancer", "B": "insulin", "C": "dialysis", "D": "deafness", "E": "Medicare"}.items():
        world.company(id_, text=f"We deal in {word}.")
    world.record()
    statistics(world, Cancer=(1001, 301), Diabetes=(1000, 900), kidney_disease=(2000, 600), Asthma=(8000, 1000))

    assert sorted(world.close().weights()) == ["A", "D", "E"]
    notes = world.desk.selection(INDEX).notes
    assert "kidney_disease does not count: 2.00% of adults, 30.0% of them seniors (the survey)." in notes


def test_a_statistic_on_stroke_speaks_for_heart_disease(world):
    world.company("A", text="We treat arrhythmia.").company("B", text="We treat emphysema.").record()
    failing = {"Heart disease": (9000, 2000), "Chronic obstructive pulmonary disease": (4000, 1000)}
    statistics(world, Stroke=(2600, 1400), **failing)

    assert world.close().weights() == {"A": 100}


def test_statistics_count_if_known_fifteen_business_days_before(world):
    world.company("A").company("B", text="We make insulin.").company("C", text="We do dialysis.").record()
    statistics(world, after(OBSERVATION, -15), diabetes=(500, 400))
    statistics(world, after(OBSERVATION, -14), kidney_disease=(500, 400))

    assert sorted(world.close(OBSERVATION).weights()) == ["A", "C"]


def dementia(*keywords):
    return {"composition": {"universe": {"conditions": {"dementia": list(keywords)}}}}


def test_a_new_condition_waits_for_the_committees_keywords(world):
    world.company("A").company("B", text="We slow Alzheimer's.").record()
    statistics(world, date(2023, 5, 1), Dementia=(2000, 1800))

    with pytest.raises(Stopped, match=r"Dementia counts \(2.00% of adults, 90.0% of them seniors\).* no keywords"):
        world.close(OBSERVATION)
    assert max(world.levels("BASE")) == after(OBSERVATION, -1)
    changes = dementia("Alzheimer's")
    world.approve("amend", after(OBSERVATION), effective=OBSERVATION, changes=changes, short_notice="Seen late")

    assert world.close(OBSERVATION).weights() == {"A": 50, "B": 50}


def test_keywords_change_by_motion_on_five_days_notice_and_old_filings_are_searched_again(world):
    world.company("A").company("B", text="We run memory care homes.").company("C", text="We bill Medicare.")
    world.record().close()
    changes = {"composition": {"universe": {"keywords": {"memory-care": ["memory care"], "medicare": []}}}}

    with pytest.raises(BadInput, match="notice"):
        world.approve("amend", after(OBSERVATION, -4), effective=OBSERVATION, changes=changes)
    world.approve("amend", after(OBSERVATION, -5), effective=OBSERVATION, changes=changes)

    assert world.weights() == {"A": 50, "C": 50}
    assert world.close(OBSERVATION).weights() == {"A": 50, "B": 50}
    assert not world.desk.verify(selections=True).findings
