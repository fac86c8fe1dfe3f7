"""Ten wrong closes in seven years of the Dow: published, found, corrected and audited."""

import csv
import json

from tests.story import load_case


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_the_dow_is_published_as_delivered_and_then_restated(cli, desk, shared):
    case = shared / "cases" / "dow"
    delivered, corrected = table(case / "expected.csv"), table(case / "expected-corrected.csv")
    changes = [
        (old["date"], old["variant"], old["level"], new["level"])
        for old, new in zip(delivered, corrected, strict=True)
        if old != new
    ]

    def levels(*options):
        rows = cli("levels", "DJIA", "--format", "csv", *options).rows()
        return [{name: row[name] for name in ("date", "variant", "level")} for row in rows]

    def changed(*command):
        rows = cli(*command, "--format", "csv").rows()
        return [
            (r["date"], r["variant"], r["old_level"], r["new_level"]) for r in rows if r["old_level"] != r["new_level"]
        ]

    load_case(cli, case)
    cli("close", "DJIA")
    before = desk.position

    assert "79.75" in cli("import", "prices", case / "price-corrections.csv", expect=2).err
    cli("import", "prices", case / "price-corrections.csv", "--correct", "--reason", "A second vendor's closes")
    assert changed("impact", "DJIA") == changes
    assert "indexdesk impact DJIA" in cli("close", "DJIA", expect=3).err
    assert levels() == delivered

    assert changed("recalculate", "DJIA", "--reason", "Ten wrong closes") == changes

    assert levels() == levels("--view", "corrected") == corrected != delivered
    assert levels("--view", "published") == levels("--as-of", before) == delivered
    assert changed("diff", before) == changes

    both = [row["level"] for rows in (delivered, corrected) for row in rows if row["date"] == "2014-09-26"][::2]
    audit = json.loads(cli("audit", "DJIA", "2014-09-26", "--format", "json").out, parse_float=str)
    nike = [(each["value"], each["use"], each["source"]) for each in audit["inputs"] if each["id"] == "NKE"]
    assert nike == [("79.75", "superseded", "prices.csv"), ("89.5", "used", "price-corrections.csv")]
    assert [(each["level"], each["reason"]) for each in audit["versions"]] == [
        (both[0], ""),
        (both[1], "Ten wrong closes"),
    ]
    page = cli("audit", "DJIA", "2014-09-26").out
    assert [figure for figure in ("79.75", "89.5", *both) if figure not in page] == []
    cli("verify")
