"""What calls return. These are also the HTTP replies, their OpenAPI schemas and the client's results."""

import math
import sys
from dataclasses import dataclass, field, fields
from datetime import datetime
from decimal import Decimal
from itertools import accumulate, zip_longest
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeAlias

from msgspec import Meta, Struct

from sketch.kinds import KINDS, KINDS_IN_WORDS
from sketch.scalars import Key, Number

if TYPE_CHECKING:
    from sketch.base import Sketch
    from sketch.partitioned.sketch import PartitionedSketch

    Kind: TypeAlias = str
else:
    Kind = Annotated[Literal[*KINDS], Meta(description=KINDS_IN_WORDS)]

CONFIDENCE = 0.95

_LOG_RANGE = (math.log(sys.float_info.min), math.log(sys.float_info.max))
_UNCOUNTED = -1
_ROUNDING = 1e-12  # More than summing powers and taking their logarithm can lose.

_Bound: TypeAlias = Annotated[Number | None, Meta(description="Null if it is not known.")]
_Likely: TypeAlias = Annotated[
    Number | None,
    Meta(description="Only with `confidence`. It is likely, not certain. Null if it is not known."),
]
_Total: TypeAlias = Annotated[Number | None, Meta(description="The exact sum of all counts. Null for `max`.")]
_Magnitude: TypeAlias = Annotated[float | None, Meta(description="Null if float64 cannot hold it.")]
_Signed: TypeAlias = Annotated[bool, Meta(description="The bounds hold even if some counts are negative.")]
_Logarithm: TypeAlias = Annotated[
    float,
    Meta(
        description="The natural logarithm of the estimate. For 0 it is −∞, which JSON writes as null.",
        extra_json_schema={"nullable": True},
    ),
]


@dataclass(frozen=True, slots=True)
class Receipt:
    """How many updates were applied.

    Attributes:
        accepted: The number of updates that were applied.
        rounded: How many of their values were rounded to six decimals.
    """

    accepted: Annotated[int, Meta(description="How many updates were applied.")]
    rounded: Annotated[int, Meta(description="How many values were rounded to six decimals.")]


@dataclass(frozen=True, slots=True)
class PartitionedReceipt(Receipt):
    """How many updates were applied, and how many were too old for the window.

    Attributes:
        late: How many updates were too old to be kept. `accepted` does not count them.
    """

    late: Annotated[int, Meta(description="How many were too old to be kept. `accepted` leaves them out.")]


@dataclass(frozen=True, slots=True)
class Item:
    """A key's estimate, and bounds on its true value. Counts keep every digit, also past 2^53.

    Attributes:
        key: The key as text, or as an integer if the sketch has a `domain`.
        estimate: The best guess, which lies between the bounds.
        lower: The true value is at least this. In a signed answer it is None if no bound is known.
        upper: The true value is at most this. It can be None in the same way.
        exact: Whether `estimate` is certain to be the true value.
    """

    key: Annotated[Key, Meta(description="Text, or an integer if the sketch has a `domain`.")]
    estimate: Number
    lower: _Bound
    upper: _Bound
    exact: bool

    @property
    def likely_lower(self) -> Number | None:
        """None, as no `confidence` was given. See `LikelyItem`."""

    @property
    def likely_upper(self) -> Number | None:
        """None, as no `confidence` was given."""


@dataclass(frozen=True, slots=True)
class LikelyItem(Item):
    """An item with a likely interval, which holds the true value with the `confidence` that was given.

    Attributes:
        likely_lower: The start of the interval, from `lower` to `estimate`. It is None if it is not known.
        likely_upper: Its end, from `estimate` to `upper`. It is None if it is not known.
    """

    likely_lower: _Likely = field()  # Without `field`, the property would be taken for a default.
    likely_upper: _Likely = field()


@dataclass(frozen=True, slots=True)
class Points:
    """The keys that were looked up.

    Attributes:
        items: An `Item` for each key, in the order asked.
        signed: Whether the bounds hold even if some counts are negative.
    """

    items: list[Item]
    signed: _Signed


