"""Building or opening a sketch whose kind is only known at run time."""

from typing import Any

from sketch.base import Sketch
from sketch.cc.sketch import CCSketch
from sketch.errors import ParameterError, StateError, quoted
from sketch.maxstable.sketch import MaxSketch
from sketch.parameters import Parameters
from sketch.state import StateReader, require

_KINDS: tuple[type[Sketch[Any]], ...] = (CCSketch, MaxSketch)


def create(**parameters: Any) -> Sketch[Any]:
    """An empty sketch of the `kind` given, `cc` by default. Raises `ParameterError`."""
    return _class_of(parameters.get("kind"))(**describe(parameters)[0].as_dict())


def describe(given: dict[str, Any]) -> tuple[Parameters, int]:
    """The full parameters of the sketch that `create` would build, and its bytes. Allocates nothing."""
    kind = _class_of(given.get("kind"))
    parameters = kind._checked_parameters(given)
    return parameters, kind._memory(parameters)


def describe_state(data: bytes) -> tuple[Parameters, int]:
    """The same of the sketch that `from_bytes` would open. Raises `StateError`."""
    reader = StateReader(data)
    _class_in(reader)
    try:
        return describe(reader.parameters)
    except ParameterError as error:
        raise StateError(f"the state is inconsistent: {error}") from None


def from_bytes(data: bytes | bytearray | memoryview) -> Sketch[Any]:
    """Open what `to_bytes` gave. Raises `StateError` for anything else."""
    reader = StateReader(data)
    sketch = object.__new__(_class_in(reader))
    sketch._open(reader)
    return sketch


def _class_in(reader: StateReader) -> type[Sketch[Any]]:
    name = reader.parameters.get("kind")
    require(any(name == kind.kind for kind in _KINDS), f"there is no kind {quoted(name)}")
    return _class_of(name)


def _class_of(name: object) -> type[Sketch[Any]]:
    for kind in _KINDS:
        if name is None or str(name) == kind.kind:
            return kind
    raise ParameterError(f"kind must be 'cc' or 'max', not {quoted(name)}")
