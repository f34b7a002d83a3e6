"""Merging sketches, and what a merge costs."""

from typing import NamedTuple

from sketch import InputError, MismatchError, PartitionedSketch, create
from sketch.scalars import Number

from ..storage.journal import Stored


class Term(NamedTuple):
    """One source of a merge. With a `time` or a `group`, it goes into that part of the target."""

    label: str
    sketch: Stored
    weight: Number
    time: str | None = None
    group: str | None = None


def merged(target: Stored | None, terms: list[Term]) -> tuple[Stored, int | None]:
    """Return the merged sketch and, if it is partitioned, how many updates were too old for it.

    The result is a new sketch, so that a refusal leaves the target as it was.
    """
    result: Stored = create(**terms[0].sketch.parameters) if target is None else target.copy()
    late = 0
    for label, source, weight, time, group in terms:
        try:
            if isinstance(result, PartitionedSketch):
                late += result._merge(source, weight, time, group)
            elif time is None and group is None:
                result.merge(source, weight)  # type: ignore[arg-type]
            else:
                raise InputError(
                    "a time or a group names a part; first create the target with a window or groups"
                )
        except MismatchError as error:
            raise MismatchError(f"{label}: {error}", error.parameter) from None
        except InputError as error:
            raise type(error)(f"{label}: {error}") from None
    return result, late if result._partitions else None


def merge_work(*sketches: Stored) -> int:
    """The cost of a merge, in design entries. Adding eight bytes costs about as much as drawing an entry."""
    return max(sketch._parameters.work(0) + held_bytes(sketch) // 8 for sketch in sketches)


def held_bytes(sketch: Stored) -> int:
    """The most memory that a copy of the sketch, or its state, takes."""
    return sketch._parts.nbytes if isinstance(sketch, PartitionedSketch) else sketch.nbytes
