"""The third story: four published guidelines select from the made-up market."""

from __future__ import annotations

from datetime import date, timedelta

from indexdesk.demo.listings import import_listed
from indexdesk.demo.market import FIRST, LAST, Market
from indexdesk.demo.narrator import Narrator
from indexdesk.desk import Desk

_LIVE = date(2023, 7, 3)
_STARTS = {
    "aptus-behavioral-momentum": date(2023, 1, 11),
    "aptus-min-volatility": date(2023, 2, 1),
    "atlantic-europe-reference": date(2022, 6, 30),
    "atlantic-quality": date(2023, 3, 31),
    "elston-min-volatility": date(2023, 1, 3),
}
_FUNDS = [f"ETF{nth:02}" for nth in range(1, 31)]


def tell(desk: Desk, story: Narrator, market: Market) -> None:
    story.chapter("5. Four guidelines that select their members")
    ids = [desk.define({"extends": preset, "start": start, "live": _LIVE}) for preset, start in _STARTS.items()]
    _import_sponsors_weights(desk, market)
    story.say(
        f"The momentum and minimum-volatility indices choose among {len(market.american)} stocks, the Atlantic "
        "index among "
        f"{len(market.companies):,}, and Elston's sponsor weights {len(_FUNDS)} funds. Each is a preset with a "
        "later start."
    )
    story.run(f"close {' '.join(ids)}")
    story.say("When the made-up market fell, the momentum index went into Treasuries, and later came back.")
    story.run("selections APTUS-MOMENTUM")
    story.say("Every selection is on record with its reasons.")
    story.run(f"selections APTUS-MINVOL {LAST}", lines=24)
    heaviest = desk.selection("ATLANTIC-QUALITY").candidates[0].id
    story.run(f"why ATLANTIC-QUALITY {heaviest}")
    story.run("why ATLANTIC-QUALITY US003", lines=2)


def import_inputs(desk: Desk, market: Market) -> None:
    others = {"US-LARGE-CAP": "Made-up large-cap benchmark", "IEF": "Made-up Treasury fund"}
    import_listed(
        desk,
        [{"id": id_, "name": name, "currency": "USD", "country": "US"} for id_, name in others.items()],
        [*market.series("US-LARGE-CAP", market.benchmark()), *market.series("IEF", market.walk(100, 0.003))],
    )
    quarters = [date(2022, 12, 1), date(2023, 3, 1), date(2023, 6, 1), date(2023, 9, 1)]
    lists = [
        market.universe("US-LARGE-CAP", market.american, quarters[:1]),
        market.universe("US-LARGE-MID-CAP", market.american, quarters),
        market.universe("LISTED-SHARES", market.companies, [FIRST]),
    ]
    desk.import_("universe", [row for rows in lists for row in rows])
    desk.import_("shares", market.share_counts())
    desk.import_("fundamentals", market.reports)
    desk.import_("estimates", market.estimates())


def _import_sponsors_weights(desk: Desk, market: Market) -> None:
    currencies = dict(zip(_FUNDS, ["GBX", "GBP", "USD"] * 10, strict=True))
    funds = [
        {"id": id_, "name": f"Made-up fund {id_}", "currency": currency, "country": "IE"}
        for id_, currency in currencies.items()
    ]
    closes = {
        id_: market.walk(4000 if currency == "GBX" else 40, 0.006, drift=0.0002) for id_, currency in currencies.items()
    }
    import_listed(desk, funds, [row for id_, each in closes.items() for row in market.series(id_, each)])
    payouts = [
        {"ex_date": date(2023, 6, 15), "id": id_, "type": "dividend", "amount": round(each[0] / 100, 2)}
        for id_, each in closes.items()
    ]
    desk.import_("actions", payouts)
    start = _STARTS["elston-min-volatility"]
    rows = []
    for day in [
        start,
        *(each.rebalance_date for each in desk.schedule("ELSTON-MINVOL", from_=date(2023, 1, 4), to=LAST)),
    ]:
        weights = market.random.dirichlet([4] * len(_FUNDS)).round(5).tolist()
        rows += [
            {"date": day, "index": "ELSTON-MINVOL", "id": id_, "weight": weight}
            for id_, weight in zip(_FUNDS, weights, strict=True)
        ]
    # Those of the rebalance that is still to come are the last ones again.
    coming = desk.schedule("ELSTON-MINVOL", from_=LAST + timedelta(1), to=LAST + timedelta(7))
    rows += [row | {"date": each.rebalance_date} for each in coming for row in rows[-len(_FUNDS) :]]
    desk.import_("weights", rows)
