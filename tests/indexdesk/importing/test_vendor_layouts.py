"""Small copies of vendors' layouts, each with the command that a user would try and the facts that it should record."""

import csv
import shlex
from decimal import Decimal, InvalidOperation

from indexdesk.cli import run
from indexdesk.desk import Desk
from indexdesk.importing.layouts.kinds import KINDS
from ledger.events.blocks import Block

# The folders that need a shipped mapping, and the flags that go with it.
MAPPED = {
    "coded-special-dividend": "polygon-dividends",
    "data-type-column-sdmx": "bank-of-israel-fx",
    "fixed-width-cotahist": "b3-cotahist",
    "fx-per-hundred-sdmx": "norges-bank-fx",
    "negative-price-crsp": "crsp-daily",
    "one-value-column-sharadar": "sharadar-actions",
    "pair-names-valet": "bank-of-canada-fx",
    "ratio-in-two-columns": "polygon-splits",
    "row-filter-bhavcopy": "nse-bhavcopy",
    "terms-in-text-bse": "bse-actions",
    "type-cash-nasdaq": "nasdaq-dividends --id ACME",
    "volumes-as-rates-valet": "bank-of-canada-rates",
    "zero-for-no-trade-twse": "twse-daily --set date=2024-03-14",
}


def recorded(db, kind):
    with Desk(db) as desk:
        events = [event for _, event in desk._ledger.read().entries(KINDS[kind])]
    for event in events:
        if isinstance(event, Block):
            for day, row in zip(event.days, event.values.tolist(), strict=True):
                for id_, value in ((id_, value) for id_, value in zip(event.ids, row, strict=True) if value == value):
                    yield {"date": day, "id": id_, "base": id_[:3], "quote": id_[4:], "close": value, "rate": value}
        else:
            yield from ((row := fact.model_dump(mode="json")) | row.get("figures", {}) for fact in event.facts)


def comparable(value):
    text = "" if value is None else str(value).removesuffix(":1")
    try:
        return f"{Decimal(text).normalize():f}"
    except InvalidOperation:
        return text


def test_each_layout_gives_its_facts_or_its_refusal(shared, new_ledger, monkeypatch, capsys):
    folders = sorted((shared / "faults" / "files").iterdir())
    assert MAPPED.keys() < {folder.name for folder in folders}

    for folder in folders:
        monkeypatch.chdir(folder)
        db, command = new_ledger(), shlex.split((folder / "command.txt").read_text("utf-8"))[1:]
        lines = [line for line in (folder / "expected.csv").read_text().splitlines() if not line.startswith("#")]
        expected = [row for row in csv.DictReader(lines) if "outcome" not in row]
        if (folder / "securities.csv").exists():
            assert run(["--db", str(db), "import", "securities", "securities.csv"]) == 0
        capsys.readouterr()

        code, told = run(["--db", str(db), *command]), capsys.readouterr().err
        if flags := MAPPED.get(folder.name, "").split():
            assert (code, f"try --mapping {flags[0]}" in told) == (2, True), told
            code, told = run(["--db", str(db), *command[:3], "--mapping", *flags]), capsys.readouterr().err

        assert code == (0 if expected else 2), (folder.name, told)
        if command[0] == "define":
            assert len(told.splitlines()) == 1
            continue
        found = list(recorded(db, command[1]))
        rows = [
            sorted([comparable(row[name]) for name in lines[0].split(",")] for row in each)
            for each in (found, expected)
        ]
        assert rows[0] == rows[1], folder.name
        assert all(row["figures"].keys() < {*lines[0].split(",")} for row in found if "figures" in row)
