"""The made-up securities' listings, on real exchanges and with their holidays."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import exchange_calendars
import pandas

from indexdesk.demo.market import FIRST, LAST, Row
from indexdesk.desk import Desk

_EXCHANGES = {"US": "XNYS", "DE": "XETR", "FR": "XPAR", "GB": "XLON", "IE": "XLON", "CH": "XSWX", "SE": "XSTO"}
_REASON = "A made-up market"


def import_listed(desk: Desk, securities: Sequence[Row], prices: pandas.DataFrame | Sequence[Row]) -> None:
    """Each security trades on its country's exchange, and has no close on a day when that is shut."""
    exchanges = {each["id"]: _EXCHANGES[each["country"]] for each in securities}
    desk.import_("securities", [each | {"exchange": exchanges[each["id"]]} for each in securities], reason=_REASON)
    closes = prices.reset_index() if isinstance(prices, pandas.DataFrame) else pandas.DataFrame(prices)
    traded = [
        rows[pandas.to_datetime(rows["date"]).isin(_sessions(exchange))]
        for exchange, rows in closes.groupby(closes["id"].map(exchanges))
    ]
    desk.import_("prices", pandas.concat(traded, ignore_index=True), reason=_REASON)


@cache
def _sessions(exchange: str) -> pandas.DatetimeIndex:
    return exchange_calendars.get_calendar(exchange, FIRST, LAST).sessions
