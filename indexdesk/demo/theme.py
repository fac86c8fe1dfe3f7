"""The second story: the Motif index, from filings to excess return, through a disruption and a change of rate."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from indexdesk.demo.listings import import_listed
from indexdesk.demo.market import FIRST, Company, Market, Row
from indexdesk.demo.narrator import Narrator
from indexdesk.desk import Desk

_INDEX = "MOTIF-AGING"
_FILED = date(2022, 3, 1)
_SOURCE = "made up"
_LIBOR_ENDS = date(2023, 6, 30)


def tell(desk: Desk, story: Narrator, market: Market) -> None:
    story.chapter("4. A thematic index with volatility control")
    begins = {"TR": {"start": date(2022, 9, 1)}}
    desk.define(
        {"extends": "motif-aging-of-america", "start": date(2022, 7, 1), "live": date(2022, 9, 1), "overlays": begins}
    )
    story.say(
        "The Motif index finds its stocks by keywords in their filings, and weights them by their revenue from seniors."
    )
    story.run(f"close {_INDEX} --through 2023-03-31")
    member = desk.selection(_INDEX).candidates[0].id
    story.run(f"why {_INDEX} {member}")

    story.say("Its interest rate is about to end. The committee names a successor, with 60 business days' notice.")
    story.run(
        f"committee propose amend {_INDEX} --title 'SOFR plus a spread succeeds LIBOR' --on 2023-03-31 "
        "--effective 2023-07-03 "
        "--set 'money_market.rate=\"SOFR\"' --set money_market.spread=0.26161 --for chair --for member-a",
        actor="chair",
    )
    story.say(
        f"On the second of June's five rebalancing days, trading in {member} is halted. It is not traded again "
        "in that rebalance."
    )
    story.run(
        f"disruption declare --security {member} --since 2023-06-23 --lifted 2023-06-26 --reason 'A made-up "
        "trading halt'"
    )
    story.run(f"close {_INDEX}")
    story.run(f"levels {_INDEX} --variant ER --from 2023-06-21 --to 2023-06-29")
    print()
    for step in desk.audit(_INDEX, "2023-06-28").adjustments:
        if step.what == "rebalance":
            print(f"  {step.date}  rebalance, {step.note}"[:120])
    story.say(
        "The audit of an excess-return level leads through the rate, the volatility and the weight down to the stocks."
    )
    print()
    for line in desk.audit(_INDEX, "2023-10-03", variant="ER").workings:
        if "return to" not in line.what:
            print(f"  {line.what:<17} {line.value:>12.6f}  {line.formula}"[:158])


def import_inputs(desk: Desk, market: Market) -> None:
    fund = {"id": "SHV", "name": "Made-up short Treasury fund", "currency": "USD", "country": "US"}
    import_listed(desk, [fund], market.series("SHV", market.walk(110, 0.0002, drift=0.0001)))
    rates = {day: round(min(0.2 + (day - FIRST).days / 110, 5.3), 4) for day in market.days}
    libor = [
        {"date": day, "id": "USD3M", "rate": round(rate + 0.25, 4)} for day, rate in rates.items() if day <= _LIBOR_ENDS
    ]
    desk.import_("rates", [*libor, *({"date": day, "id": "SOFR", "rate": rate} for day, rate in rates.items())])

    shares = {"cancer": 50, "diabetes": 40, "senior housing": 90}
    desk.import_(
        "use-shares",
        [{"known": FIRST, "category": name, "share": share, "source": _SOURCE} for name, share in shares.items()],
    )
    filers = market.american[:270]
    _import_filings(desk, filers)
    # The sponsor reviews each annual report that a selection will read.
    for year in (2022, 2023):
        reports = {report["id"]: report for report in market.reports if report["known"].year == year}
        desk.import_(
            "revenue-streams", [row for nth, each in enumerate(filers) for row in _streams(each, nth, reports[each.id])]
        )


def _import_filings(desk: Desk, companies: list[Company]) -> None:
    business = {"Healthcare": "treats cancer and diabetes", "Real Estate": "owns senior housing and offices"}
    with TemporaryDirectory() as folder:
        for each in companies:
            text = f"<p>A made-up filing. {each.id} {business.get(each.sector, 'makes and sells other things')}.</p>"
            Path(folder, f"{each.id}.html").write_text(text)
        rows = ["filed,id,file,form", *(f"{_FILED},{each.id},{each.id}.html,10-K" for each in companies)]
        (manifest := Path(folder, "filings.csv")).write_text("\n".join(rows))
        desk.import_("filings", manifest)


def _streams(company: Company, nth: int, report: Row) -> list[Row]:
    revenue = round(report["revenue"] * (0.1 + nth % 7 / 10))
    stream = {"known": report["known"], "id": company.id, "revenue": revenue, "source": _SOURCE}
    if company.sector == "Real Estate":
        return [stream | {"stream": "Residences", "products": 1, "item": "Residences", "category": "senior housing"}]
    therapies = ("cancer", "diabetes") if company.sector == "Healthcare" else ()
    return [
        stream | {"stream": "Medicines", "products": 2, "item": f"A {name} drug", "category": name}
        for name in therapies
    ]
