"""The command line. Each command imports what it needs when it runs, so that --help loads no kernel."""

import io
import sys
from typing import Annotated

import typer

from . import follow, merge, planning, push, query, serving, top
from .exits import reporting
from .interpreter import lean_interpreter

cli = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Plain help is quicker, and never reads a user's argument as markup.
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

for command in (
    top.top,
    push.push,
    follow.follow,
    query.query,
    merge.merge,
    planning.plan,
    serving.serve,
    serving.backup,
    serving.demo,
):
    cli.command()(reporting(command))


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"stablesketch {version('stablesketch')}")
        raise typer.Exit


@cli.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Heavy hitters of a stream with inserts and deletes, in fixed memory, with bounds that hold.

    \b
    Examples:
      stablesketch top flights.csv --key dest --value distance
      stablesketch serve
      stablesketch push flights flights.csv --key dest
      stablesketch query flights
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A key must not crash a terminal that lacks its letters.
            stream.reconfigure(errors="backslashreplace")
    with lean_interpreter():
        cli(prog_name="stablesketch")
