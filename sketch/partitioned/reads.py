"""One query's view of a partitioned sketch: the steps that it selects, and what they add up to."""

import hashlib
import heapq
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from sketch.base import Sketch
from sketch.columns.keys import Keys
from sketch.columns.values import from_units
from sketch.durations import MICROSECONDS
from sketch.errors import InputError, LimitError
from sketch.kinds import KINDS
from sketch.partitioned.clock import BEFORE_ALL, Clock, as_datetime
from sketch.partitioned.parameters import Partitioning
from sketch.partitioned.parts import Part, Parts, StepParts
from sketch.partitioned.selection import Selection
from sketch.partitioned.sums import Sums, added, parts_in
from sketch.results import Group, Groups, Points, Span, Step, Timeline
from sketch.scalars import MAX_DECIMALS


class Selected:
    """The parts that a selection covers. Later writes do not change it.

    `model` is an empty sketch with the parameters of a part.
    """

    def __init__(
        self, parts: Parts, selection: Selection, model: Sketch[Any], partitioning: Partitioning, sums: Sums
    ) -> None:
        self._parts, self._group, self._model, self._sums = parts, selection.group, model, sums
        self._clock, self._most_steps = Clock(partitioning), partitioning.most_steps
        self._has_groups = partitioning.groups is not None
        self._additive, self._open = KINDS[model.kind].additive, self._clock.open_step(parts)
        self.signed = selection.minus_previous
        """Whether it is a difference, whose counts may be negative."""

        asked, oldest = self._asked(selection), self._clock.oldest_step(parts)
        self.is_cut = asked.start < oldest
        """Whether the range begins before the oldest step that is kept."""
        self._numbers = range(max(asked.start, oldest), max(asked.stop, oldest))
        self._previous = range(2 * asked.start - asked.stop, asked.start) if self.signed else range(0)
        self._has_span = bool(self._clock.step) and (
            self._clock.is_wall or bool(parts.by_step) or None not in (selection.start, selection.end)
        )
        if self.signed:
            self._require_previous(oldest)

    @property
    def span(self) -> Span | None:
        """The time that is really covered. None if there is no window, or an event clock has no time yet."""
        return self._span(self._numbers.start, self._numbers.stop) if self._has_span else None

    def sketch(self) -> Sketch[Any]:
        """The selection as an ordinary sketch, which is only to be read."""
        current = self._sum(self._numbers)
        if not self.signed:
            return current
        difference = current.copy().merge(self._sum(self._previous), -1)
        difference._is_difference = True
        return difference

    @property
    def valid_until(self) -> float:
        """The machine's time, in seconds, from which the same selection would cover other steps."""
        return self._clock.next_step(self._parts)

    @property
    def updates(self) -> int:
        return sum(part.updates for parts in self._terms() for part in parts)

    @property
    def total(self) -> int | Decimal | None:
        return self._total(*self._terms())

    @property
    def digest(self) -> str:
        try:
            return self.sketch().digest
        except LimitError:  # No ordinary sketch can hold the sum, and it must still be described.
            digests = sorted(part.sketch(self._model).digest for parts in self._terms() for part in parts)
            return hashlib.sha256("".join(digests).encode()).hexdigest()

    @property
    def listed_steps(self) -> Sequence[int]:
        """The steps of a timeline. Empty ones are listed too, unless the range is longer than the window."""
        if len(numbers := self._numbers if self._has_span else range(0)) <= self._most_steps:
            return numbers
        return [number for number in self._parts.by_step if number in numbers]

    def timeline(self, keys: Keys, signed: bool) -> Timeline:
        if not self._clock.step:
            raise InputError("this sketch has no window, so it has no timeline; create it with a window")
        if self.signed:
            raise InputError("a timeline shows each step as it is, so it takes no minus; leave that out")
        steps = []
        for number in self.listed_steps:
            step, span = self._parts.by_step.get(number), self._span(number, number + 1)
            parts = parts_in([step] if step else [], self._group)
            points = (
                added(parts, self._model).points(keys, signed=signed) if keys.size else Points([], signed)
            )
            if points.signed and not signed:  # Then other steps may hide negative counts too.
                return self.timeline(keys, True)
            steps.append(
                Step(span.start, span.end, self._total(parts), sum(it.updates for it in parts), points.items)
            )
        return Timeline(steps, signed)

    def groups(self, k: int | None, limit: int, after: str | None, signed: bool) -> Groups:
        """The first `limit` groups that have rows, of those whose names sort after `after`."""
        if not self._has_groups:
            raise InputError("this sketch has no groups to list; create it with groups")
        current, previous, signed = (
            self._steps(self._numbers),
            self._steps(self._previous),
            signed or self.signed,
        )
        found = set[str]().union(*(step.by_group for step in current + previous))
        found &= found if self._group is None else {self._group}
        names, items = heapq.nsmallest(limit + 1, (it for it in found if after is None or it > after)), []
        for name in names[:limit]:
            parts, less = parts_in(current, name), parts_in(previous, name)
            if k is None:
                items.append(Group(name, self._total(parts, less), []))
                continue
            sketch = added(parts, self._model)
            if less:
                sketch.merge(added(less, self._model), -1)
            top = sketch.heavy_hitters(k, signed=signed, work_limit=0)
            if top.signed and not signed:  # Then other groups may hide negative counts too.
                return self.groups(k, limit, after, True)
            items.append(Group(name, top.total, top.items, top.guaranteed))
        return Groups(items, names[limit - 1] if len(names) > limit else None, signed)

    def _asked(self, selection: Selection) -> range:
        """The numbers of the steps. An end that is not given is that of what is kept."""
        step, by_step = self._clock.step, self._parts.by_step
        if selection.last is not None:
            return range(self._open + 1 + selection.last * MICROSECONDS // -step, self._open + 1)
        first = self._clock.oldest_step(self._parts) if self._clock.is_wall else next(iter(by_step), 0)
        after = max([self._open, *by_step]) + 1
        if selection.end is not None:
            after = -(selection.end // -step)
        if selection.start is None:
            return range(min(first, after), after)
        return range(first := selection.start // step, max(first, after))

    def _require_previous(self, oldest: int) -> None:
        """A previous range that is partly gone would make every key seem to rise."""
        if not self._additive:
            raise InputError("a maximum cannot be subtracted, so a max sketch takes no minus; leave it out")
        if oldest != BEFORE_ALL and self._previous.start < oldest:
            begins, kept = (
                as_datetime(it * self._clock.step).isoformat() for it in (self._previous.start, oldest)
            )
            raise InputError(
                f"the previous range begins at {begins}, and the window keeps nothing before {kept}; "
                "select at most its newer half, or create the sketch with a longer window"
            )

    def _terms(self) -> list[list[Part]]:
        """The parts that are added, and those that are subtracted."""
        return [parts_in(self._steps(numbers), self._group) for numbers in (self._numbers, self._previous)]

    def _total(self, parts: Sequence[Part], less: Sequence[Part] = ()) -> int | Decimal | None:
        if not self._additive:
            return None
        return from_units(sum(it.total for it in parts) - sum(it.total for it in less), MAX_DECIMALS)

    def _steps(self, numbers: range) -> list[StepParts]:
        return [step for number, step in self._parts.by_step.items() if number in numbers]

    def _sum(self, numbers: range) -> Sketch[Any]:
        edge = min(max(self._open, numbers.start), numbers.stop)
        return self._sums.of(
            self._steps(range(numbers.start, edge)), self._steps(range(edge, numbers.stop)), self._group
        )

    def _span(self, first: int, after: int) -> Span:
        return Span(as_datetime(first * self._clock.step), as_datetime(after * self._clock.step))
