"""How a reply or a printed answer becomes JSON."""

from dataclasses import replace
from typing import Any

import msgspec

from sketch.results import HeavyHitters, Points, Recovery

# A Decimal is written digit for digit as a number. A float that JSON cannot hold is written as null.
_encode = msgspec.json.Encoder(decimal_format="number").encode
_LISTS = (Points, HeavyHitters, Recovery)
_ITEMS_AT_ONCE = 1000


def encode(content: object) -> bytes:
    if isinstance(content, _LISTS) and len(items := content.items) > _ITEMS_AT_ONCE:
        # The encoder holds the GIL, so a long list is written in pieces, between which others can run.
        runs = (items[start : start + _ITEMS_AT_ONCE] for start in range(0, len(items), _ITEMS_AT_ONCE))
        written: list[Any] = [msgspec.Raw(_encode(run)[1:-1]) for run in runs]
        content = replace(content, items=written)
    return _encode(content) + b"\n"  # So that curl leaves the prompt on a line of its own.
