from datetime import date

import pytest

from ledger.errors import BadInput, Stopped
from tests.indexdesk.presets.motif.world import INDEX, KNOWN, MILLION, OBSERVATION, START

SHARES = {"COPD": 33.5, "Senior housing": 92, "Cancer": 51.1, "Diabetes": 42.1, "Rare": 12}


def stream(revenue, products, *items, name="Care", **more):
    """An item is its category, or that with further columns."""
    items = [(each, {}) if isinstance(each, str) else each for each in items]
    common = {"stream": name, "revenue": revenue, "products": products, **more}
    return [{**common, "item": f"{kind} line", "category": kind, **columns} for kind, columns in items] or [common]


def use_shares(world):
    rows = [{"known": KNOWN, "category": name, "share": share, "source": "CDC"} for name, share in SHARES.items()]
    world.desk.import_("use-shares", rows)


def sold(amount):
    return {"item_revenue": amount}


# The first five are the guideline's examples.
BRANCHES = {
    "product": (stream(MILLION, 1, "COPD"), 335_000),
    "service": (stream(2 * MILLION, 1, "Senior housing"), 1_840_000),
    "allocated": (stream(2 * MILLION, 2, ("Cancer", sold(MILLION)), "Diabetes"), 932_000),
    "lowest": (stream(2 * MILLION, 2, "Cancer", "Diabetes"), 842_000),
    "equal-capped": (stream(3 * MILLION, 3, "Cancer", "Diabetes"), 300_000),
    "equal": (stream(3 * MILLION, 3, "Rare"), 120_000),
    "company-share": (stream(MILLION, 1, ("COPD", {"company_share": 20})), 200_000),
    "company-share-of-nothing": (stream(MILLION, 1, ("COPD", {"company_share": 0})), 0),
    "mixed": (stream(5 * MILLION, 4, "COPD", theme_revenue=2 * MILLION), 670_000),
    "mixed-lowest": (stream(5 * MILLION, 4, "Cancer", "Diabetes", theme_revenue=2 * MILLION), 842_000),
    "mixed-allocated": (stream(5 * MILLION, 4, ("Cancer", sold(MILLION)), ("Diabetes", sold(MILLION))), 932_000),
    "partly-allocated": (stream(3 * MILLION, 3, ("Rare", sold(MILLION)), "Cancer", "Diabetes"), 120_000 + 842_000),
    "left-over": (stream(3 * MILLION, 2, ("Cancer", sold(MILLION)), ("Diabetes", sold(MILLION))), 932_000 + 421_000),
    "partly-equal": (stream(4 * MILLION, 4, ("Cancer", sold(MILLION)), "Rare"), 511_000 + 120_000),
    "streams": (stream(MILLION, 1, "COPD") + stream(2 * MILLION, 1, "Senior housing", name="Homes"), 2_175_000),
    "none": (stream(MILLION, 2), 0),
}


def test_every_branch_of_theme_revenue(world):
    for name, (streams, _) in BRANCHES.items():
        world.company(name, streams=streams)
    use_shares(world.company("A").record())

    world.close()

    verdicts = {each.id: each for each in world.desk.selection(INDEX).candidates}
    # Each company's total revenue is 100 million, and exposure is in percent.
    ours = {name: verdicts[name].scores["exposure"] * MILLION for name in BRANCHES}
    assert ours == pytest.approx({name: revenue for name, (_, revenue) in BRANCHES.items()})
    assert verdicts["allocated"].workings[-2:] == (
        "Care (10-K): 1,000,000 × 51.1% for Cancer line (CDC) + 1,000,000 × 42.1% for Diabetes line (CDC) = 932,000",
        "Exposure: 932,000 / 100,000,000 = 0.9320%",
    )
    assert verdicts["lowest"].workings[-2].endswith("42.1% for Diabetes line (CDC), the lowest of 2 = 842,000")
    assert verdicts["equal-capped"].workings[-2].endswith("capped at 10% of 3,000,000 = 300,000")


def test_exactly_ten_percent_stays_in_as_a_company_of_one_equally_allocated_stream_does(world, cli):
    world.company("A", streams=stream(100 * MILLION, 3, "Cancer", "Diabetes")).company("B", exposure=9.99)
    use_shares(world.record())

    assert world.close().weights() == {"A": 100}
    assert world.why("B")[3:5] == ("exposure", "its exposure of 9.99 is below 10")


def test_the_sponsors_files_are_read_as_a_spreadsheet_saves_them(world, cli):
    world.company("A", streams=[]).record()
    files = {
        "use-shares": f"known,category,share,source\n{KNOWN},hearing-loss,40%,CDC\n",
        "revenue-streams": "known,id,stream,revenue,products,item,category,company_share,source\n"
        f'{KNOWN},A,Aids,"50,000,000",1,Hearing aid,Hearing loss,,10-K\n'
        f'{KNOWN},A,Homes,"10,000,000",1,Homes,,90%,Website\n',
    }
    for kind, text in files.items():
        (world.folder / "file.csv").write_text(text)
        cli("import", kind, world.folder / "file.csv")

    assert world.close().why("A").scores["exposure"] == 20 + 9


TWICE = stream(80 * MILLION, 1, "Senior housing") + stream(80 * MILLION, 1, "Cancer", name="Drugs")


@pytest.mark.parametrize(
    ("streams", "message"),
    [
        (TWICE, "theme revenue of B, 114,480,000, is above its total revenue of 100,000,000"),
        (stream(200 * MILLION, 1, "Rare"), "stream Care of B, 200,000,000, is above its total revenue"),
        ([], "B lacks the sponsor's review of its revenue"),
        (stream(MILLION, 1, "Gout"), "B lacks a share of use for Gout"),
        (stream(MILLION, 1, "Cancer", "Diabetes"), "stream Care of B cannot be used.* outnumber its products"),
        (stream(MILLION, 2, "Cancer") + stream(2 * MILLION, 2, "Rare"), "stream Care of B cannot be used.* disagree"),
        (stream(3, 2, ("Cancer", sold(2)), ("Rare", sold(2))), "more revenue is allocated to its items than it has"),
    ],
)
def test_a_review_that_does_not_add_up_is_named_and_nothing_is_published(world, streams, message):
    use_shares(world.company("A").company("B", streams=streams).record())

    with pytest.raises(Stopped, match=message):
        world.close()
    assert not world.levels("BASE")


def test_theme_revenue_above_its_streams_is_refused_at_the_door(world):
    with pytest.raises(BadInput, match="theme_revenue 6 is above the stream's revenue of 5"):
        world.company("A", streams=stream(5, 2, "Cancer", theme_revenue=6)).record()


def test_last_years_review_is_not_set_against_this_years_revenue(world):
    desk = world.company("A").company("B").record().close(START).desk
    known = date(2023, 5, 15)
    desk.import_("fundamentals", [{"known": known, "id": "B", "period_end": "2023-03-31", "revenue": 200 * MILLION}])

    with pytest.raises(Stopped, match="B lacks a review of its revenue for the year to 2023-03-31"):
        world.close(OBSERVATION)
    review = stream(100 * MILLION, 1, ("Cancer", {"company_share": 50}), known=known, id="B", source="10-K")
    desk.import_("revenue-streams", review)

    assert world.close(OBSERVATION).weights() == {"A": 80, "B": 20}
