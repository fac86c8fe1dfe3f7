"""Functions that fill a tiny ledger, in a week whose days have names."""

from datetime import date, timedelta
from decimal import Decimal

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (date(2024, 1, day) for day in range(8, 13))


def weekday(nth, start=MONDAY):
    """The nth weekday after `start`."""
    day = start
    for _ in range(abs(nth)):
        day += timedelta(1 if nth > 0 else -1)
        while day.weekday() > 4:
            day += timedelta(1 if nth > 0 else -1)
    return day


def securities(desk, *ids, currency="USD", country="US", **more):
    desk.import_("securities", [{"id": id_, "currency": currency, "country": country, **more} for id_ in ids])


def define(desk, id="IDX", **rules):
    """An index of 1000 points from MONDAY, on weekdays, in dollars."""
    basics = {"id": id, "name": id.title(), "currency": "USD", "calendar": "weekdays", "start": MONDAY}
    return desk.define(basics | {"base_level": 1000} | rules)


def prices(desk, start=MONDAY, correct=False, **closes):
    """Closes on consecutive weekdays, by id. None leaves a day out."""
    rows = [
        {"date": weekday(nth, start), "id": id_, "close": close}
        for id_, series in closes.items()
        for nth, close in enumerate(series)
        if close is not None
    ]
    return desk.import_("prices", rows, correct=correct, reason="The vendor's correction" if correct else "")


def weights(desk, day=MONDAY, index="IDX", unit="weight", fixing_date=None, **sizes):
    rows = [
        {"date": day, "index": index, "id": id_, unit: size, "fixing_date": fixing_date} for id_, size in sizes.items()
    ]
    return desk.import_("weights", rows)


def action(desk, type, id, ex_date, **terms):
    return desk.import_("actions", [{"ex_date": ex_date, "id": id, "type": type, **terms}])


def levels(desk, index="IDX", **options):
    """The levels as text, so that a test compares digits."""
    return [None if row.level is None else str(row.level) for row in desk.levels(index, **options)]


def shares(desk, day, index="IDX", places=6, **options):
    return {row.id: float(round(Decimal(row.shares), places)) for row in desk.holdings(index, day, **options)}


def load_case(cli, folder):
    """Imports a worked case through the command line, up to but not including `close`."""
    cli("import", "securities", folder / "securities.csv")
    cli("define", folder / "rulebook.toml")
    for kind in ("prices", "fx", "rates", "taxes", "actions", "weights"):
        if (folder / f"{kind}.csv").exists():
            cli("import", kind, folder / f"{kind}.csv")
