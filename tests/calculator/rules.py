"""A rulebook with the defaults of the docs, and the version of it that is in force on a day."""

from decimal import ROUND_HALF_UP, Context, Decimal

DEFAULTS = {
    "formula": "divisor",
    "notional": 1_000_000_000,
    "base_at": "close",
    "live": None,
    "variants": ["PR"],
    "reinvest": {"PR": "price", "NTR": "net", "GTR": "gross"},
    "overlays": {},
    "rounding": {"level": 2},
    "composition": {"rebalance_days": 1},
    "actions": {
        "leavers": "pro-rata",
        "minimum_members": 0,
        "notice_days": 0,
        "stock_merger": "keep-level",
        "spin_off_on_rebalance": "enter",
    },
    "disruption": {"method": "carry"},
    "money_market": {
        "spread": 0,
        "resets": ["01-02", "04-02", "07-02", "10-02"],
        "fixing_days": 2,
        "fixing_calendar": None,
        "stale_days": 0,
        "days_a_year": 360,
    },
}


def merged(old, new):
    """Tables merge key by key, but one that names another `method` replaces the old one."""
    if new == {"method": "none"}:
        return None
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    if "method" in old and new.get("method", old["method"]) != old["method"]:
        return new
    return old | {key: merged(old.get(key), value) for key, value in new.items()}


class Rules:
    def __init__(self, rulebook, amendments=()):
        if "extends" in rulebook:
            raise NotImplementedError("The calculator knows no presets. Write the rules out.")
        self.first = latest = merged(DEFAULTS, rulebook)
        self.amended = []
        # An erratum may reach back behind amendments that were approved before it.
        for motion in sorted(amendments, key=lambda each: each.effective):
            latest = merged(latest, motion.changes)
            self.amended.append((motion.effective, latest))

    def on(self, day):
        return next((rules for effective, rules in reversed(self.amended) if effective <= day), self.first)

    @property
    def ever_maintain(self):
        """The keys of `[maintenance]` that any version sets."""
        versions = self.first, *(each for _, each in self.amended)
        return {key for rules in versions for key in rules.get("maintenance") or ()}

    def rounded(self, what, figure, day):
        places = self.on(day)["rounding"].get(what)
        if places is None:
            return figure
        # Fifty digits of 1/6, times 3, fall just short of the tie that they stand for.
        return Context(prec=45).plus(figure).quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)
