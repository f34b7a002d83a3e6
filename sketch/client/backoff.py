"""Whether to try again, and after how long."""

import random
import time
from email.utils import parsedate_to_datetime

import httpx

_TRANSIENT_STATUSES = (408, 429, 502, 503, 504)
_FIRST_SECONDS = 0.25
_MAX_DOUBLINGS = 5
_MAX_RETRY_AFTER_SECONDS = 120

_jitter = random.SystemRandom()  # Leaves the caller's seeded generator alone.


def pause(attempt: int, response: httpx.Response | None) -> float | None:
    """The seconds to wait after this attempt, counting from 0, or None if there is no use in waiting."""
    if response is not None and response.status_code not in _TRANSIENT_STATUSES:
        return None
    asked = 0 if response is None else _retry_after(response.headers.get("Retry-After", ""))
    if asked > _MAX_RETRY_AFTER_SECONDS:
        return None
    return max(asked, _FIRST_SECONDS * 2.0 ** min(attempt, _MAX_DOUBLINGS) * _jitter.uniform(0.5, 1))


def _retry_after(header: str) -> float:
    try:
        return float(header) if header.isdigit() else parsedate_to_datetime(header).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0
