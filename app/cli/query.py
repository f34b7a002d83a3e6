"""`stablesketch query`: asking a saved state, or a sketch of a running service."""

from pathlib import Path
from typing import Annotated, Any

import typer

from . import options as o
from .exits import MISUSED, fail


def query(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE",
            help="The file of a saved sketch, or the name of one in the service. With --url it is a name.",
        ),
    ],
    keys: Annotated[list[str] | None, typer.Argument(metavar="[KEY]...", help="Look these keys up.")] = None,
    k: o.Count = None,
    threshold: o.Threshold = None,
    signed: o.Signed = False,
    confidence: o.Confidence = None,
    norm: Annotated[bool, typer.Option("--norm", help="Estimate the norm instead of listing keys.")] = False,
    recover: Annotated[
        bool, typer.Option("--recover", help="List every key that can be found, not only the largest.")
    ] = False,
    last: o.Last = None,
    start: o.Start = None,
    end: o.End = None,
    group: Annotated[str | None, typer.Option(metavar="NAME", help="Count only this group.")] = None,
    each_group: Annotated[
        bool, typer.Option("--each-group", help="List the largest keys of each group.")
    ] = False,
    minus: Annotated[
        str | None,
        typer.Option(metavar="previous", help="Subtract the span of the same length just before this one."),
    ] = None,
    as_json: o.Json = False,
    save: o.Save = None,
    url: o.Url = None,
) -> None:
    """Ask a saved sketch or a running service for its largest keys.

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
        fail("ask for only one of a list (-k or --threshold), keys, --norm and --recover", MISUSED)
    if each_group and (keys or norm or recover or threshold is not None or group is not None):
        fail("--each-group lists each group's largest keys, so it takes -k and no other question", MISUSED)
    if confidence is not None and (norm or recover or each_group):
        fail("--confidence does not apply to --norm, --recover or --each-group; leave it out", MISUSED)
    check_target(save)
    arguments: dict[str, Any]
    if keys:
        method, arguments = "points", {"keys": keys, "signed": signed, "confidence": confidence}
    elif recover:
        method, arguments = "recover", {"threshold": threshold, "signed": signed}
    elif norm:
        method, arguments = "norm", {}
    elif each_group:
        method, arguments = of_each_group(k, signed)
    else:
        method = "heavy_hitters"
        arguments = {"k": k, "threshold": threshold, "signed": signed, "confidence": confidence}
    selection = o.given(last=last, start=start, end=end, group=group, minus=minus)
    question = Question(method, arguments, selection)

    if url is None and (Path(source).is_file() or "/" in source or source.endswith(".sketch")):
        held = open_state(Path(source))
        answer = ask(held, question)
        if save:
            if isinstance(held, PartitionedSketch) and selection:
                held = held._selected(Selection.checked(**selection)).sketch()
            save_state(held, save)
    else:
        with o.connect(url) as client:
            answer = ask_service(client, source, question)
            if save:
                save_state(client.download(source, **selection), save)
    print_answer(answer, as_json)
