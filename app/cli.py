"""The command line. Each command imports what it needs when it runs, so that --help loads no kernel."""

from importlib.metadata import version
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from app.errors import StartError

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"stablesketch {version('stablesketch')}")
        raise typer.Exit


@cli.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Heavy hitters of a stream with inserts and deletes, in fixed memory, with bounds that hold."""


_DataDir = Annotated[
    Path | None, typer.Option(help="Where the sketches are kept.", show_default="stablesketch-data")
]


@cli.command()
def serve(
    host: Annotated[
        str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="0 takes any free port.", show_default="8000")
    ] = None,
    data_dir: _DataDir = None,
    in_memory: Annotated[bool, typer.Option("--in-memory", help="Keep nothing on disk.")] = False,
) -> None:
    """Run the HTTP service. These options, the tokens and the limits are also read from SKETCH_ variables."""
    from app import server
    from app.settings import Settings

    if data_dir and in_memory:
        raise typer.BadParameter("give --data-dir or --in-memory, not both")
    chosen = in_memory if data_dir or in_memory else None
    try:
        server.serve(Settings.load(host=host, port=port, data_dir=data_dir, in_memory=chosen))
    except StartError as error:
        _fail(str(error))


@cli.command()
def backup(
    target: Annotated[Path, typer.Argument(help="A new directory.")], data_dir: _DataDir = None
) -> None:
    """Copy a service's data, also while it runs. To restore, serve with the copy as --data-dir."""
    from app.settings import Settings
    from app.storage.folder import back_up

    try:
        back_up(Settings.load(data_dir=data_dir).data_dir, target)
    except StartError as error:
        _fail(str(error))


@cli.command()
def demo() -> None:
    """Count the identifiers in Python's standard library over HTTP, retract a package, check the answers."""
    from app.demo import run

    try:
        if not run():
            _fail("an answer disagreed with the exact counts")
    except StartError as error:
        _fail(str(error))


def _fail(message: str) -> NoReturn:
    typer.echo(f"stablesketch: {message}", err=True)
    raise typer.Exit(1)


def main() -> None:
    cli(prog_name="stablesketch")
