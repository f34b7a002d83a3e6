"""`stablesketch follow`: a PostgreSQL table, through every change, into a sketch of a running service."""

import re
from importlib.util import find_spec
from typing import Annotated

import typer

from sketch.formats.options import Options
from sketch.names import NAME_PATTERN, NAME_RULE

from . import options as o
from .exits import MISUSED, REFUSED, UNAVAILABLE, fail, say
from .interrupts import Interrupt

_READING = ("key", "value", "less", "time", "group", "time_format", "timezone", "ip_prefix")


@o.reading(_READING)
def follow(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="The sketch, which is created if it is absent.")
    ],
    database: Annotated[
        list[str],  # A list, as Typer's error for an extra argument would quote a password in it.
        typer.Argument(
            metavar="DATABASE",
            help="Its address, such as postgresql://user@host/shop. Put the password in PGPASSWORD.",
        ),
    ],
    table: Annotated[str | None, typer.Option(metavar="NAME", help="The table, or schema.table.")] = None,
    url: o.Url = None,
    once: Annotated[bool, typer.Option("--once", help="Stop as soon as the sketch has caught up.")] = False,
    start_over: Annotated[
        bool, typer.Option("--start-over", help="Load the table again, and replace the sketch's counts.")
    ] = False,
    drop: Annotated[
        bool,
        typer.Option(
            "--drop", help="Stop for good: remove PostgreSQL's slot and publication, and keep the sketch."
        ),
    ] = False,
    window: o.Window = None,
    step: o.Step = None,
    clock: o.Clock = None,
    groups: o.MostGroups = None,
    memory_bytes: o.PartsMemory = None,
    *,
    options: Options,
) -> None:
    """Keep a sketch equal to a PostgreSQL table.

    \b
    Examples:
      stablesketch follow customers postgresql://localhost/shop --table orders --key customer --value amount
      stablesketch follow customers postgresql://localhost/shop --drop
    """
    Interrupt(graceful=False)
    if len(database) > 1 or not re.fullmatch(NAME_PATTERN, name):
        fail(f"give the sketch's name and then one database; {NAME_RULE}", MISUSED)
    if not drop and not (table and options.key):
        fail("name the table with --table, and the keys' column with --key", MISUSED)
    if find_spec("psycopg") is None:
        fail("follow needs PostgreSQL's driver; install stablesketch with the extra [postgres]")

    from ..follow import follower
    from ..follow.connection import checked_address
    from ..follow.errors import FollowError, UnavailableError
    from .progress import showing_progress

    given = o.given(window=window, step=step, clock=clock, groups=groups, memory_bytes=memory_bytes)
    try:
        address = checked_address(database[0])
        if drop:
            dropped = " and ".join(follower.drop(address, name))
            print(f"Dropped {dropped}." if dropped else f"This database keeps nothing for {name}.")
            return
        with o.connect(url) as client, showing_progress(name) as progress:
            work = follower.Follower(
                address, client, name, str(table), options, given, progress, progress.report, start_over, once
            )
            try:
                work.run()
            finally:
                progress.finish(has_slot=work.has_slot)
    except FollowError as error:
        for fault in error.args:
            say(f"stablesketch: {fault}")
        raise typer.Exit(UNAVAILABLE if isinstance(error, UnavailableError) else REFUSED) from None
    print(f"{name} has caught up with the table.")
