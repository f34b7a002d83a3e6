"""`stablesketch query` and `merge`: working with saved states, and with a service's sketches."""

from pathlib import Path
from typing import Annotated, Any

import typer

from . import options as o
from .exits import MISUSED, fail, say, visible


def query(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE", help="A saved state, or else (always, with --url) a sketch of the service."
        ),
    ],
    keys: Annotated[list[str] | None, typer.Argument(metavar="[KEY]...", help="Look these keys up.")] = None,
    k: o.Count = None,
    threshold: o.Threshold = None,
    signed: o.Signed = False,
    confidence: o.Confidence = None,
    norm: Annotated[bool, typer.Option("--norm", help="Estimate the norm instead.")] = False,
    recover: Annotated[
        bool, typer.Option("--recover", help="List every key that can be found instead.")
    ] = False,
    last: o.Last = None,
    start: o.Start = None,
    end: o.End = None,
    group: Annotated[str | None, typer.Option(metavar="NAME", help="Only this group.")] = None,
    each_group: Annotated[
        bool, typer.Option("--each-group", help="List the largest keys of each group.")
    ] = False,
    minus: Annotated[
        str | None, typer.Option(metavar="previous", help="Subtract the equally long span before.")
    ] = None,
    as_json: o.Json = False,
    save: o.Save = None,
    url: o.Url = None,
) -> None:
    """Ask a saved state or a service for its largest keys.

    \b
    Examples:
      stablesketch query monday.sketch -k 20
      stablesketch query recent --last 5m --minus previous
      stablesketch query flights JFK SFO
      stablesketch query flights --norm --save flights.sketch
    """
    from sketch import PartitionedSketch
    from sketch.partitioned.selection import Selection

    from .answers import Question, ask, ask_service, of_each_group
    from .input.files import check_target, open_state, save_state
    from .printing import print_answer

    if sum([bool(keys), norm, recover, k is not None or (threshold is not None and not recover)]) > 1:
        fail("ask for one of a list, keys, --norm and --recover", MISUSED)
    if each_group and (keys or norm or recover or threshold is not None or group is not None):
        fail("--each-group lists each group's largest keys, so it takes -k and no other question", MISUSED)
    if confidence is not None and (norm or recover or each_group):
        fail("--confidence is for one list or for keys; leave it out", MISUSED)
    check_target(save)
    arguments: dict[str, Any]
    verb, arguments = (
        "heavy_hitters",
        {"k": k, "threshold": threshold, "signed": signed, "confidence": confidence},
    )
    if keys:
        verb, arguments = "points", {"keys": keys, "signed": signed, "confidence": confidence}
    elif recover:
        verb, arguments = "recover", {"threshold": threshold, "signed": signed}
    elif norm:
        verb, arguments = "norm", {}
    elif each_group:
        verb, arguments = of_each_group(k, signed)
    selection = o.given(last=last, start=start, end=end, group=group, minus=minus)
    question = Question(verb, arguments, selection)

    if url is None and (Path(source).is_file() or "/" in source or source.endswith(".sketch")):
        held = open_state(Path(source))
        answer = ask(held, question)
        if save:
            save_state(
                held._selected(Selection.checked(**selection)).sketch()
                if isinstance(held, PartitionedSketch) and selection
                else held,
                save,
            )
    else:
        with o.connect(url) as client:
            answer = ask_service(client, source, question)
            if save:
                save_state(client.download(source, **selection), save)
    print_answer(answer, as_json)


def merge(
    states: Annotated[
        list[Path], typer.Argument(metavar="STATE...", help="Saved states with equal parameters.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="STATE", help="Where to save the result.")
    ],
    minus: Annotated[
        list[Path] | None, typer.Option(metavar="STATE", help="Subtract this one; may be repeated.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Add saved states up, or take their maximum.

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
