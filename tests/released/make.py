"""Writes a small made-up ledger with every kind of event, for later releases to open.

    python -m tests.released.make NAME

Run it when the format or an event changes. Ledgers that are here already are never made again.
"""

import gzip
import json
import os
import random
import sys
import tempfile
from contextlib import chdir, suppress
from pathlib import Path
from unittest import mock

from indexdesk import Desk, Stopped
from indexdesk.importing.rulebooks import presets
from tests.governance import approve, committee
from tests.story import MONDAY, action, define, prices, securities, weekday, weights
from tests.upgrading import library

HERE = Path(__file__).parent
SOURCE = "made up"
LISTS = (MONDAY, "ABC"), (weekday(10), "ABD")


def market(desk, folder):
    securities(desk, "A", "B", "C", "D", "E", exchange="XNYS")
    securities(desk, "P", currency="GBX", country="GB")
    chance, days = random.Random(1), [weekday(nth) for nth in range(-30, 40)]
    closes = {id_: [round(chance.uniform(98, 102), 2) for _ in days] for id_ in "ABCDEP"}
    closes["B"][34:] = [close / 2 for close in closes["B"][34:]]
    closes["D"][33] = 150
    prices(desk, days[0], **closes)
    desk.import_("prices", [{"date": MONDAY, "id": "A", "close": closes["A"][30], "volume": 1000}])
    desk.import_("second-prices", [{"date": MONDAY, "id": "A", "close": closes["A"][30]}])
    desk.import_("fx", [{"date": day, "base": "GBP", "quote": "USD", "rate": 1.25} for day in days])
    desk.import_("rates", [{"date": day, "id": "USD3M", "rate": 5} for day in days])
    desk.import_("taxes", [{"from": days[0], "country": country, "rate": 15} for country in ("US", "GB")])
    desk.import_("holidays", [{"calendar": "XNYS", "date": weekday(12), "status": "closed"}])
    action(desk, "dividend", "A", weekday(2), amount=1)
    action(desk, "split", "B", weekday(4), ratio="2:1")
    action(desk, "rights", "P", weekday(7), ratio="1:10", price=90)
    action(desk, "special_dividend", "C", weekday(8), amount=2)

    (folder / "report.txt").write_text("A made-up report on senior housing.")
    (folder / "filings.csv").write_text(f"filed,id,file\n{MONDAY},A,report.txt\n")
    with chdir(folder):
        desk.import_("filings", "filings.csv")
    known = {"known": MONDAY, "id": "A"}
    desk.import_("universe", [{"date": days[0], "universe": "POOL", "id": id_} for id_ in "ABC"])
    desk.import_("shares", [{"date": MONDAY, "id": "A", "shares": 1000}])
    desk.import_("fundamentals", [known | {"period_end": "2023-09-30", "revenue": 100}])
    desk.import_("estimates", [known | {"period_end": "2024-09-30", "eps": 2}])
    desk.import_("revenue-streams", [known | {"stream": "Rents", "revenue": 100, "products": 1, "source": SOURCE}])
    desk.import_("use-shares", [{"known": MONDAY, "category": "housing", "share": 90, "source": SOURCE}])
    counts = {"adults": 1000, "patients": 100, "senior_patients": 50, "source": SOURCE}
    desk.import_("health-statistics", [{"known": MONDAY, "condition": "cancer", **counts}])


def indices(desk):
    for preset in presets():
        desk.define(preset)
    hours = {"opens": "09:30", "closes": "16:00", "timezone": "America/New_York"}
    corrections = {"data": {"treatment": "committee"}}
    define(desk, calendar="XNYS", variants=["PR", "NTR", "GTR"], intraday=hours, corrections=corrections)
    weights(desk, A=30, B=30, C=20, D=10, P=10)
    weights(desk, weekday(14), fixing_date=weekday(11), A=25, B=25, C=25, P=25)
    desk.treat("IDX", "C", weekday(8), "ignore", reason="It is not paid to this index")

    overlays = {
        "CAPPED": {"method": "volatility-control", "on": "GTR", "cap": 7, "window": 5},
        "ER": {"method": "excess-return", "on": "CAPPED", "deduction": 0.5},
    }
    variants = ["GTR", "CAPPED", "ER"]
    define(desk, "RISK", formula="shares", variants=variants, overlays=overlays, money_market={"rate": "USD3M"})
    weights(desk, index="RISK", A=50, B=50)
    define(desk, "OUTER", calendar="XNYS")
    weights(desk, index="OUTER", IDX=50, E=50)

    rules = {
        "method": "rules",
        "universe": {"method": "imported", "name": "POOL"},
        "pick": {"method": "top", "by": "price", "count": 2},
        "weights": {"method": "equal"},
    }
    fortnightly = {"rebalance": {"method": "every", "days": 14, "anchor": MONDAY}}
    define(desk, "TOP", formula="price", schedule=fortnightly, composition=rules)


