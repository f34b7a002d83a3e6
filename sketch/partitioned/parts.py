"""The parts of a partitioned sketch, by step and group.

Nothing here changes once it is built. A write builds new parts beside those that it leaves alone. So a
refusal has nothing to undo, a query needs no lock, and a `serial` tells whether anything has changed.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from typing import Any, NamedTuple, Self, TypeAlias

from sketch.base import Sketch
from sketch.batch import Batch
from sketch.errors import LimitError, quoted
from sketch.ingest import MAX_UPDATES
from sketch.partitioned.parameters import PART_OVERHEAD_BYTES, Partitioning
from sketch.scalars import Number
from sketch.small import SmallForm

Place: TypeAlias = tuple[int, str]
"""A step's number since the epoch, and a group. They are 0 without a window, and "" without groups."""

_serials = count(1)


class Part(NamedTuple):
    """A sketch in the full form, if one was ever needed, and the updates since.

    Small writes go to `recent`, so that the full form is copied only once for each table's worth of them.
    Where a method takes a `model`, that is an empty sketch with the part's parameters.
    """

    grown: Sketch[Any] | None
    recent: SmallForm
    updates: int
    serial: int

    @classmethod
    def of(cls, sketch: Sketch[Any]) -> Self:
        """A part that holds this sketch. The caller must not change the sketch afterwards."""
        if sketch._small is not None:
            return cls(None, sketch._small, sketch._updates, next(_serials))
        return cls(sketch, SmallForm.empty(sketch._parameters), sketch._updates, next(_serials))

    @property
    def nbytes(self) -> int:
        return PART_OVERHEAD_BYTES + self.recent.nbytes + (self.grown.nbytes if self.grown else 0)

    @property
    def total(self) -> int:
        """The sum of its counts, in the finest unit."""
        return self.recent.total + ((self.grown and self.grown._total()) or 0)

    def sketch(self, model: Sketch[Any]) -> Sketch[Any]:
        """A private sketch of all its updates."""
        sketch = (self.grown or model).copy()
        if self.grown is None:
            sketch._small = self.recent
        elif self.recent.size or self.recent.decimals:
            sketch._apply(self.recent.batch())
        sketch._count(self.updates - sketch._updates)
        return sketch

    def plus(self, rows: Batch | SmallForm, model: Sketch[Any], updates: int | None = None) -> "Part":
        """A new part with these rows added. They count as `updates` updates, or by default as one each."""
        parameters, updates = model._parameters, self.updates + (rows.size if updates is None else updates)
        if self.grown is None:
            recent = self.recent.extended(rows, parameters)
        elif (recent := self.recent.appended(rows, parameters)) is not None and not (
            recent.fits(parameters) and self.grown._surely_adds(recent)
        ):
            recent = None
        if recent is not None:
            return Part(self.grown, recent, min(updates, MAX_UPDATES), next(_serials))
        (sketch := self.sketch(model))._apply_and_count(rows if isinstance(rows, Batch) else rows.batch())
        sketch._updates = min(updates, MAX_UPDATES)
        return Part.of(sketch)

    def merged(self, other: Sketch[Any], weight: Number, model: Sketch[Any]) -> "Part":
        """A new part with `weight` times another sketch merged in. That sketch is a private copy."""
        if other._small is not None and weight == 1:
            return self.plus(other._small, model, other._updates)
        return Part.of(self.sketch(model).merge(other, weight))


class StepParts(NamedTuple):
    """The parts of one step."""

    by_group: Mapping[str, Part]
    nbytes: int
    serial: int


class Parts(NamedTuple):
    """All the parts, with the steps in order of time."""

    by_step: Mapping[int, StepParts] = {}
    groups: frozenset[str] = frozenset()
    now: int = 0
    """The wall clock's latest reading, which never goes back."""

    @property
    def nbytes(self) -> int:
        return sum(step.nbytes for step in self.by_step.values())

    @property
    def updates(self) -> int:
        return sum(part.updates for _, part in self.each())

    def each(self) -> Iterator[tuple[Place, Part]]:
        for number, step in self.by_step.items():
            for group, part in step.by_group.items():
                yield (number, group), part

    def get(self, place: Place) -> Part | None:
        step = self.by_step.get(place[0])
        return step.by_group.get(place[1]) if step else None

    def since(self, first: int) -> "Parts":
        """Without the steps before the one given, and the groups that only they had."""
        if next(iter(self.by_step), first) >= first:
            return self
        kept = {number: step for number, step in self.by_step.items() if number >= first}
        return Parts(kept, frozenset().union(*(step.by_group for step in kept.values())), self.now)

    def require_room(self, groups: Iterable[str], partitioning: Partitioning) -> None:
        """Raise `LimitError` if these groups would be too many."""
        new = [group for group in dict.fromkeys(groups) if group not in self.groups]
        if (limit := partitioning.groups or 1) < len(self.groups) + len(new):
            cause = f"there would be {len(self.groups) + len(new):,} groups, and the limit is {limit:,}"
            remedy = "create the sketch with a larger value of groups"
            raise LimitError(
                f"{cause} (the first too many is {quoted(new[limit - len(self.groups)])}); {remedy}"
            )

    def updated(self, changed: Iterable[tuple[Place, Part]], memory_bytes: int | None) -> "Parts":
        """A copy with these parts in their places. Raises `LimitError` once it passes `memory_bytes`."""
        touched: dict[int, dict[str, Part]] = {}
        sizes, new_groups = dict[int, int](), set[str]()
        held = before = self.nbytes
        for (number, group), part in changed:
            if (by_group := touched.get(number)) is None:
                step = self.by_step.get(number) or StepParts({}, 0, 0)
                by_group = touched[number] = dict(step.by_group)
                sizes[number] = step.nbytes
            old, by_group[group] = by_group.get(group), part
            growth = part.nbytes - (old.nbytes if old else -len(group.encode()))
            sizes[number], held = sizes[number] + growth, held + growth
            if memory_bytes is not None and held > max(memory_bytes, before):
                cause = f"the parts would take more than memory_bytes, which is {memory_bytes:,}"
                raise LimitError(f"{cause}; create the sketch with more, or with fewer or smaller parts")
            if group not in self.groups:
                new_groups.add(group)
        by_step = {**self.by_step} | {it: StepParts(touched[it], sizes[it], next(_serials)) for it in touched}
        if len(by_step) > len(self.by_step):
            by_step = dict(sorted(by_step.items()))
        return Parts(by_step, self.groups | new_groups if new_groups else self.groups, self.now)
