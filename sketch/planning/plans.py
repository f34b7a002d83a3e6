"""What `plan` returns."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

from msgspec import Meta

from sketch.errors import LimitError, ParameterError
from sketch.kinds import describe
from sketch.parameters import MAX_MEASUREMENTS

DEFAULT_DELTA = 0.01


@dataclass(frozen=True, slots=True)
class Plan:
    """The parameters of a sketch that meets the needs.

    Attributes:
        parameters: The keywords for `sketch.create` or `Client.create`. Add a `seed` if you want one.
        bytes: The most memory that the sketch grows to.
        basis: Which bound was used, and what it promises, in words.
    """

    parameters: Annotated[dict[str, Any], Meta(description="Give them to `create` or `PUT` as they are.")]
    bytes: Annotated[int, Meta(description="The memory that sketch holds.")]
    basis: Annotated[str, Meta(description="Which bound was used, and what it promises.")]

    @classmethod
    def of(cls, given: dict[str, Any], basis: str) -> Self:
        """Internal. It fills in every default but the seed, which is the caller's to choose."""
        parameters, size = describe(given)
        full = parameters.as_dict()
        return cls(
            {name: full[name] for name in full if name != "seed" and full[name] is not None}, size, basis
        )


def within_limits(given: dict[str, Any], basis: str, remedy: str) -> Plan:
    """The plan for a size that a bound gave, or a `LimitError` with the remedy if no sketch is that large."""
    needed = f"these needs take {given['measurements']:,} measurements"
    if given["measurements"] > MAX_MEASUREMENTS:
        raise LimitError(f"{needed} and the limit is {MAX_MEASUREMENTS:,}; {remedy}")
    if size_of(given) is None:
        raise LimitError(f"{needed}, which is more memory than a sketch may hold; {remedy}")
    return Plan.of(given, basis)


def size_of(given: dict[str, Any]) -> int | None:
    """The bytes of a sketch whose parameters are each in range, or None if together they pass the limit."""
    try:
        return describe(given)[1]
    except ParameterError:
        return None
