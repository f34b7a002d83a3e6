"""Keeping counts under the limit: a batch is measured before any of it is applied."""

from itertools import accumulate

import numpy as np

from sketch.batch import Batch
from sketch.columns.values import limit_in_words
from sketch.errors import LimitError
from sketch.jit.kernel import Ints, frozen, kernel
from sketch.scalars import LIMIT


def measure_batch(batch: Batch, decimals: int, total: int) -> tuple[int, int]:
    """The total after a batch and the batch's sum of magnitudes, in units of 10^−decimals.

    Raises `LimitError` if either reaches the limit, naming the row at which it first does.
    """
    factor = 10 ** (decimals - batch.decimals)
    change, magnitude = (batch.size, batch.size) if batch.values is None else _sums(batch.values)
    if magnitude * factor < LIMIT and abs(total + change * factor) < LIMIT:
        return total + change * factor, magnitude * factor

    units = [1] * batch.size if batch.values is None else batch.values.tolist()
    if magnitude * factor >= LIMIT:
        what, running = "the batch's sum of magnitudes", accumulate(abs(unit) * factor for unit in units)
    elif abs(total) >= LIMIT:
        row = next(row for row, unit in enumerate(units) if unit % 10)
        cause = "the total would overflow if it were kept to as many decimals as this value has"
        raise LimitError(f"{cause}: {limit_in_words(decimals)}", row)
    else:
        what, running = "the total", accumulate([total + units[0] * factor, *(u * factor for u in units[1:])])
    row = next(row for row, amount in enumerate(running) if abs(amount) >= LIMIT)
    raise LimitError(f"{what} would overflow: {limit_in_words(decimals)}", row)


def magnitude_of(batch: Batch, decimals: int) -> int:
    """A batch's sum of magnitudes, in units of 10^−decimals."""
    factor: int = 10 ** (decimals - batch.decimals)
    return factor * (batch.size if batch.values is None else _sums(batch.values)[1])


def exact_sum(numbers: Ints) -> int:
    """A sum that cannot wrap."""
    return (int((numbers >> 32).sum()) << 32) + int((numbers & 0xFFFFFFFF).sum())


def _sums(units: Ints) -> tuple[int, int]:
    change, high, low = _split_sums(frozen(np.ascontiguousarray(units, np.int64)))
    return change, (high << 32) + low


@kernel
def _split_sums(units: Ints) -> tuple[int, int, int]:
    """The sum, which is right unless the magnitudes pass the limit, and their sum in two halves."""
    change = high = low = 0
    for i in range(len(units)):
        change += units[i]
        high += abs(units[i]) >> 32
        low += abs(units[i]) & 0xFFFFFFFF
    return change, high, low
