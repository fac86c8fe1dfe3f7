from decimal import Decimal

import pytest

from indexdesk import BadInput
from indexdesk.importing import importer
from indexdesk.importing.formats.tables import Upload
from ledger.events.blocks import Block
from ledger.events.facts import Batch
from ledger.events.reference import Securities, Security
from ledger.record import Record

CURRENCIES = {"ALFA": "USD", "BETA": "EUR", "GAMA": "GBX", "NA": "USD", "LOW": "USD", "7203": "JPY"}


class Found(dict):
    """Daily numbers by (topic, day, id), with the facts and the result of the import beside them."""

    def __init__(self, draft):
        self.result, self.facts = draft.result, []
        self.notes = "\n".join(draft.result.notes)
        for event in draft.events:
            if isinstance(event, Block):
                for day, row in zip(event.days, event.values.tolist(), strict=True):
                    self |= {(event.TOPIC, str(day), i): v for i, v in zip(event.ids, row, strict=True) if v == v}
            elif isinstance(event, Batch):
                self.facts += event.facts

    def of(self, id_, topic="prices"):
        return {day: value for (kind, day, other), value in self.items() if (kind, other) == (topic, id_)}

    def actions(self):
        return {(str(each.ex_date), each.type): each.amount or each.ratio for each in self.facts}

    def amounts(self):
        return [each.amount for each in self.facts if isinstance(each.amount, Decimal)]


@pytest.fixture(scope="session")
def take():
    """What an import would record in a ledger that holds only securities. Text and bytes stand for a file."""

    def found(kind, *sources, ids=CURRENCIES, **options):
        record = Record().plus([Securities(facts=tuple(Security(id=i, currency=c) for i, c in ids.items()))])
        sources = [each.encode() if isinstance(each, str) else each for each in sources]
        sources = [Upload("file.csv", each) if isinstance(each, bytes) else each for each in sources]
        return Found(importer.prepare(kind, sources, "add", options)(record))

    return found


@pytest.fixture(scope="session")
def refusal(take):
    def message(*arguments, **options):
        with pytest.raises(BadInput) as refused:
            take(*arguments, **options)
        return str(refused.value)

    return message
