"""Rulebooks in which, together with the presets, every block occurs and every key has an effect."""

from typing import Any

from indexdesk.importing import rulebooks
from ledger.rulebook import Rulebook

BASICS = {"id": "IDX", "name": "An index", "currency": "EUR", "calendar": "weekdays", "start": "2024-01-08"}
QUARTERLY = {"method": "weekday", "nth": 3, "weekday": "friday", "months": [3, 6, 9, 12]}


def book(**rules: Any) -> Rulebook:
    return Rulebook.model_validate(BASICS | {"base_level": 1000} | rules)


def selecting(rest: dict[str, Any] | None = None, **composition: Any) -> Rulebook:
    return book(**{"schedule": {"rebalance": QUARTERLY}} | (rest or {}), composition={"method": "rules"} | composition)


def preset(name: str, **changes: Any) -> Rulebook:
    return rulebooks.rulebook(rulebooks.document({"extends": name, **changes}))


def _least_risk(method: str) -> dict[str, Any]:
    falling = {"at_least": -60, "at_most": -50, "falls": 7, "base_day": "2024-03-15", "base": 120}
    return {
        "method": method,
        "days": 250,
        "cap": 5,
        "bands": {"country": {"points": 5}, "region": {"percent": 10}},
        "sector_band": 10,
        "turnover": 30,
        "exposures": {"price": falling},
    }


def every_block() -> list[Rulebook]:
    schedule = {
        "rebalance": QUARTERLY,
        "selection": {"method": "day", "day": 1, "months": [3, 9]},
        "fixing": {"method": "offset", "days": -2},
        "also": {
            "monthly": {
                "review": "weights",
                "rebalance": {"method": "business-day", "nth": -2},
                "selection": {"method": "offset", "days": 0, "calendar": "XLON"},
                "fixing": {"method": "offset", "days": 0},
            }
        },
    }
    scores = {
        "typical": {"method": "average", "series": "market_cap", "months": 3},
        "streak": {"method": "rising-years", "name": "eps"},
        "whole": {"method": "sum", "of": "market_cap", "per": "company"},
        "tilted": "market_cap * (1 + member)",
        "own": {"method": "plugin", "name": "up-days", "settings": {"window": 60}},
    }
    screens = {
        "size": {"method": "threshold", "of": "market_cap", "min": 3, "max": 8, "member_min": 2, "member_max": 12},
        "large": {"method": "largest", "by": "whole", "count": 500},
        "home": {"method": "largest", "by": "whole", "regions": {"uk": {"exchanges": ["XLON"], "count": 100}}},
        "dropped": {"method": "none"},
    }
    limits = {
        "each": {"method": "cap", "cap": [33, 19], "trigger": [35, 20], "per": "company"},
        "large": {"method": "cap", "cap": 36, "above": 4.5},
        "five": {"method": "cap", "cap": 60, "largest": 5},
    }
    upkeep = {"follow_shares": True, "follow_universe": True, "recap": {"large": 40}}
    overlays = {
        "CASH": {"method": "money-market"},
        "TWICE": {"method": "leverage", "on": "GTR", "factor": 2, "fee": 0.5},
        "CALM": {"method": "volatility-control", "on": "GTR", "cap": 10, "windows": [20, 40], "decays": [0.94]},
        "POINTS": {"method": "decrement", "on": "GTR", "points": 50},
        "PERCENT": {"method": "decrement", "on": "GTR", "percent": 5, "days_a_year": 365},
    }
    notice = {"days": 5}
    return [
        *map(preset, rulebooks.presets()),
        selecting(
            {"schedule": schedule, "maintenance": upkeep, "checks": {"coverage_percent": 80, "move_percent": 7}},
            universe={"method": "index", "id": "BROAD", "without": ["LARGE"]},
            scores=scores,
            screens=screens,
            pick={"method": "top", "by": "tilted", "count": 30, "enter": 20, "leave": 40},
            limits=limits,
        ),
        selecting(
            universe={"method": "securities", "ids": ["A", "B"]},
            pick={"method": "coverage", "by": "market_cap", "of": "free_float_cap", "cover": 85, "stay": 90},
            weights={"method": "plugin", "name": "ours"},
        ),
        selecting(
            pick={"method": "top", "by": "price", "count": 2}, weights={"method": "by-rank", "weights": [60, 40]}
        ),
        selecting(weights=_least_risk("least-tracking-error")),
        selecting(weights=_least_risk("minimum-variance")),
        book(
            variants=["GTR", *overlays],
            overlays=overlays,
            money_market={"rate": "ESTR", "resets": "daily"},
            corrections={"data": {"min_bp": 1, "otherwise": "leave"}},
            governance={f"{kind}_notice": notice for kind in ("methodology", "component", "termination")},
        ),
    ]
