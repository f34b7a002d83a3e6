"""`stablesketch top`: the heavy hitters of local files, with no server."""

import os
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Annotated, Any

import typer

from sketch.formats.options import Options
from sketch.kinds import DEFAULT_KIND, KINDS

from . import options as o
from .exits import INTERRUPTED, MISUSED, fail
from .input.pipes import is_pipe
from .interrupts import Interrupt


@o.reading()
def top(
    files: o.Files,
    minus: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE|previous",
            help="Subtract this file, or with `previous` the span of the same length just before. "
            "It may be repeated, and implies --signed.",
        ),
    ] = None,
    k: o.Count = None,
    threshold: o.Threshold = None,
    signed: o.Signed = False,
    confidence: o.Confidence = None,
    last: o.Last = None,
    start: o.Start = None,
    end: o.End = None,
    as_json: o.Json = False,
    kind: o.Kind = None,
    memory: o.Memory = None,
    save: o.Save = None,
    window: o.Window = None,
    step: o.Step = None,
    clock: o.Clock = None,
    groups: o.MostGroups = None,
    memory_bytes: o.PartsMemory = None,
    *,
    options: Options,
) -> None:
    """List the largest keys in files of any size, or in a live pipe.

    \b
    Examples:
      stablesketch top flights.csv --key dest --value distance --minus cancelled.csv
      cut -d, -f3 flights.csv | stablesketch top - -k 3 --json
      stablesketch top access.log --key client --last 10m --group status
      tail -f access.log | stablesketch top - --key client
    """
    selection = o.given(last=last, start=start, end=end)
    if selection and o.PREVIOUS in (minus := minus or []):
        selection["minus"], minus = o.PREVIOUS, [name for name in minus if name != o.PREVIOUS]
    names = [*files, *(minus := minus or [])]
    interrupt = Interrupt(graceful=any(map(is_pipe, names)))  # Before the imports, which take a while.

    import sketch

    from .answers import Question, of_each_group
    from .counting import RowCounter
    from .input.files import check_files, check_target, save_state
    from .input.reader import InputReader, Redraw
    from .printing import print_answer

    subtracts, grouped = bool(minus or "minus" in selection), bool(options.group or groups)
    if subtracts and not KINDS[kind or DEFAULT_KIND].additive:
        fail("a maximum cannot be subtracted; leave out --minus or --kind max", MISUSED)
    if o.PREVIOUS in minus and not os.path.exists(o.PREVIOUS):
        fail("--minus previous needs a span; give --last, or --from and --to", MISUSED)
    if grouped and threshold is not None:
        fail("each group's list is chosen with -k; leave out --threshold", MISUSED)
    if grouped and confidence is not None:
        fail("--confidence is for one list; --save the groups, and query one of them with --group", MISUSED)
    check_files(names)
    check_target(save)
    parameters: dict[str, Any] = {"kind": str(kind or DEFAULT_KIND)}
    if memory is not None:
        parameters = sketch.plan(**parameters, memory_bytes=memory).parameters
    parameters |= o.given(window=window, step=step, clock=clock, groups=groups, memory_bytes=memory_bytes)
    signed = signed or subtracts
    arguments = {"k": k, "threshold": threshold, "signed": signed, "confidence": confidence}
    question = Question("heavy_hitters", arguments, selection)
    if grouped:
        question = Question(*of_each_group(k, signed), selection)
    try:
        counter = RowCounter(parameters, question, options)
    except sketch.InputError as error:
        fail(str(error), MISUSED)
    reader = InputReader(options._replace(partitions=counter.partitions), interrupt, shorten=True)

    def watching(name: str) -> AbstractContextManager[Redraw | None]:
        if as_json or not is_pipe(name):
            return nullcontext()
        from .live import live_table

        return live_table(counter)

    sides = [(files, False), (minus, True)]
    for side, subtract in sorted(sides, key=lambda pair: any(map(is_pipe, pair[0]))):  # A pipe may not end.
        for name in side:
            with watching(name) as redraw:
                reader.read([name], partial(counter.take, subtract=subtract), redraw)
    if save:
        save_state(counter.result(), save)
    print_answer(counter.answer(), as_json, reader.warnings)
    if reader.interrupted:
        raise typer.Exit(INTERRUPTED)
