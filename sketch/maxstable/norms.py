"""Questions about several `max` sketches at once. None of them is changed."""

from collections.abc import Iterable, Sequence

import numpy as np

from sketch.base import Sketch
from sketch.errors import InputError, MismatchError, quoted
from sketch.maxstable.estimators import estimate_distance, estimate_norm
from sketch.maxstable.sketch import MaxSketch
from sketch.partitioned.sketch import PartitionedSketch
from sketch.results import Distance, Norm


def dominance_norm(
    *sketches: MaxSketch | Iterable[MaxSketch], estimator: str | None = None, r: float | None = None
) -> Norm:
    """Estimate the ℓα norm of each key's largest value in any of several `max` sketches.

    Args:
        *sketches: The sketches, one by one or in one iterable. A partitioned one stands for all that it
            keeps.
        estimator: As for `MaxSketch.norm`.
        r: As for `MaxSketch.norm`.

    Returns:
        A `Norm`, with a 95% interval.

    Raises:
        InputError: There is no sketch, or `estimator` or `r` is not valid.
        MismatchError: One is not a `max` sketch, or they could not be merged.
    """
    only = sketches[0] if len(sketches) == 1 else None
    given = list(only) if isinstance(only, Iterable) and not isinstance(only, str | bytes) else sketches
    if not given:
        raise InputError("a dominance norm needs at least one sketch")
    first, *others = _comparable(given)
    log_times = first._log_times()
    for other in others:
        np.minimum(log_times, other._log_times(), out=log_times)
    return estimate_norm(log_times, first._parameters.alpha, estimator, r)


def distance(a: MaxSketch, b: MaxSketch) -> Distance:
    """Estimate how far two `max` sketches differ, as Σ |f^α − g^α| over their keys.

    If every value is 1, that is the number of keys that only one of them has. The error grows with the size
    of both sketches together, so a small distance has a wide interval.

    Args:
        a: The sketch of the values f. A partitioned one stands for all that it keeps.
        b: The sketch of the values g.

    Returns:
        A `Distance`, with a 95% interval.

    Raises:
        MismatchError: One is not a `max` sketch, or they could not be merged.
    """
    a, b = _comparable([a, b])
    log_times = a._log_times()
    return estimate_distance(log_times, log_times if b is a else b._log_times())


def _comparable(given: Sequence[object]) -> list[MaxSketch]:
    sketches: list[MaxSketch] = []
    for sketch in (it.select() if isinstance(it, PartitionedSketch) else it for it in given):
        if not isinstance(sketch, MaxSketch):
            shown = f"a {sketch.kind} sketch" if isinstance(sketch, Sketch) else quoted(sketch)
            raise MismatchError(f"this query takes sketches of kind max, not {shown}", "kind")
        sketches.append(sketch)
        sketches[0]._compatible(sketch)
    return sketches
