"""Indices whose levels serve another index as prices."""

from __future__ import annotations

from datetime import date

from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.facts.publications import last_published


def first_unpublished(index: Index, through: date) -> date | None:
    """The first calculation day, up to `through`, that an index has yet to publish."""
    last = last_published(index.known.record, index.id) or date.min
    return next(iter(index.days(last + DAY, through)), None)
