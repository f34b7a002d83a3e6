"""Run the experiments named on the command line, or all: print their tables and draw their figures."""

import argparse
import importlib
import sys
from collections.abc import Iterator
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from experiments.plots import save
from experiments.report import Table
from experiments.trials import Trials

EXPERIMENTS = ("dense", "bias", "noise", "very_sparse", "support", "peeling", "memory", "max_stable")
FIGURES = Path(__file__).parent.parent / "docs" / "figures"


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m experiments", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(EXPERIMENTS))
    parser.add_argument("--trials", type=int, default=100, help="trials for each point (default: 100)")
    parser.add_argument("--figures", type=Path, default=FIGURES, help="where to draw (default: docs/figures)")
    given = parser.parse_args()
    if unknown := set(given.names) - set(EXPERIMENTS):
        parser.error(f"there is no experiment {unknown.pop()!r}; choose from {', '.join(EXPERIMENTS)}")
    if given.trials < 1:
        parser.error("--trials must be at least 1")
    return given


def main() -> None:
    given = arguments()
    names = given.names or EXPERIMENTS
    # The bars go to standard error, so that the tables can be piped into a file.
    console = Console(stderr=True)
    with Progress(
        console=console, transient=True, redirect_stdout=sys.stdout.isatty(), disable=not console.is_terminal
    ) as progress:
        overall, point = progress.add_task("", total=len(names)), progress.add_task("")

        def watch(label: str, count: int) -> Iterator[int]:
            progress.reset(point, total=count, description=label)
            for number in range(count):
                yield number
                progress.advance(point)

        for name in names:
            progress.update(overall, description=name)
            for part in importlib.import_module(f"experiments.{name}").report(Trials(given.trials, watch)):
                if isinstance(part, Table):
                    print(part.markdown(), flush=True)
                else:
                    save(part, given.figures)
            progress.advance(overall)


if __name__ == "__main__":
    main()
