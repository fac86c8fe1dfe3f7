"""Other versions of the calendar library."""

from contextlib import contextmanager
from unittest import mock

from indexdesk.workflows.definitions import calendars

INSTALLED = calendars.library()


@contextmanager
def library(version="1.0", lacks=(), closed=(), **more):
    """Another version, which `lacks` some holidays and has other days `closed`."""
    real, name = calendars.from_library, f"exchange_calendars {version}"

    def other(code, first, last):
        with mock.patch.object(calendars, "library", return_value=INSTALLED):
            span = real(code, first, last)
        days = {*span.closed_weekdays, *(day for day in closed if first <= day <= last)} - {*lacks}
        return span.model_copy(update={"closed_weekdays": tuple(sorted(days)), "origin": name, **more})

    with mock.patch.multiple(calendars, from_library=other, library=lambda: name):
        yield
