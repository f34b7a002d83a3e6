"""The one list of the kinds of sketch, and building or opening one whose kind is known only at run time.

A kind's code is loaded when a sketch of it is first wanted, so the list itself is cheap to import.
"""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

from sketch.errors import ParameterError, StateError, quoted
from sketch.parameters import Parameters
from sketch.partitioned.parameters import Partitioning, is_partitioned, of_a_part

if TYPE_CHECKING:
    from sketch.base import Sketch


class _Kind(NamedTuple):
    home: str
    does: str
    additive: bool
    """Its values are exact counts of either sign, and its sketches subtract. If not, they are floats."""


KINDS = {
    "cc": _Kind("sketch.cc.sketch:CCSketch", "adds a key's values up", additive=True),
    "max": _Kind("sketch.maxstable.sketch:MaxSketch", "keeps a key's largest value", additive=False),
}
DEFAULT_KIND = "cc"
KINDS_IN_WORDS = "; ".join(f"{name} {kind.does}" for name, kind in KINDS.items()) + "."

_PARTITIONED = "sketch.partitioned.sketch:PartitionedSketch"


def create(**parameters: Any) -> "Sketch[Any] | Any":
    """Build an empty sketch of any kind.

    Args:
        **parameters: `kind` is "cc" (the default) or "max". The others are the parameters of `CCSketch` or
            `MaxSketch`, and those of `PartitionedSketch` for a window or groups. None means the default.

    Returns:
        A `CCSketch` or a `MaxSketch`. With `window` or `groups`, a `PartitionedSketch`.

    Raises:
        ParameterError: A parameter is unknown or out of range, or the sketch would be too large.
    """
    if is_partitioned(parameters):
        return resolve_name(_PARTITIONED)(**parameters)
    return class_of(parameters.get("kind"))(**describe(parameters)[0].as_dict())


def describe(given: dict[str, Any]) -> tuple[Parameters, int]:
    """The full parameters of the sketch that `create` would build, and its size in bytes.

    For a partitioned sketch, they are the parameters of a part and the size of the whole. It allocates
    nothing.
    """
    kind = class_of(given.get("kind"))
    parameters = kind._checked_parameters(of_a_part(given))
    nbytes = kind._memory(parameters)
    if is_partitioned(given):
        nbytes = Partitioning.checked(given).memory(parameters, nbytes)
    return parameters, nbytes


def describe_state(data: bytes) -> tuple[Parameters, int]:
    """What `describe` gives for the sketch that `from_bytes` would open. Raises `StateError`."""
    from sketch.state import StateReader

    try:
        return describe(_with_kind(StateReader(data).parameters))
    except ParameterError as error:
        raise StateError(f"the state is inconsistent: {error}") from None


def from_bytes(data: bytes | bytearray | memoryview) -> "Sketch[Any] | Any":
    """Open a saved sketch.

    Args:
        data: A state, as `Sketch.to_bytes` or the service gave it, in this release or an earlier one.

    Returns:
        A `CCSketch`, a `MaxSketch` or a `PartitionedSketch`, whichever was saved.

    Raises:
        StateError: The bytes are not a state, are damaged, or need a later release.
    """
    from sketch.state import StateReader

    reader = StateReader(data)
    stored = _with_kind(reader.parameters)
    sketch = object.__new__(
        resolve_name(_PARTITIONED) if is_partitioned(stored) else class_of(stored["kind"])
    )
    sketch._open(reader)
    return sketch


def class_of(name: object) -> "type[Sketch[Any]]":
    if (kind := KINDS.get(DEFAULT_KIND if name is None else str(name))) is None:
        raise ParameterError(f"kind must be {' or '.join(map(repr, KINDS))}, not {quoted(name)}")
    found: type[Sketch[Any]] = resolve_name(kind.home)
    return found


def _with_kind(stored: dict[str, Any]) -> dict[str, Any]:
    if str(stored.get("kind")) not in KINDS:
        raise StateError(f"the state is inconsistent: there is no kind {quoted(stored.get('kind'))}")
    return stored
