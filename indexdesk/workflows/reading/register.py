"""The securities on record, with their attributes and the treatments that indices give their actions."""

from __future__ import annotations

from datetime import date

from indexdesk.workflows.reading.commits import NotFound
from indexdesk.workflows.reading.market_data import CorporateAction
from ledger.events.actions import Treatment, Treatments
from ledger.events.reference import Security
from ledger.events.selection_inputs import Attribute, Attributes
from projections.facts.known import Facts


class SecuritiesOverview:
    def __init__(self, known: Facts) -> None:
        self._known, self._register = known, known.securities

    def __contains__(self, id_: str) -> bool:
        return id_ in self._register

    def found(self, words: str, day: date) -> list[Security]:
        """Each security as it is on a day, if some version of it has all the words. One with that very id leads."""
        wanted = words.casefold().split()

        def has_them(version: Security) -> bool:
            said = " ".join(value for _, value in version if isinstance(value, str)).casefold()
            return all(word in said for word in wanted)

        ids = [id_ for id_ in self._register if not wanted or any(map(has_them, self._register.versions(id_)))]
        return [self.on(id_, day) for id_ in sorted(ids, key=lambda id_: [id_.casefold()] != wanted)]

    def on(self, id_: str, day: date) -> Security:
        return self._register.on(id_, day)

    def versions(self, id_: str) -> list[Security]:
        if id_ not in self._register:
            raise NotFound(f"There is no security {id_} in this ledger.")
        return self._register.versions(id_)

    def attributes(self, id_: str) -> list[Attribute]:
        own = (each for each in self._known.facts(Attributes, ids={id_}) if each.id == id_)
        return sorted(own, key=lambda each: (each.attribute, each.day))

    def treatments(self, action: CorporateAction) -> list[Treatment]:
        of_the_day = self._known.facts(Treatments, first=action.ex_date, last=action.ex_date)
        return [each for each in of_the_day if (each.id, each.type, each.ref) == (action.id, action.type, action.ref)]
