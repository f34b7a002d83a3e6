"""`stablesketch merge`: combining saved states into one."""

from pathlib import Path
from typing import Annotated

import typer

from . import options as o
from .exits import say, visible


def merge(
    states: Annotated[
        list[Path],
        typer.Argument(metavar="STATE...", help="Files of saved sketches that have the same parameters."),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="STATE", help="Where to save the result.")
    ],
    minus: Annotated[
        list[Path] | None,
        typer.Option(metavar="STATE", help="Subtract this saved sketch. It may be repeated."),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Combine saved sketches: add their counts, or for max sketches keep the largest.

    \b
    Examples:
      stablesketch merge monday.sketch tuesday.sketch -o both.sketch
      stablesketch merge tuesday.sketch --minus monday.sketch -o change.sketch
    """
    from sketch import MismatchError, PartitionedSketch
    from sketch.formats.report import too_old
    from sketch.results import Description

    from ..http.replies import for_json
    from .input.files import check_target, naming, open_state, save_state
    from .printing import print_json

    check_target(output)
    result = open_state(states[0])
    updates = result._updates  # As it was saved, with the steps that have expired since.
    for path, weight in [*((path, 1) for path in states[1:]), *((path, -1) for path in minus or [])]:
        other = open_state(path)
        updates += other._updates
        with naming(str(path)):
            if other._partitions != result._partitions:
                raise MismatchError(
                    f"it and {states[0]} differ in having a window or groups; build both alike"
                )
            if isinstance(result, PartitionedSketch):
                result._merge(other, weight)  # `merge` would warn of only some of the rows that are lost.
            else:
                result.merge(other, weight)  # type: ignore[arg-type]
    save_state(result, output)
    lost = updates - result.updates if "time" in result._partitions else 0
    if warnings := [too_old(lost)] * bool(lost):
        say(f"warning: {warnings[0]}")
    if as_json:
        print_json(for_json(Description._of(output.stem, result)), warnings)
    else:
        print(visible(f"{output} holds {result.updates:,} updates."))