@dataclass(frozen=True, slots=True)
class HeavyHitters:
    """The largest keys, and what the bounds prove about them.

    Attributes:
        items: An `Item` for each listed key, largest estimate first.
        total: The exact sum of all counts, or None for a `max` sketch.
        unlisted_upper: No key that is left out is larger than this. In a signed answer it bounds the
            magnitude, and is None if no bound is known.
        guaranteed: Whether the bounds prove that no unlisted key is larger than a listed one or, with a
            `threshold`, that none reaches it.
        signed: Whether the bounds hold even if some counts are negative. Keys then rank by magnitude.
        guaranteed_top: How many of the leading items the bounds prove to be the largest keys.
    """

    items: list[Item]
    total: _Total
    unlisted_upper: Annotated[Number | None, Meta(description="No key that is left out exceeds it.")]
    guaranteed: Annotated[bool, Meta(description="The bounds prove that no key is missing from the list.")]
    signed: _Signed
    guaranteed_top: Annotated[
        int, Meta(description="How many of the leading items the bounds prove to be the largest keys.")
    ] = field(default_factory=lambda: _UNCOUNTED, kw_only=True)

    def __post_init__(self) -> None:
        if self.guaranteed_top == _UNCOUNTED:
            object.__setattr__(self, "guaranteed_top", _proved_largest(self.items, self.unlisted_upper))

    def __setstate__(self, state: list[Any]) -> None:
        """Release 0.1 pickled no `guaranteed_top`."""
        for name, value in zip_longest((it.name for it in fields(self)), state, fillvalue=_UNCOUNTED):
            object.__setattr__(self, str(name), value)
        self.__post_init__()


@dataclass(frozen=True, slots=True)
class Recovery:
    """The keys that were found.

    Attributes:
        items: An `Item` for each key, largest first.
        complete: Whether the items are all that the sketch holds. They are then exact.
        method: What found them, which is "table", "directory", "scan" or "peel".
        signed: Whether the bounds hold even if some counts are negative.
    """

    items: list[Item]
    complete: Annotated[bool, Meta(description="The items, subtracted from the sketch, leave exactly zero.")]
    method: Annotated[str, Meta(description="What found them: `table`, `directory`, `scan` or `peel`.")]
    signed: _Signed


@dataclass(frozen=True, slots=True)
class Norm:
    """An estimate of the ℓα norm (Σ x^α)^(1/α) of the keys' values x.

    Attributes:
        alpha: The sketch's α.
        estimate: The norm. Like `lower`, `upper` and `power_sum`, it is None if float64 cannot hold it.
        lower: The start of an interval that is likely to hold the true norm.
        upper: The end of that interval.
        confidence: The share of seeds for which the interval holds the truth, which is 0.95.
        power_sum: The estimate of Σ x^α.
        estimator: The name of the method that was used.
        log_estimate: The natural logarithm of the estimate, which is always given. For 0 it is −∞.
    """

    alpha: float
    estimate: _Magnitude
    lower: _Magnitude
    upper: _Magnitude
    confidence: float
    power_sum: _Magnitude
    estimator: str
    log_estimate: _Logarithm

    @classmethod
    def from_logs(cls, alpha: float, estimator: str, estimate: float, lower: float, upper: float) -> Self:
        """Internal. It takes the natural logarithms of the estimate of Σ x^α and of its interval's ends."""
        return cls(
            alpha=alpha,
            estimate=exp_or_none(estimate / alpha),
            lower=exp_or_none((lower - _ROUNDING) / alpha),
            upper=exp_or_none((upper + _ROUNDING) / alpha),
            confidence=CONFIDENCE,
            power_sum=exp_or_none(estimate),
            estimator=estimator,
            log_estimate=float(estimate / alpha),
        )


@dataclass(frozen=True, slots=True)
class Distance:
    """An estimate of Σ |f^α − g^α| over the keys of two `max` sketches.

    Attributes:
        estimate: The distance. Like `lower` and `upper`, it is None if float64 cannot hold it.
        lower: The start of an interval that is likely to hold the true distance.
        upper: The end of that interval. It is above 0 even for equal sketches, unless they are empty.
        confidence: The share of seeds for which the interval is meant to hold the truth, which is 0.95.
        log_estimate: The natural logarithm of the estimate, which is always given. For 0 it is −∞.
    """

    estimate: _Magnitude
    lower: _Magnitude
    upper: _Magnitude
    confidence: float
    log_estimate: _Logarithm


