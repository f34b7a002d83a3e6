"""The options that several commands take, each declared once."""

import inspect
import os
from collections.abc import Callable, Collection
from decimal import Decimal, InvalidOperation
from enum import StrEnum
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer
from typer import Argument, Option

from sketch.errors import InputError
from sketch.formats.options import OPTIONS, Options
from sketch.kinds import DEFAULT_KIND, KINDS, KINDS_IN_WORDS
from sketch.scalars import MAX_CONFIDENCE, MIN_CONFIDENCE

if TYPE_CHECKING:
    from sketch.client import Client

KindName = StrEnum("KindName", list(KINDS))  # type: ignore[misc]
ClockName = StrEnum("ClockName", ["wall", "event"])
PREVIOUS = "previous"

_Command: TypeAlias = Callable[..., None]


def number(text: str) -> Decimal:
    try:
        if (value := Decimal(text)).is_finite():
            return value
    except InvalidOperation:
        pass
    raise typer.BadParameter(f"{text!r} is not a number")


def whole(text: str) -> int:
    """An integer, which may be written as 1e6."""
    if abs(value := number(text)) > 2**64 or value != int(value):
        raise typer.BadParameter(f"{text!r} is not a whole number of up to 64 bits")
    return int(value)


def size(text: str) -> int:
    from pydantic import ByteSize, TypeAdapter, ValidationError

    try:
        return TypeAdapter(ByteSize).validate_python(text)
    except ValidationError:
        raise typer.BadParameter(f"{text!r} is not a size such as 10MB") from None


def connect(url: str | None) -> "Client":
    """Tokens come from the environment, as the process list would show an option to everyone."""
    from sketch.client import Client

    url = url or os.environ.get("SKETCH_URL") or "http://127.0.0.1:8000"
    for name in ("SKETCH_TOKEN", "SKETCH_READ_TOKEN"):
        if token := os.environ.get(name):
            return Client(url, token=token)
        if file := os.environ.get(f"{name}_FILE"):
            return Client(url, token=Path(file).read_text("utf-8-sig", "replace").strip())
    return Client(url)


def given(**options: Any) -> dict[str, Any]:
    return {
        name: str(it) if isinstance(it, StrEnum) else it for name, it in options.items() if it is not None
    }


def reading(names: Collection[str] = OPTIONS) -> Callable[[_Command], _Command]:
    """Give a command a flag for each of these reading options. It receives them together as `options`."""
    return partial(_with_flags, names)


def _with_flags(names: Collection[str], command: _Command) -> _Command:
    @wraps(command)
    def run(**arguments: Any) -> None:
        texts = {name: arguments.pop(name) or [] for name in names}
        pairs = ((name, text) for name, each in texts.items() for text in ([""] if each is True else each))
        try:
            options = Options.parse(pairs, as_flags=True)
        except InputError as error:
            raise typer.BadParameter(str(error)) from None
        command(**arguments, options=options)

    flags = []
    for name in names:
        option = OPTIONS[name]
        metavar = option.metavar or "|".join(option.choices) or None
        flag = Option(Options(as_flags=True).spell(name), help=option.help, metavar=metavar)
        hint = Annotated[list[str] | None if metavar else bool, flag]  # type: ignore[valid-type]
        flags.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint))
    own = [it for it in inspect.signature(command).parameters.values() if it.name != "options"]
    run.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    run.__annotations__ = {it.name: it.annotation for it in [*own, *flags]}
    return run


Files: TypeAlias = Annotated[
    list[str],
    Argument(
        metavar="FILE...",
        help="Tables, logs, JSON, Arrow, Parquet or one key a line, also compressed. - is standard input.",
    ),
]
Kind: TypeAlias = Annotated[KindName | None, Option(help=KINDS_IN_WORDS, show_default=DEFAULT_KIND)]
Memory: TypeAlias = Annotated[
    int | None, Option(parser=size, metavar="SIZE", help="The sketch's memory, such as 20MB.")
]
Count: TypeAlias = Annotated[
    int | None,
    Option("-k", min=1, metavar="K", help="How many keys to list. With no --threshold, the default is 10."),
]
Threshold: TypeAlias = Annotated[
    Decimal | None, Option(parser=number, metavar="COUNT", help="List the keys with at least this count.")
]
Signed: TypeAlias = Annotated[
    bool,
    Option("--signed", help="Use this if a count can be negative. Keys then rank by absolute value."),
]
Confidence: TypeAlias = Annotated[
    float | None,
    Option(
        min=MIN_CONFIDENCE,
        max=MAX_CONFIDENCE,
        metavar="SHARE",
        help="Also show narrower intervals that hold with this probability, such as 0.99.",
    ),
]
Last: TypeAlias = Annotated[
    str | None,
    Option(metavar="TIME", help="Count only the latest span, such as 10m. It is rounded to whole steps."),
]
Start: TypeAlias = Annotated[
    str | None,
    Option("--from", metavar="WHEN", help="Count from this time on, such as 2026-01-31T09:30:00Z."),
]
End: TypeAlias = Annotated[str | None, Option("--to", metavar="WHEN", help="Count only before this time.")]
Window: TypeAlias = Annotated[
    str | None, Option(metavar="TIME", help="How much time the sketch keeps, such as 1h.")
]
Step: TypeAlias = Annotated[
    str | None,
    Option(metavar="TIME", help="How finely the window is divided. The default is about a sixtieth of it."),
]
Clock: TypeAlias = Annotated[
    ClockName | None,
    Option(
        help="What moves the window: the machine's time (wall) or the rows' times (event). "
        "The default is event for top, and otherwise wall."
    ),
]
MostGroups: TypeAlias = Annotated[
    int | None, Option(parser=whole, metavar="N", help="The most groups that the sketch holds at a time.")
]
PartsMemory: TypeAlias = Annotated[
    int | None, Option(parser=size, metavar="SIZE", help="The most memory for all steps and groups together.")
]
Save: TypeAlias = Annotated[Path | None, Option(metavar="STATE", help="Also save the sketch to this file.")]
Json: TypeAlias = Annotated[bool, Option("--json", help="Print the answer as the HTTP API gives it.")]
Url: TypeAlias = Annotated[
    str | None,
    Option(
        help="The service's address. The default is SKETCH_URL, or else http://127.0.0.1:8000. "
        "A token is read from SKETCH_TOKEN."
    ),
]
