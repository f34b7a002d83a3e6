"""The command line. Each command imports what it needs when it runs, so that --help loads no kernel."""

from importlib.metadata import version
from typing import Annotated, NoReturn

import typer

from app.process import StartError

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


@cli.command()
def serve(
    host: Annotated[str, typer.Option(envvar="SKETCH_HOST", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(envvar="SKETCH_PORT", min=0, max=65535, help="0 takes any free port.")
    ] = 8000,
) -> None:
    """Run the HTTP service."""
    from app import server

    try:
        server.serve(host, port)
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