class Span(Struct, frozen=True, rename={"start": "from", "end": "to"}):
    """A range of time, which includes its start and excludes its end.

    Attributes:
        start: Its first instant, as a `datetime` in UTC.
        end: The instant just after it.
    """

    start: datetime
    end: datetime


class Step(Span, frozen=True):
    """One step of a window.

    Attributes:
        total: The exact sum of its counts, or None for a `max` sketch.
        updates: How many updates it has taken.
        items: An `Item` for each key, in the order asked.
    """

    total: _Total
    updates: int
    items: list[Item]


class Timeline(Struct, frozen=True):
    """A window, step by step.

    Attributes:
        steps: Each `Step`, oldest first.
        signed: Whether the bounds hold even if some counts are negative.
    """

    steps: list[Step]
    signed: _Signed


class Group(Struct, frozen=True):
    """One group, with its largest keys if they were asked for.

    Attributes:
        group: Its name.
        total: The exact sum of its counts, or None for a `max` sketch.
        items: An `Item` for each of its largest keys. It is empty if no `k` was given.
        guaranteed: As in `HeavyHitters`, or None if no `k` was given.
    """

    group: str
    total: _Total
    items: list[Item]
    guaranteed: Annotated[
        bool | None, Meta(description="The bounds prove that no key is missing. Null if none were asked for.")
    ] = None


class Groups(Struct, frozen=True):
    """A page of groups.

    Attributes:
        items: Each `Group`, in order of name.
        next: What to pass as `after` for the next page, or None on the last page.
        signed: Whether the bounds hold even if some counts are negative.
    """

    items: list[Group]
    next: Annotated[str | None, Meta(description="Send it as `after` for the next page. Null on the last.")]
    signed: _Signed


@dataclass(frozen=True, slots=True)
class Description:
    """A service's sketch as it stands.

    Attributes:
        name: Its name in the service.
        kind: "cc" or "max".
        parameters: As `Sketch.parameters`.
        bytes: As `Sketch.nbytes`.
        updates: As `Sketch.updates`.
        total: The exact sum of all counts, or None for a `max` sketch.
        digest: As `Sketch.digest`.
    """

    name: str
    kind: Kind
    parameters: Annotated[
        dict[str, Any], Meta(description="They build an empty sketch like it. In JSON the seed is text.")
    ]
    bytes: Annotated[int, Meta(description="The most memory that it can hold, which never changes.")]
    updates: Annotated[int, Meta(description="How many went in, counting those of sketches merged in.")]
    total: _Total
    digest: Annotated[str, Meta(description="Equal for equal vectors, whatever the order or the sharding.")]

    @classmethod
    def _of(cls, name: str, sketch: "Sketch[Any] | PartitionedSketch") -> Self:
        total = getattr(sketch, "total", None)
        return cls(name, sketch.kind, sketch.parameters, sketch.nbytes, sketch.updates, total, sketch.digest)


def _proved_largest(items: list[Item], unlisted_upper: Number | None) -> int:
    """The largest n such that no other key can pass any of the first n in magnitude."""
    if (rival := unlisted_upper) is None:
        return 0
    if (
        items
        and all(item.exact for item in items)
        and max(items[-1].estimate, _minus(items[-1].estimate)) >= rival
    ):
        return len(items)  # The usual case, and quicker.
    least = (max(item.lower or 0, _minus(item.upper or 0), 0) for item in items)
    for count, weakest in reversed([*enumerate(accumulate(least, min), 1)]):
        if weakest >= rival:
            return count
        if (item := items[count - 1]).lower is None or item.upper is None:
            break
        rival = max(rival, item.upper, _minus(item.lower))
    return 0


def _minus(number: Number) -> Number:
    """A Decimal's own minus rounds to the caller's precision."""
    return number.copy_negate() if isinstance(number, Decimal) else -number


def exp_or_none(logarithm: float) -> float | None:
    """e^logarithm, or None if float64 cannot hold it."""
    return (
        math.exp(logarithm) if logarithm == -math.inf or _LOG_RANGE[0] < logarithm < _LOG_RANGE[1] else None
    )
