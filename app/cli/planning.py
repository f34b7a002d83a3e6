"""`stablesketch plan`: choosing a sketch's parameters from what the user needs."""

import textwrap
from typing import Annotated

from typer import Option

from sketch.kinds import DEFAULT_KIND

from . import options as o


def plan(
    kind: o.Kind = None,
    memory: o.Memory = None,
    domain: Annotated[
        int | None,
        Option(parser=o.whole, metavar="N", help="For cc: the keys are the integers from 0 to N - 1."),
    ] = None,
    sparsity: Annotated[
        int | None,
        Option(parser=o.whole, metavar="K", help="For cc: at most K keys have a count other than zero."),
    ] = None,
    power_sum: Annotated[
        float | None, Option(help="For cc: a limit on the sum of the counts, each to the power alpha.")
    ] = None,
    epsilon: Annotated[float | None, Option(help="For cc: the error allowed in each count.")] = None,
    density: Annotated[
        float | None, Option(help="For cc: the share of the counters that each key updates, up to 1.")
    ] = None,
    error: Annotated[float | None, Option(help="For max: the relative error allowed in the norm.")] = None,
    share: Annotated[
        float | None, Option(help="For max: a key with this share of the norm must be answered exactly.")
    ] = None,
    delta: Annotated[
        float | None, Option(help="The chance of missing that accuracy. The default is 0.01.")
    ] = None,
    alpha: Annotated[float | None, Option(help="The power to which the norm raises each count.")] = None,
    window: o.Window = None,
    step: o.Step = None,
    clock: Annotated[
        str | None,
        Option(metavar="wall|event", help="What moves the window: the machine's time or the rows' times."),
    ] = None,
    groups: o.MostGroups = None,
    as_json: o.Json = False,
) -> None:
    """Size a sketch for a memory budget or an accuracy.

    \b
    Examples:
      stablesketch plan --memory 10MB
      stablesketch plan --memory 200MB --window 1h --step 1m --groups 10
      stablesketch plan --domain 1e6 --sparsity 10
      stablesketch plan --kind max --error 0.02 --json
    """
    import sketch

    from .printing import print_facts, print_json

    planned = sketch.plan(
        str(kind or DEFAULT_KIND),
        memory_bytes=memory,
        domain=domain,
        sparsity=sparsity,
        power_sum=power_sum,
        epsilon=epsilon,
        density=density,
        error=error,
        share=share,
        delta=delta,
        alpha=alpha,
        window=window,
        step=step,
        clock=clock,
        groups=groups,
    )
    if as_json:
        print_json(planned)
    else:
        print_facts(planned.parameters | {"bytes": planned.bytes})
        print(f"\n{textwrap.fill(planned.basis, 100)}")
