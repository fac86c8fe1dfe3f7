"""A case as a rulebook and as the rows of the files that a user would import."""

from dataclasses import asdict
from datetime import timedelta


def rulebook(case, **more):
    span = (case.days[0] + timedelta(nth) for nth in range((case.days[-1] - case.days[0]).days))
    holidays = [f"{day:%m-%d}" for day in span if day.weekday() < 5 and day not in case.days]
    return {
        "id": "IDX",
        "name": "Made up",
        "currency": case.currency,
        "calendar": {"except": holidays},
        "start": case.days[0],
        "base_level": case.base_level,
        "variants": ["PR", "NTR", "GTR"],
        "formula": case.formula,
        "rounding": case.rounding,
    } | more


def files(case):
    """Rows by kind, securities first."""
    return {
        "securities": [
            {"id": id_, "currency": currency, "country": case.countries[id_]}
            for id_, currency in case.currencies.items()
        ],
        "prices": [{"date": day, "id": id_, "close": close} for (day, id_), close in case.closes.items()],
        "fx": [
            {"date": day, "base": base, "quote": quote, "rate": rate} for (day, base, quote), rate in case.fx.items()
        ],
        "taxes": [{"from": day, "country": country, "rate": rate} for (day, country), rate in case.taxes.items()],
        "actions": [
            asdict(action) | {"ratio": action.ratio and f"{action.ratio.numerator}:{action.ratio.denominator}"}
            for action in case.actions
        ],
        "weights": [
            {"date": day, "index": "IDX", "id": id_, each.unit: size, "fixing_date": each.fixing_date}
            for day, each in case.compositions.items()
            for id_, size in each.sizes.items()
        ],
    }
