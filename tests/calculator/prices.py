"""The price of each security: its last close, adjusted for every action since, or one that the committee set."""

from contextlib import suppress
from datetime import date, timedelta

from tests.calculator.actions import EXITS, Adjustment, going_ex
from tests.calculator.disruptions import declared, price_in_force
from tests.calculator.facts import Beyond, Refused
from tests.calculator.market import Price


class Prices:
    def __init__(self, market):
        self.market, self.facts = market, market.facts

    def catch_up(self, day):
        """Goes through all that is known, from the first close up to that of `day`."""
        self.last = {}
        self.traded = {}  # the day of each last close
        self.with_child = set()  # parents whose last price still has a spun-off company in it
        self.decided = {}  # by motion: its price, adjusted for the actions since it took effect
        self.effects = {}  # by action: what it did to the market's price
        self.referenced = set()  # those that have had a reference price
        self.not_quoted = set()  # those whose last price is the committee's
        previous = self.market.calendar.shifted(min([day, *self.facts.closes]), -1)
        for each in self.market.calendar.between(previous + timedelta(1), day):
            before = dict(self.last)
            self.last = self.adjusted(before, going_ex(self.facts.actions, previous, each), previous)
            self.take_references(previous, each)
            self.close(before, previous, each)
            previous = each

    def adjustment(self, prices, previous):
        return Adjustment(self.market, prices, previous, self.is_recent, self.with_child, self.effects)

    def adjusted(self, prices, actions, previous):
        adjustment = self.adjustment(dict(prices), previous)
        for action in actions:
            # An impossible action stops only an index that needs the price.
            with suppress(Refused):
                adjustment.apply(action)
        return adjustment.prices

    def take_references(self, previous, day, frozen=()):
        """After the day's actions. A reference is carried until the next close."""
        for id_, price in self.market.references(previous, day).items():
            if id_ in frozen or id_ in self.set_by_committee(day):
                continue
            quoted = [on for on, rows in self.facts.closes.items() if on < day and id_ in {row.id for row in rows}]
            if id_ in self.not_quoted or self.traded.get(id_) != max(quoted, default=None):
                raise Beyond("a reference where the index had another price than the exchange")
            self.last[id_] = price
            self.referenced.add(id_)

    def close(self, before, previous, day):
        """Takes the closes up to `day`. `before` are the prices that the open started from."""

        def brought_forward(id_, price, since):
            actions = [each for each in going_ex(self.facts.actions, since, day) if each.id == id_]
            return self.adjusted(before | {id_: price}, actions, previous).get(id_) if actions else price

        for motion in self.facts.motions["set-price"]:
            if self.decided.get(motion):
                self.decided[motion] = brought_forward(motion.id, self.decided[motion], previous)
            elif previous < motion.effective <= day:
                self.decided[motion] = brought_forward(motion.id, self.stated(motion), motion.effective)
        # A market may be open while the index is shut, and such a close may precede an ex-date.
        for quoted_on in (previous + timedelta(gap + 1) for gap in range((day - previous).days)):
            for id_, price in self.closes(quoted_on).items():
                self.with_child.discard(id_)
                self.not_quoted.discard(id_)
                self.last[id_], self.traded[id_] = brought_forward(id_, price, quoted_on), quoted_on
            # The committee's price for a day on which the index is shut is such a close too.
            for motion in self.facts.motions["set-price"]:
                if (
                    motion.purpose != "volatility"
                    and previous < motion.effective <= quoted_on == (motion.until or motion.effective) < day
                ):
                    self.last[motion.id], self.traded[motion.id] = self.decided[motion], motion.effective
                    self.not_quoted.add(motion.id)
        for id_, motion in self.set_by_committee(day).items():
            self.last[id_], self.traded[id_] = self.decided.get(motion), day
            self.not_quoted.add(id_)
            self.with_child.discard(id_)
        self.last = {id_: price for id_, price in self.last.items() if price}

    def closes(self, day):
        """Under `carry`, closes that are quoted during a disruption are ignored."""
        rules, today = self.market.rules, self.market.today
        carries = rules.on(today)["disruption"]["method"] == "carry"
        return {
            row.id: Price(rules.rounded("price", row.close, today), self.market.currency(row.id, day))
            for row in self.facts.closes.get(day, ())
            if not (carries and declared(self.market, row.id, day))
        }

    def stated(self, motion):
        return Price(motion.price, self.market.currency(motion.id, motion.effective))

    def set_by_committee(self, day):
        """The motion that prices each security: the one that took effect last, and then the later motion."""
        motions = sorted(self.facts.motions["set-price"], key=lambda motion: motion.effective)
        return {
            motion.id: motion
            for motion in motions
            if motion.purpose != "volatility" and price_in_force(self.market, motion, day)
        }

    def is_recent(self, id_, ex_date):
        """Whether a company that is handed out has a close that comes before a stated price."""
        if id_ not in self.traded:
            return False
        return (ex_date - self.traded[id_]).days <= 14 or bool(declared(self.market, id_, ex_date))

    def standing_exit(self, id_, day):
        """The ex-date of a security's exit, unless it has none or its closes have since ended it."""
        traded = sorted(on for on, rows in self.facts.closes.items() if on <= day and id_ in {row.id for row in rows})

        def has_ended(action):
            gaps = (on - max(action.ex_date, earlier) for earlier, on in zip([date.min, *traded], traded, strict=False))
            is_relisted = action.type == "delisting" and any(gap.days > 30 for gap in gaps)
            return is_relisted or any((on - action.ex_date).days > 365 for on in traded)

        exits = [each for each in self.facts.actions if each.id == id_ and each.type in EXITS and each.ex_date <= day]
        return max((each.ex_date for each in exits if not has_ended(each)), default=None)

    def check_can_be_traded(self, id_):
        if id_ in self.with_child:
            raise Refused(f"the price of {id_} still holds a company that it has spun off")

    def check_can_be_bought(self, id_, priced_on, through):
        """A security that has left by `through` needs a later close, on the day whose prices it is bought at."""
        left_on = self.standing_exit(id_, through)
        if left_on and not left_on < priced_on == self.traded.get(id_):
            raise Refused(f"{id_} has left the market")
