"""`stablesketch serve`, `backup` and `demo`."""

from pathlib import Path
from typing import Annotated

import typer

from .exits import fail

_DataDir = Annotated[
    Path | None, typer.Option(help="Where the sketches are kept.", show_default="stablesketch-data")
]


def serve(
    host: Annotated[
        str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="The port. 0 picks a free one.", show_default="8000")
    ] = None,
    data_dir: _DataDir = None,
    in_memory: Annotated[bool, typer.Option("--in-memory", help="Keep nothing on disk.")] = False,
) -> None:
    """Run the HTTP service.

    Variables such as SKETCH_PORT can also set these options, and they set the tokens and limits.

    \b
    Examples:
      stablesketch serve --port 9000 --data-dir /var/lib/stablesketch
      SKETCH_TOKEN_FILE=token.txt stablesketch serve --host 0.0.0.0
    """
    if data_dir and in_memory:
        raise typer.BadParameter("give --data-dir or --in-memory, not both")
    chosen = in_memory if data_dir or in_memory else None
    try:
        from .. import server
        from ..settings import Settings

        server.serve(Settings.load(host=host, port=port, data_dir=data_dir, in_memory=chosen))
    except ModuleNotFoundError as error:
        fail(f"the service cannot run here, as this Python lacks the module {error.name}")


def backup(
    target: Annotated[Path, typer.Argument(help="A new directory for the copy.")], data_dir: _DataDir = None
) -> None:
    """Copy a service's data, even while it runs. To restore, serve with the copy as --data-dir.

    \b
    Example:
      stablesketch backup monday --data-dir stablesketch-data
    """
    from ..settings import Settings
    from ..storage.data_dir import back_up

    back_up(Settings.load(data_dir=data_dir).data_dir, target)


def demo() -> None:
    """See it work on real data, beside exact counts.

    It counts the identifiers in Python's standard library on a private server, and deletes those of one
    package. Then it replays them as an hour of events, and asks about a range of time, a change and a group.
    """
    from ..demo.report import run

    if not run():
        fail("an answer disagreed with the exact counts")
