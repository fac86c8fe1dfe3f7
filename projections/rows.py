"""Results as tables."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeVar

from projections.display import brief

if TYPE_CHECKING:
    from pandas import DataFrame

Row = TypeVar("Row", bound=tuple[Any, ...], covariant=True)


@brief
class Rows(tuple[Row, ...]):
    """A tuple of named tuples that knows its columns even when it is empty."""

    kind: type[Any]

    def __new__(cls, kind: type[Row], rows: Iterable[Row] = ()) -> Rows[Row]:
        self = super().__new__(cls, rows)
        self.kind = kind
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.kind, tuple(self))

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(name.rstrip("_") for name in self.kind._fields)

    def to_pandas(self) -> DataFrame:
        """Decimals become floats, and days become timestamps."""
        import pandas

        frame = pandas.DataFrame(list(self), columns=list(self.columns))
        for name in self.columns:
            first = next((value for value in frame[name] if value is not None), None)
            if isinstance(first, Decimal):
                frame[name] = frame[name].astype(float)
            elif isinstance(first, date):
                frame[name] = pandas.to_datetime(frame[name])
        return frame
