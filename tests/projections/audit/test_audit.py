"""An auditor with a calculator, and nothing but what `audit` prints, arrives at the published level."""

import hashlib
import json
import re
from decimal import ROUND_HALF_UP, Decimal

import pytest

from tests.story import THURSDAY, TUESDAY, WEDNESDAY, define

FILES = {
    "securities": "id,currency,country\nA,USD,US\nE,EUR,DE\nL,GBp,GB\n",
    "prices": """date,id,close
2024-01-08,A,100
2024-01-08,E,40
2024-01-08,L,250
2024-01-09,A,104
2024-01-09,E,41
2024-01-09,L,255
2024-01-10,A,53
2024-01-10,E,42
2024-01-10,L,260
2024-01-11,A,54
2024-01-11,E,40.5
""",
    "fx": "date,base,quote,rate\n2024-01-08,EUR,USD,1.1\n2024-01-08,USD,GBP,0.8\n2024-01-11,EUR,USD,1.12\n",
    "taxes": "from,country,rate\n2020-01-01,DE,25\n",
    "actions": "ex_date,id,type,amount,ratio\n2024-01-10,A,split,,2:1\n2024-01-11,E,dividend,2,\n",
    "weights": """date,index,id,weight
2024-01-08,IDX,A,50
2024-01-08,IDX,E,50
2024-01-09,IDX,A,40
2024-01-09,IDX,E,40
2024-01-09,IDX,L,20
""",
}


@pytest.fixture
def audit(desk, cli, tmp_path):
    """Tuesday rebalances and Wednesday splits A. On Thursday E pays a taxed dividend and L has no close."""
    for kind, text in FILES.items():
        (file := tmp_path / f"{kind}.csv").write_text(text)
        desk.acting_as(f"{kind}-team").import_(kind, file)
        if kind == "securities":
            define(desk, variants=["NTR"], rounding={"divisor": 6})
    desk.close("IDX")
    return lambda day: json.loads(cli("audit", "IDX", day, "--format", "json").out, parse_float=Decimal)


def table(page, title):
    """The rows under a heading, each split at its gaps."""
    block = next(block for block in page.split("\n\n") if block.startswith(title))
    return [re.split(r"\s{2,}", line.strip()) for line in block.splitlines()[2:]]


def test_the_printed_page_is_enough_to_work_out_the_level(audit, cli):
    page = cli("audit", "IDX", THURSDAY).out

    value = sum(
        Decimal(shares) * Decimal(price) * Decimal(fx) for _, shares, price, _, fx, *_ in table(page, "Members")
    )
    [[_, _, what, before, delta, old_divisor, divisor, *_]] = table(page, "Adjustments since the day before")
    level = (value / Decimal(divisor)).quantize(Decimal("0.01"), ROUND_HALF_UP)

    assert what == "dividend E"
    assert round(Decimal(old_divisor) * (1 + Decimal(delta) / Decimal(before)), 6) == Decimal(divisor)
    assert f"2024-01-11: {level} (final)" in page
    assert f"Recomputed from the figures below: {level}. That equals the published level." in page
    assert "Rulebook version 1" in page
    # The same from the files: 1032.50 on Tuesday, and 1.50 of the dividend reinvested in the whole basket.
    wednesday = 0.4 * 106 / 104 + 0.4 * 42 / 41 + 0.2 * 260 / 255
    thursday = 0.4 * 108 / 104 + 0.4 * 40.5 * 1.12 / (41 * 1.1) + 0.2 * 260 / 255
    assert float(level) == round(1032.5 * thursday * wednesday / (wednesday - 0.4 * 1.5 / 41), 2)


def test_weights_and_contributions_add_up(audit):
    found = audit(WEDNESDAY)
    members, workings = found["members"], {each["what"]: each["value"] for each in found["workings"]}

    assert float(sum(each["weight"] for each in members)) == pytest.approx(1)
    # A's split is no move: it went from 52 to 53.
    moves = [1032.5 * 0.4 / 52, 1032.5 * 0.4 / 41, 1032.5 * 0.2 * 5 / 255]
    assert [float(each["contribution"]) for each in members] == pytest.approx(moves)
    assert float(workings["Move"]) == pytest.approx(sum(moves))


def test_a_carried_price_and_a_derived_rate_are_explained(audit):
    found = audit(THURSDAY)

    assert [(each["id"], each["carried"], each["price_date"]) for each in found["members"]] == [
        ("A", False, "2024-01-11"),
        ("E", False, "2024-01-11"),
        ("L", True, "2024-01-10"),
    ]
    assert found["members"][2]["fx"] == Decimal("0.0125")
    assert any("USD/GBP" in note and "0.8" in note for note in found["notes"])


def test_what_moved_the_divisor_and_the_shares_reaches_back_to_the_last_rebalance(audit):
    found = audit(THURSDAY)
    split = found["events"][0]

    assert [(each["date"], each["what"], each["source"]) for each in found["adjustments"][:1]] == [
        (str(TUESDAY), "rebalance", "weights.csv, line 4")
    ]
    assert [(each["id"], each["source"]) for each in found["events"]] == [
        ("A", "actions.csv, line 2"),
        ("E", "actions.csv, line 3"),
    ]
    assert float(split["shares_after"] / split["shares_before"]) == pytest.approx(2)


def test_every_input_is_traced_to_its_commit_actor_and_file(audit, desk):
    log = {each.position: each for each in desk.log()}

    inputs = audit(THURSDAY)["inputs"]

    kinds = [each["source"].partition(".")[0] for each in inputs]
    assert {*kinds} >= FILES.keys() - {"securities"}
    for kind, each in zip(kinds, inputs, strict=True):
        assert each["actor"] == log[each["commit"]].actor == f"{kind}-team"
        assert each["sha256"] == hashlib.sha256(FILES[kind].encode()).hexdigest()


def test_an_audit_says_so_when_it_does_not_arrive_at_the_published_level(audit, cli, monkeypatch):
    monkeypatch.setattr("ledger.rulebook.Rulebook.dividends", lambda rulebook, variant: "gross")

    assert audit(THURSDAY)["matches"] is False
    assert "DOES NOT EQUAL the published level" in cli("audit", "IDX", THURSDAY).out
