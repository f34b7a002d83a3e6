"""Plans for a window or groups. One part is planned like an ordinary sketch, and the parts are added up."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

from sketch.base import MAX_SKETCH_BYTES
from sketch.errors import LimitError
from sketch.kinds import describe
from sketch.partitioned.parameters import KEPT_SUMS, MAX_MEMORY_BYTES, Partitioning, most_part_bytes
from sketch.planning.plans import Plan

_USEFUL_BYTES = 2**17  # Parts with few keys take little at any size, so smaller ones would save little.
_PRECISION = 256  # A part's budget is found to within this fraction.


def for_parts(planner: Callable[..., Plan], needs: dict[str, Any], cuts: dict[str, Any]) -> Plan:
    """`planner` sizes an ordinary sketch for `needs`, and `cuts` has the window and the groups."""
    cut = Partitioning.checked(cuts | {"memory_bytes": needs.get("memory_bytes")})
    if "memory_bytes" in needs:
        part = _within(cache(lambda size: planner(**needs | {"memory_bytes": size})), cut)
    else:
        part = planner(**needs)
        cut = replace(cut, memory_bytes=_memory_for(part, cut))
    own = {name: it for name, it in cut.as_dict().items() if it is not None}
    size = cut.memory(*describe(part.parameters))
    return Plan(part.parameters | own, size, f"{_room(part, cut)} Each part and each selection: {part.basis}")


def _within(part_of: Callable[[int], Plan], cut: Partitioning) -> Plan:
    """The largest size of part at which all parts fit the budget when they are full.

    Groups are seldom all full, so a sketch with groups may get larger parts.
    """
    parts = _parts(cut)
    part = _largest(part_of, cut.memory_bytes // parts, MAX_SKETCH_BYTES)
    if cut.groups and (part is None or part.bytes < _USEFUL_BYTES):
        part = _largest(part_of, cut.memory_bytes // cut.most_steps, _USEFUL_BYTES) or part
    if part is None:
        least = cut.most_steps * _full_bytes(_smallest(part_of))
        remedy = ", or choose a longer step" if cut.window else ""
        raise LimitError(f"memory_bytes is too small for these parts; allow at least {least:,}{remedy}")
    return part


def _largest(part_of: Callable[[int], Plan], room: int, ceiling: int) -> Plan | None:
    """The part with the largest budget up to `ceiling` that takes at most `room` when full, if any does."""
    least, most = _smallest(part_of).bytes, min(room, ceiling)
    budgets = range(least, most + 1, max(most // _PRECISION, 1))
    fitting = bisect_left(budgets, True, key=lambda size: _full_bytes(part_of(size)) > room)
    return part_of(budgets[fitting - 1]) if fitting else None


def _smallest(part_of: Callable[[int], Plan]) -> Plan:
    def is_enough(size: int) -> bool:
        try:
            return bool(part_of(size))
        except LimitError:
            return False

    return part_of(bisect_left(range(_USEFUL_BYTES), True, lo=1, key=is_enough))


def _memory_for(part: Plan, cut: Partitioning) -> int:
    if (one_group := cut.most_steps * _full_bytes(part)) > MAX_MEMORY_BYTES:
        cause = f"these needs take {one_group:,} bytes and the limit is {MAX_MEMORY_BYTES:,}"
        raise LimitError(f"{cause}; choose a longer step, or ask for less accuracy")
    return min(_parts(cut) * _full_bytes(part) + KEPT_SUMS * part.bytes, MAX_MEMORY_BYTES)


def _parts(cut: Partitioning) -> int:
    return cut.most_steps * (cut.groups or 1)


def _full_bytes(part: Plan) -> int:
    return most_part_bytes(*describe(part.parameters))


def _room(part: Plan, cut: Partitioning) -> str:
    parts, fitting = _parts(cut), cut.memory_bytes // _full_bytes(part)
    ahead = ", counting the steps that rows up to five minutes ahead may open" * (cut.most_steps > cut.steps)
    if fitting >= parts:
        return f"There is room for every part at its full size: {parts:,} in all{ahead}."
    return (
        f"There is room for only {fitting:,} of the {parts:,} parts at their full size{ahead}. A part with "
        "few keys takes much less, and a write that would pass memory_bytes is refused."
    )
