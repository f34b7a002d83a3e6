"""Replies as the library's result types. Fields that this release does not know are passed over."""

import json
import math
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from functools import cache, partial
from typing import Any, TypeAlias, TypeVar, get_args, get_origin, get_type_hints

from sketch.client.windowed import IN_JSON, WINDOWED, Merged
from sketch.kinds import KINDS
from sketch.results import Description as Description  # Release 0.1 pickled it under this module's name.
from sketch.results import Item, LikelyItem, PartitionedReceipt, Receipt
from sketch.scalars import MAX_DECIMALS

Document: TypeAlias = dict[str, Any]
_Result = TypeVar("_Result")


def parse(content: bytes) -> Any:
    """No number passes through a float, so counts keep every digit."""
    return json.loads(content, parse_float=Decimal)


def read(shape: type[_Result], reply: Document, floats: bool = False) -> _Result:
    """With `floats`, the values are those of a sketch that holds no exact counts."""
    if shape is Item and "likely_lower" in reply:
        shape = LikelyItem  # type: ignore[assignment]
    fields = _readers(shape, floats)  # type: ignore[arg-type]
    return shape(**{name: reader(reply[spelling]) for name, spelling, reader in fields if spelling in reply})


def read_answer(shape: type[_Result], reply: Document, floats: bool = False) -> _Result:
    """An answer about a window also has the span that it covers."""
    return read(WINDOWED[shape] if "from" in reply else shape, reply, floats)


def read_receipt(sent: list[str], reply: Document) -> tuple[Receipt, list[str]]:
    """The receipt, and those of the columns `sent` that the service passed over."""
    unread = [role for role in sent if role not in reply.get("detected", sent)]  # A skipped write has none.
    return read(PartitionedReceipt if "late" in reply else Receipt, reply), unread


def read_merged(reply: Document) -> Description:
    return read(Merged if "late" in reply else Description, reply)


def read_parts(shape: type[_Result], field: str, reply: Document) -> _Result:
    """`field` lists steps or groups, whose totals tell the sketch's kind."""
    return read_answer(shape, reply, any(part["total"] is None for part in reply[field]))


def read_items(shape: type[_Result], kind_of: Callable[[], str], reply: Document) -> _Result:
    """`kind_of` asks the service for the sketch's kind, which costs a request."""
    floats = reply["total"] is None if "total" in reply else _holds_floats(reply, kind_of)
    return read_answer(shape, reply, floats)


@cache
def _readers(shape: type, floats: bool) -> list[tuple[str, str, Callable[[Any], Any]]]:
    hints = get_type_hints(shape).items()
    return [(name, IN_JSON.get(name, name), _reader(hint, floats)) for name, hint in hints]


def _reader(hint: Any, floats: bool) -> Callable[[Any], Any]:
    if get_origin(hint) is list:
        element = partial(read, get_args(hint)[0], floats=floats)
        return lambda elements: [*map(element, elements)]
    if get_origin(hint) is dict:
        return _parameters
    if datetime in (hint, *get_args(hint)):
        return lambda text: None if text is None else datetime.fromisoformat(text)
    if hint is float:  # Only a logarithm of 0 can be null here.
        return lambda number: -math.inf if number is None else float(number)
    if float in get_args(hint) and (floats or Decimal not in get_args(hint)):
        return lambda number: None if number is None else float(number)
    return lambda same: same


def _parameters(given: Document) -> Document:
    numbers = {name: float(it) if isinstance(it, Decimal) else it for name, it in given.items()}
    return numbers | {"seed": int(given["seed"])} if "seed" in given else numbers


def _holds_floats(reply: Document, kind_of: Callable[[], str]) -> bool:
    """Whether a reply's numbers are a `max` sketch's floats, and not exact counts.

    Only a count is written 5, and only a float 5.0 or 0.1234567. If all are like 0.5, the service is asked.
    """
    numbers = [
        it[name] for it in reply["items"] for name in ("estimate", "lower", "upper") if it[name] is not None
    ]
    for number in numbers:
        if isinstance(number, int):
            return False
        _, digits, exponent = number.as_tuple()
        if digits[-1] == 0 or not -MAX_DECIMALS <= exponent < 0:
            return True
    return bool(numbers) and not KINDS[kind_of()].additive
