"""Holding sketches against each other: merging several, and comparing one with the parameters sent for it."""

from typing import Any, NamedTuple

from sketch import InputError, MismatchError, PartitionedSketch, create
from sketch.kinds import describe
from sketch.partitioned.parameters import Partitioning, is_partitioned, of_a_part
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
    """A new sketch, so that a refusal leaves the target as it was, and how many updates were late."""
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
    """In design entries. Adding up a word of each sketch costs about as much as drawing one."""
    return max(sketch._parameters.work(0) + held_bytes(sketch) // 8 for sketch in sketches)


def held_bytes(sketch: Stored) -> int:
    """What a copy of it, or its state, takes at most."""
    return sketch._parts.nbytes if isinstance(sketch, PartitionedSketch) else sketch.nbytes


def agreeing(name: str, sketch: Stored, sent: dict[str, Any]) -> Stored:
    """The sketch, if it has the parameters sent. The rest are taken to be its own."""
    held = sketch.parameters
    sent = {parameter: value for parameter, value in sent.items() if value is not None}
    same_kind = sent.get("kind", held["kind"]) == held["kind"]
    whole = held | sent if same_kind else sent
    if "window" in sent and "step" not in sent:
        whole.pop("step", None)  # Its own may not divide another window.
    parameters, _ = describe(of_a_part(whole))
    cutting = Partitioning.checked(whole).as_dict() if is_partitioned(whole) else {}
    asked = parameters.as_dict() | cutting
    try:
        sketch._parameters.require_equal(parameters, ignoring=())
        which = next((it for it in cutting if it in sent and cutting[it] != held.get(it)), None)
    except MismatchError as error:
        which = str(error.parameter)
    if which is not None:
        raise MismatchError(
            f"the sketch {name!r} exists with {which} {held.get(which)}, not {asked[which]}; "
            "delete it first, or choose another name",
            which,
        )
    return sketch
