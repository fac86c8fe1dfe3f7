"""When things reach the desk. Turn k is the time before close k: what is due in one turn is late in the next."""

from itertools import count

from tests.simulator.market import day


class Timeline:
    def __init__(self, market, closes):
        self.market, self.chance = market, market.chance
        # One close falls next to the hot day, so that its snapshot lies among the unusual things.
        ends = {market.hot_day + self.chance.choice([-1, -1, 0]), market.length}
        self.ends = sorted(ends | set(self.chance.sample(range(market.length), closes - 2)))
        self.turns = [[] for _ in self.ends]
        # Closes that the nightly file leaves out, because a mishap delivers them.
        self.withheld = set()
        # Of each misdated fact that is mended late: how many days old its later date is when that is decided.
        self.ages = []
        self._names = count(1)

    def __len__(self):
        return sum(map(len, self.turns))

    def due(self, nth):
        """The turn whose close publishes a day."""
        return next((turn for turn, end in enumerate(self.ends) if end >= nth), len(self.ends) - 1)

    def days(self, turn):
        return range(self.ends[turn - 1] + 1 if turn else 0, self.ends[turn] + 1)

    def today(self, turn):
        return day(self.days(turn)[0])

    def around(self, nth, times, offsets=(-2, -1, 0, 0, 1, 1, 2)):
        """So many turns, in order, about the one in which a day is due."""
        last = len(self.ends) - 1
        return sorted(min(max(self.due(nth) + self.chance.choice(offsets), 0), last) for _ in range(times))

    def name(self, what):
        return f"{what}_{next(self._names)}"

    def add(self, turns, steps):
        """The steps keep their order, and other mishaps' steps fall between them."""
        places = sorted(self.chance.random() for _ in steps)
        for turn, place, each in zip(turns, places, steps, strict=True):
            self.turns[turn].append((place, each))

    def steps(self, turn):
        return [each for _, each in sorted(self.turns[turn], key=lambda placed: placed[0])]