def history(desk):
    def close(nth):
        desk.close("IDX", "RISK", "OUTER", "TOP", through=weekday(nth))

    committee(desk)
    desk.accept("IDX", weekday(3), "D", reason="The exchange confirms it")
    desk.disruption.declare(security="C", since=weekday(6), reason="Trading is halted")
    desk.disruption.lift(security="C", on=weekday(8))
    approve(desk, "set-price", effective=weekday(6), id="C", price=99, minutes="In confidence.")
    approve(desk, "wait", until=weekday(8))
    approve(desk, "settle", "TOP", effective=weekday(20), weights={"A": 0.5, "E": 0.5})
    close(15)

    prices(desk, weekday(13), correct=True, A=[95])
    for _ in range(2):
        with suppress(Stopped):
            desk.recalculate(all=True, reason="A wrong close", on=weekday(15))
        if not desk.notices("IDX"):
            approve(desk, "correction", on=weekday(15), treatment="restate-levels")
    desk.ticks([{"time": f"{weekday(16)}T15:00:00Z", "id": "A", "price": 101}])
    approve(desk, "replace", on=weekday(15), effective=weekday(18), id="C", successor="E")
    approve(desk, "amend", on=weekday(15), effective=weekday(20), changes={"rounding": {"level": 4}})
    approve(desk, "terminate", "OUTER", on=weekday(15), effective=weekday(25))
    close(39)
    approve(desk, "withdraw-days", "RISK", on=weekday(39), effective=weekday(38))
    approve(desk, "amend", "TOP", on=weekday(39), effective=weekday(30), changes={"name": "Top two"}, erratum="A typo")
    close(39)


def family(desk):
    """A benchmark that is maintained and approved by a second person, and its child."""
    desk.import_("shares", [{"date": MONDAY, "id": id_, "shares": 1000} for id_ in "BCD"])
    desk.import_("universe", [{"date": day, "universe": "ALL", "id": id_} for day, ids in LISTS for id_ in ids])
    desk.import_("reference-prices", [{"date": weekday(4), "id": "B", "price": 50}])
    desk.import_("attributes", [{"id": id_, "region": "North" if id_ in "AD" else "South"} for id_ in "ABCD"])
    desk.import_("fx", [{"date": MONDAY, "base": "GBP", "quote": "USD", "rate": 1.26, "fixing": "NOON"}])
    split = {"ticker": "E", "execution_date": weekday(60), "split_from": 2, "split_to": 3}
    desk.import_("actions", [split], mapping="polygon-splits")

    by_value = {"method": "rules", "weights": {"method": "proportional", "by": "market_cap"}}
    maintenance = {"follow_shares": True, "follow_universe": True, "reference_prices": True}
    listed = by_value | {"universe": {"method": "imported", "name": "ALL"}}
    daily = {"money_market": {"rate": "USD3M", "resets": "daily"}, "variants": ["PR", "LEV2"]}
    overlays = {"LEV2": {"method": "leverage", "on": "PR", "factor": 2}}
    approved = {"governance": {"approval": True}, "overlays": overlays}
    define(desk, "BROAD", composition=listed, maintenance=maintenance, **daily, **approved)
    north = {"north": {"method": "attributes", "keep": {"region": ["North"]}}}
    members = by_value | {"universe": {"method": "index", "id": "BROAD"}, "screens": north}
    define(desk, "NORTH", composition=members, maintenance=maintenance)
    with suppress(Stopped):
        desk.close("BROAD", through=weekday(39))
    desk.acting_as("checker").approve("BROAD")
    desk.close("NORTH", through=weekday(39))


def evening(desk, folder):
    (folder / "fund").mkdir()
    (plan := folder / "evening.toml").write_text("""
close.indices = []
cut_offs = [{ indices = ["NORTH"], time = "18:00", timezone = "UTC" }]
clients = [{ name = "fund", indices = ["NORTH"], to = "fund" }]
alerts = [{ name = "chat", url_env = "CHAT" }]
""")
    with mock.patch.dict(os.environ, CHAT="unused"), mock.patch("indexdesk.evening.alerts.send"), suppress(Stopped):
        desk.evening(plan)


def contents(desk, indices=("IDX", "RISK", "OUTER", "TOP", "BROAD", "NORTH")):
    """What a reader of the ledger must go on finding in it."""
    levels = {index: [",".join(map(str, row[:5])) for row in desk.levels(index)[-3:]] for index in indices}
    return {"commits": desk.position, "hash": desk.log()[-1].hash, "last levels": levels}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, Desk(Path(name, "ledger.db"), "operator").init() as desk:
        market(desk, Path(name))
        # The first close refreshes Presidents' Day.
        with library(lacks=[weekday(30)]):
            indices(desk)
        history(desk)
        family(desk)
        evening(desk, Path(name))
        desk.backup(backup := Path(name, "backup.db"))
        with (HERE / f"{sys.argv[1]}.db.gz").open("xb") as file:
            file.write(gzip.compress(backup.read_bytes(), mtime=0))
        (HERE / f"{sys.argv[1]}.json").write_text(json.dumps(contents(desk), indent=1) + "\n")
