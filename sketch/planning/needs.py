"""Which needs go together, and which planner answers them."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any, NamedTuple

from sketch.errors import InputError, quoted
from sketch.planning.accuracy import for_norm, for_point
from sketch.planning.budget import for_cc_memory, for_max_memory
from sketch.planning.parts import for_parts
from sketch.planning.plans import Plan
from sketch.planning.recovery import for_recovery


class _Goal(NamedTuple):
    """Giving any need in `chosen_by` chooses the goal, and those in `options` may come with it."""

    chosen_by: tuple[str, ...]
    options: tuple[str, ...]
    planner: Callable[..., Plan]


_GOALS = {
    "cc": (
        _Goal(("memory_bytes",), ("alpha",), for_cc_memory),
        _Goal(("domain", "sparsity", "power_sum"), ("delta", "epsilon", "alpha", "density"), for_recovery),
    ),
    "max": (
        _Goal(("memory_bytes",), ("alpha",), for_max_memory),
        _Goal(("error",), ("delta", "alpha"), for_norm),
        _Goal(("share",), ("delta", "alpha"), for_point),
    ),
}
_REMEDIES = {
    "cc": "give memory_bytes, or domain and sparsity; error and share are for the kind 'max'",
    "max": "give one of memory_bytes, error and share; domain and sparsity are for the kind 'cc'",
}


def plan(
    kind: str = "cc",
    *,
    memory_bytes: int | None = None,
    domain: int | None = None,
    sparsity: int | None = None,
    power_sum: float | None = None,
    epsilon: float | None = None,
    density: float | None = None,
    error: float | None = None,
    share: float | None = None,
    delta: float | None = None,
    alpha: float | None = None,
    window: str | timedelta | None = None,
    step: str | timedelta | None = None,
    clock: str | None = None,
    groups: int | None = None,
) -> Plan:
    """Choose a sketch's parameters for one goal.

    - With `memory_bytes`, a sketch of either kind fits that budget.
    - With `domain`, and `sparsity`, `power_sum` or both, a scan of a `cc` sketch recovers every count.
    - With `error`, a `max` sketch's norm is that accurate.
    - With `share`, a `max` sketch gives a large key's value exactly.

    The last three give the sketches of the papers, which hold no key's text.

    Args:
        kind: "cc" or "max".
        memory_bytes: The budget. The default sketch is scaled until it just fits. Under about 100 KB it has
            no `recoverable_keys`, and a much smaller one has no `tracked_keys` either.
        domain: N, where the keys are the integers 0 to N − 1.
        sparsity: K, the most keys whose count is not zero. By default there is no limit.
        power_sum: The most that Σ x^α can be, over the counts x. For counts up to c, give K c^α. By default
            every count is taken to be 0 or 1.
        epsilon: Each recovered count is less than this above the truth, and never under it. The default is
            0.5. At 1 or less, whole counts are exact.
        density: The share γ of the M counters that each key is added to, so an update costs γM. The default
            is the lowest that needs at most 5% more counters than the best, or 1 without `sparsity`.
        error: The relative error allowed in the norm, above 0 and under 1.
        share: The least share of Σ f^α that a key must have to be answered exactly.
        delta: The probability that the promise fails. With `share`, it applies to each key. The default is
            0.01.
        alpha: The sketch's α. For recovery the default is 0.05, and otherwise it is the sketch's own. A
            smaller α needs fewer counters but makes each wider, so compare the plans' `bytes`.
        window: As for `PartitionedSketch`. With this or `groups`, a budget is for all parts together. Any
            other goal holds for each selection, so describe the widest one that you will query.
        step: As for `PartitionedSketch`.
        clock: Likewise.
        groups: Likewise.

    Returns:
        A `Plan`, whose `parameters` go to `sketch.create` as they are.

    Raises:
        InputError: There is no goal, or the needs are out of range or do not go together.
        LimitError: The budget is too small for any sketch, or the accuracy needs one that is too large.
    """
    needs: dict[str, Any] = {
        "memory_bytes": memory_bytes,
        "domain": domain,
        "sparsity": sparsity,
        "power_sum": power_sum,
        "epsilon": epsilon,
        "density": density,
        "error": error,
        "share": share,
        "delta": delta,
        "alpha": alpha,
    }
    given = {name: value for name, value in needs.items() if value is not None}
    planner = _goal_of(kind, list(given)).planner
    cuts = {"window": window, "step": step, "clock": clock, "groups": groups}
    if any(cut is not None for cut in cuts.values()):
        return for_parts(planner, given, cuts)
    return planner(**given)


def _goal_of(kind: object, given: list[str]) -> _Goal:
    if not isinstance(kind, str) or kind not in _GOALS:
        raise InputError(f"kind must be {' or '.join(map(repr, _GOALS))}, not {quoted(kind)}")
    for goal in _GOALS[kind]:
        if choosing := [name for name in given if name in goal.chosen_by]:
            if extra := [name for name in given if name not in goal.chosen_by + goal.options]:
                raise InputError(f"{extra[0]} does not go with {choosing[0]} in a {kind} plan; leave one out")
            return goal
    raise InputError(f"there is no goal to plan a {kind} sketch for; {_REMEDIES[kind]}")
