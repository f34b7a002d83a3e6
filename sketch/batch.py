"""A batch of updates, parsed and checked whole before any of it reaches a sketch."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sketch.kernel import frozen
from sketch.keys import Keys


class Batch(NamedTuple):
    """Keys with int64 units of 10^−decimals (`cc`) or float64 values (`max`). No values means all ones."""

    keys: Keys
    values: NDArray[Any] | None = None
    decimals: int = 0
    rounded: int = 0

    @property
    def size(self) -> int:
        return self.keys.size

    def blocks(self, rows: int, dtype: type[np.generic]) -> Iterator[tuple[Keys, NDArray[Any]]]:
        """Runs of at most `rows` updates, so that scratch memory does not grow with the batch."""
        values = frozen(np.ones(min(rows, self.size), dtype)) if self.values is None else self.values
        for start in range(0, self.size, rows):
            keys = self.keys.slice(start, start + rows)
            yield keys, values[: keys.size] if self.values is None else values[start : start + rows]
