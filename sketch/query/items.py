"""Making the items of an answer from columns."""

from collections import deque
from collections.abc import Sequence
from dataclasses import fields
from itertools import repeat
from typing import Any

from sketch.results import Item, LikelyItem

_SETTERS = [getattr(LikelyItem, field.name).__set__ for field in fields(LikelyItem)]
_KINDS = {len(fields(kind)): kind for kind in (Item, LikelyItem)}


def items_of(*columns: Sequence[Any]) -> list[Item]:
    """Make items from a column for each field of `Item` or `LikelyItem`.

    Filling the slots directly takes a third of the time of a frozen dataclass's `__init__`.
    """
    items: list[Item] = list(map(object.__new__, repeat(_KINDS[len(columns)], len(columns[0]))))
    for setter, column in zip(_SETTERS, columns, strict=False):
        deque(map(setter, items, column), maxlen=0)
    return items
