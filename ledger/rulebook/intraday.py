"""When an index publishes during the day."""

from __future__ import annotations

from datetime import time
from typing import Annotated

from pydantic import Field

from ledger.values import Frozen


class Hours(Frozen):
    opens: time
    closes: time
    timezone: str
    every_seconds: Annotated[int, Field(ge=1, le=3600)] = 15
