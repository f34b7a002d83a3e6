"""The arguments that several routes take, each declared once."""

from decimal import Decimal
from typing import Annotated, Literal, TypeAlias

from fastapi import Depends, Path, Query, Request
from fastapi.openapi.models import Example
from pydantic import StringConstraints

from sketch.errors import InputError
from sketch.names import NAME_PATTERN
from sketch.partitioned.selection import Selection
from sketch.scalars import MAX_CONFIDENCE, MIN_CONFIDENCE

from ..engine.registry import Registry
from .context import service_of

MAX_SOURCES = 1024

_MISSPELT = {
    "start": "from",
    "since": "from",
    "end": "to",
    "until": "to",
    "groups": "group",
    "window": "last",
}


def example(value: object) -> dict[str, Example]:
    """What the /docs page fills an argument in with."""
    return {"example": Example(value=value)}


def require_single(request: Request, *names: str) -> None:
    """FastAPI would take the last of several values, and the answer would seem to be about all."""
    for name in names:
        if len(set(request.query_params.getlist(name))) > 1:
            raise InputError(f"{name} is given twice, with different values; keep one")


def require_unselected(request: Request, action: str, *, but: tuple[str, ...] = ()) -> None:
    """A write that passed over these would reach more of a sketch than its sender meant, or another part."""
    for name in ("last", "from", "to", "minus", "time", "group"):
        if name in request.query_params and name not in but:
            raise InputError(f"{action}, so it takes no {name}; leave that out")


async def _registry(request: Request) -> Registry:
    return service_of(request).registry


async def _selection(
    request: Request,
    last: Annotated[
        str | None, Query(description="So much time, such as `5m`, up to the step that holds now.")
    ] = None,
    start: Annotated[
        str | None, Query(alias="from", description="The first instant: RFC 3339 or a Unix number.")
    ] = None,
    end: Annotated[str | None, Query(alias="to", description="The instant after the last.")] = None,
    group: Annotated[str | None, Query(description="One group, in place of all.")] = None,
    minus: Annotated[
        Literal["previous"] | None, Query(description="Less the equally long range before.")
    ] = None,
) -> Selection:
    require_single(request, "last", "from", "to", "group")
    wrong = next((name for name in _MISSPELT if name in request.query_params), None)
    if wrong and service_of(request).registry.is_partitioned(request.path_params.get("name", "")):
        remedy = f"write {_MISSPELT[wrong]}"
        raise InputError(f"there is no argument {wrong}, and it would select nothing; {remedy}")
    return Selection.checked(last, start, end, group, minus)


Selects: TypeAlias = Annotated[Selection, Depends(_selection)]
Sketches: TypeAlias = Annotated[Registry, Depends(_registry)]

NameText: TypeAlias = Annotated[str, StringConstraints(pattern=NAME_PATTERN)]
Name: TypeAlias = Annotated[str, Path(pattern=NAME_PATTERN, openapi_examples=example("traffic"))]
PartitionedName: TypeAlias = Annotated[str, Path(pattern=NAME_PATTERN, openapi_examples=example("hits"))]

Signed: TypeAlias = Annotated[
    bool, Query(description="Some counts may be negative: give bounds that hold regardless.")
]
Threshold: TypeAlias = Annotated[Decimal | None, Query(ge=0, description="Only keys that reach this count.")]
Confidence: TypeAlias = Annotated[
    float | None,
    Query(
        ge=MIN_CONFIDENCE,
        le=MAX_CONFIDENCE,
        description="Add an interval to each item that holds its true value with this probability.",
    ),
]
Estimator: TypeAlias = Annotated[
    str | None, Query(description="For `max` sketches: `mle` (the default), `median` or `moment`.")
]
Order: TypeAlias = Annotated[
    float | None, Query(allow_inf_nan=False, description="The order of the `moment` estimator.")
]
