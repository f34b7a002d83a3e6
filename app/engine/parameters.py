"""Comparing an existing sketch with the parameters that a user gives for it."""

from typing import Any

from sketch import MismatchError, PartitionedSketch, Sketch
from sketch.kinds import describe
from sketch.partitioned.parameters import Partitioning, is_partitioned, of_a_part


def overridden(held: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """A sketch's parameters, with the given ones in their place.

    Its step is dropped if a window is given, as the old step may not divide the new window.
    """
    return {name: it for name, it in held.items() if name != "step" or "window" not in given} | given


def require_parameters(name: str, sketch: Sketch[Any] | PartitionedSketch, sent: dict[str, Any]) -> None:
    """Raise `MismatchError` unless the sketch has the parameters that were sent. Others do not matter."""
    held = sketch.parameters
    sent = {parameter: value for parameter, value in sent.items() if value is not None}
    same_kind = sent.get("kind", held["kind"]) == held["kind"]
    whole = overridden(held, sent) if same_kind else sent
    parameters, _ = describe(of_a_part(whole))
    partitioning = Partitioning.checked(whole).as_dict() if is_partitioned(whole) else {}
    asked = parameters.as_dict() | partitioning
    try:
        sketch._parameters.require_equal(parameters, ignoring=())
        which = next((it for it in partitioning if it in sent and partitioning[it] != held.get(it)), None)
    except MismatchError as error:
        which = str(error.parameter)
    if which is not None:
        raise MismatchError(
            f"the sketch {name!r} exists with {which} {held.get(which)}, not {asked[which]}; "
            "delete it first, or choose another name",
            which,
        )
