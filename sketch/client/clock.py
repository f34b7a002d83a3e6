"""The service's time, as far as its replies tell it, so that this machine's clock may be wrong."""

import time
from email.utils import parsedate_to_datetime
from functools import partial

from sketch.durations import MICROSECONDS

_DATE_LAG_SECONDS = 2  # A Date header has whole seconds, and a server renews it about once a second.

# Linux's monotonic clock stands still while the machine sleeps.
steady = (
    partial(time.clock_gettime, time.CLOCK_BOOTTIME) if hasattr(time, "CLOCK_BOOTTIME") else time.monotonic
)


class ServiceClock:
    """It agrees with this machine's clock until a reply shows that to be wrong."""

    def __init__(self) -> None:
        self._offset = time.time() - steady()

    def now(self) -> int:
        """In microseconds since the epoch."""
        return int((steady() + self._offset) * MICROSECONDS)

    def correct(self, date: str, asked: float) -> None:
        """Check the clock against the `Date` of a reply to a request sent at the `steady` time `asked`."""
        try:
            told = parsedate_to_datetime(date).timestamp()
        except (ValueError, OverflowError):
            return
        least, most = told - steady(), told + _DATE_LAG_SECONDS - asked
        # If neither fits, take the earliest that does, as a query misses a row from the future.
        offsets = (self._offset, time.time() - steady())
        self._offset = next((offset for offset in offsets if least <= offset <= most), least)
