"""A batch of updates, parsed and checked whole before any of it reaches a sketch."""

from collections.abc import Iterator
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sketch.columns.keys import Keys
from sketch.jit.kernel import Ints, frozen
from sketch.state import GROUP_TAGS, StateReader, key_sections, write_state

_VALUE_TYPES: dict[str, type[Any]] = {"int64": np.int64, "float64": np.float64}


class Events(NamedTuple):
    """A few updates that are still plain Python, as it costs more to make columns of so few than to apply."""

    keys: list[str]
    values: list[Any]
    groups: list[str] | None = None

    @property
    def size(self) -> int:
        return len(self.keys)

    @property
    def rounded(self) -> int:
        return 0

    def as_counts(self) -> "Batch":
        """A batch of these, which must be valid keys and small integers. It runs no kernel and no check."""
        texts = [key.encode() for key in self.keys]
        offsets = np.array([0, *accumulate(map(len, texts))], np.int64)
        return Batch(Keys(np.frombuffer(b"".join(texts), np.uint8), offsets), np.array(self.values, np.int64))


class Batch(NamedTuple):
    """Keys with int64 units of 10^−decimals (`cc`) or float64 values (`max`). No values means all ones."""

    keys: Keys
    values: NDArray[Any] | None = None
    decimals: int = 0
    rounded: int = 0
    times: Ints | None = None
    """For a window: microseconds since the epoch. A row with `NO_TIME`, or all with None, are at `now`."""
    groups: Keys | None = None
    now: int | None = None
    """The wall clock's time when the batch was taken. It is stored, so that a replay reads no clock."""

    @property
    def size(self) -> int:
        return self.keys.size

    def slice(self, start: int, stop: int) -> "Batch":
        """Some rows' keys and values."""
        return Batch(
            self.keys.slice(start, stop),
            None if self.values is None else self.values[start:stop],
            self.decimals,
        )

    def take(self, rows: Ints) -> "Batch":
        """The keys and values of these rows, in this order."""
        return Batch(
            self.keys.take(rows), None if self.values is None else frozen(self.values[rows]), self.decimals
        )

    def blocks(self, rows: int, dtype: type[np.generic]) -> Iterator[tuple[Keys, NDArray[Any]]]:
        """Runs of at most `rows` updates, so that scratch memory does not grow with the batch."""
        values = frozen(np.ones(min(rows, self.size), dtype)) if self.values is None else self.values
        for start in range(0, self.size, rows):
            keys = self.keys.slice(start, start + rows)
            yield keys, values[: keys.size] if self.values is None else values[start : start + rows]

    def to_bytes(self) -> bytes:
        """The batch as a journal keeps it, framed like a state."""
        sections = key_sections(self.keys)
        sections |= {tag: it for tag, it in ((b"VALS", self.values), (b"TIME", self.times)) if it is not None}
        sections |= {} if self.groups is None else key_sections(self.groups, GROUP_TAGS)
        header = {
            "values": None if self.values is None else self.values.dtype.name,
            "decimals": self.decimals,
        }
        return write_state(header | ({} if self.now is None else {"now": self.now}), sections)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Open what `to_bytes` gave. Raises `StateError` if it is damaged."""
        reader = StateReader(data)
        text = partial(reader.keys, most=len(data), room=len(data), domain=None)
        keys, groups = text(), text(tags=GROUP_TAGS) if GROUP_TAGS[0] in reader else None
        dtype = _VALUE_TYPES.get(reader.parameters["values"])
        values = None if dtype is None else frozen(reader.array(b"VALS", dtype, (keys.size,)))
        times = frozen(reader.array(b"TIME", np.int64, (keys.size,))) if b"TIME" in reader else None
        reader.finish()
        return cls(
            keys, values, reader.parameters["decimals"], 0, times, groups, reader.parameters.get("now")
        )
