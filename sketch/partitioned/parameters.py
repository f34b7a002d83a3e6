"""How a partitioned sketch is cut into parts, and how much they may hold."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from sketch.durations import seconds_of, spelled
from sketch.errors import MismatchError, ParameterError, quoted
from sketch.parameters import Parameters
from sketch.scalars import MAX_KEY_BYTES
from sketch.validation import whole_number

NAMES = ("window", "step", "clock", "groups", "memory_bytes")
CLOCKS = ("wall", "event")
MAX_STEPS = 10_080
MAX_GROUPS = 2**20
MAX_MEMORY_BYTES = 2**40
DEFAULT_MEMORY_BYTES = 2**28
AHEAD_SECONDS = 300
"""How far a row's time may be ahead of the machine's."""
KEPT_SUMS = 8
"""How many sums of parts are kept for later queries, where the parts leave room for them."""
PART_OVERHEAD_BYTES = 512
"""What Python's objects take for a part, beside its keys, its values and its group's text."""

_USUAL_STEPS = 60
_ROUND_STEPS = "1s 2s 5s 10s 15s 30s 1m 2m 5m 10m 15m 30m 1h 2h 3h 6h 12h 1d 7d 30d"
_ROW_BYTES = 10  # A length and a value.


@dataclass(frozen=True)
class Partitioning:
    """Build one with `checked`. `window` and `step` are in seconds."""

    window: int | None
    step: int | None
    clock: str | None
    groups: int | None
    memory_bytes: int

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        """Check the window, groups and memory among a caller's parameters, and fill in the defaults."""
        window, step, clock, groups, memory = map(given.get, NAMES)
        if window is not None:
            window = seconds_of("window", window, ParameterError)
            step, clock = _checked_step(window, step), CLOCKS[0] if clock is None else clock
            if clock not in CLOCKS:
                raise ParameterError(f"clock must be 'wall' or 'event', not {quoted(clock)}")
        elif step is not None or clock is not None:
            raise ParameterError("step and clock belong to a window; give one too, such as 1h")
        elif groups is None:
            raise ParameterError("memory_bytes limits a sketch with a window or groups; give one of them")
        if groups is not None:
            groups = whole_number("groups", groups, 1, MAX_GROUPS, ParameterError)
        memory = DEFAULT_MEMORY_BYTES if memory is None else memory
        return cls(
            window,
            step,
            clock,
            groups,
            whole_number("memory_bytes", memory, 1, MAX_MEMORY_BYTES, ParameterError),
        )

    @property
    def steps(self) -> int:
        """How many steps the window keeps."""
        return self.window // self.step if self.window and self.step else 1

    @property
    def most_steps(self) -> int:
        """How many steps it may hold, counting those that rows from the near future open."""
        return self.steps + (
            math.ceil(AHEAD_SECONDS / self.step) if self.step and self.clock == "wall" else 0
        )

    def memory(self, parameters: Parameters, nbytes: int) -> int:
        """The most that such a sketch holds, where an ordinary one with these parameters holds `nbytes`."""
        part = most_part_bytes(parameters, nbytes)
        if self.groups is None and self.steps * part > self.memory_bytes:
            raise ParameterError(
                f"the window's {self.steps:,} steps could take {self.steps * part:,} bytes, and "
                f"memory_bytes is {self.memory_bytes:,}; raise that, or choose a longer step or smaller parts"
            )
        return min(self.memory_bytes, self.most_steps * (self.groups or 1) * part + KEPT_SUMS * nbytes)

    def as_dict(self) -> dict[str, Any]:
        return vars(self) | {name: spelled(it) for name in NAMES[:2] if (it := getattr(self, name))}

    def require_alike(self, other: "Partitioning") -> None:
        """Raise `MismatchError` unless both cut a stream into the same parts."""
        ours, theirs = self.as_dict(), other.as_dict()
        for name in ("window", "step", "groups"):
            if bool(ours[name]) != bool(theirs[name]) if name == "groups" else ours[name] != theirs[name]:
                both = f"{ours[name]} and {theirs[name]}"
                raise MismatchError(f"the sketches differ in {name} ({both}); build both with the same", name)


def is_partitioned(given: Mapping[str, Any]) -> bool:
    return any(given.get(name) is not None for name in NAMES)


def of_a_part(given: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters that describe each part, without those of the window and the groups."""
    return {name: value for name, value in given.items() if name not in NAMES}


def most_part_bytes(parameters: Parameters, nbytes: int) -> int:
    """A part holds at most an ordinary sketch of `nbytes`, and a table's worth of recent updates."""
    recent = parameters.text_bytes + _ROW_BYTES * parameters.tracked_keys
    return nbytes + recent + PART_OVERHEAD_BYTES + MAX_KEY_BYTES


def _checked_step(window: int, given: object) -> int:
    if given is None:
        round_steps = [window, *(seconds_of("step", it) for it in _ROUND_STEPS.split())]
        dividing = (step for step in round_steps if window % step == 0)
        return min(dividing, key=lambda step: abs(math.log(window / step / _USUAL_STEPS)))
    step = seconds_of("step", given, ParameterError)
    if window % step:
        raise ParameterError(f"the step {spelled(step)} does not divide the window {spelled(window)}")
    if window // step > MAX_STEPS:
        cause = f"the window would have {window // step:,} steps and the limit is {MAX_STEPS:,}"
        raise ParameterError(f"{cause}; choose a longer step")
    return step
