"""The times and groups of a batch: checking them, and splitting its rows among the parts."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sketch.batch import Batch
from sketch.columns.keys import Keys, as_keys
from sketch.columns.times import NO_TIME, as_time, as_times
from sketch.durations import MICROSECONDS
from sketch.errors import InputError
from sketch.jit.kernel import Bytes, Ints, frozen, kernel, u64
from sketch.partitioned.clock import as_datetime
from sketch.partitioned.parameters import AHEAD_SECONDS, Partitioning
from sketch.partitioned.parts import Place
from sketch.small import SmallForm

_SHORT_RUN = 4096


def checked_times(given: Any, size: int, partitioning: Partitioning, now: int) -> Ints | None:
    """A column of times, or one time for all `size` rows."""
    if partitioning.window is None:
        if given is not None:
            raise InputError("this sketch has no window, so it takes no times; create it with a window")
        return None
    times = None if given is None else np.full(size, as_time(given)) if is_single(given) else as_times(given)
    if times is not None and len(times) != size:
        raise InputError(f"there are {size} keys and {len(times)} times; give one for each")
    if partitioning.clock == "event" and size and (times is None or times.min() == NO_TIME):
        row = 0 if times is None else int(times.argmin())
        raise InputError("the time is missing, and a sketch on the event clock needs one; give it", row)
    if times is not None and size and times.max() > (latest := now + AHEAD_SECONDS * MICROSECONDS):
        raise too_far_ahead(int(times[row := int((times > latest).argmax())]), now, row)
    return None if times is None else frozen(times)


def too_far_ahead(instant: int, now: int, row: int | None = None) -> InputError:
    given, actual = (as_datetime(it).isoformat(timespec="seconds") for it in (instant, now))
    cause = f"the time {given} is more than {AHEAD_SECONDS // 60} minutes ahead of this machine's, {actual}"
    return InputError(f"{cause}; check its unit, its time zone and both clocks", row)


def checked_groups(given: Any, size: int, partitioning: Partitioning) -> Keys | None:
    """A column of groups, or one group for all `size` rows."""
    if partitioning.groups is None:
        if given is not None:
            raise InputError("this sketch has no groups, so it takes none; create it with groups")
        return None
    if given is None and size:
        raise InputError("the group is missing, and a sketch with groups needs one; give it", 0)
    if is_single(given):
        return _as_groups([] if given is None else [given]).take(np.zeros(size, np.int64))
    if (groups := _as_groups(given)).size != size:
        raise InputError(f"there are {size} keys and {groups.size} groups; give one for each")
    return groups


def as_group(given: object) -> str:
    try:
        return str(_as_groups([given]).to_list()[0])
    except InputError as error:
        raise InputError(error.cause) from None


def _as_groups(column: Any) -> Keys:
    """A group is spelled and limited like a key."""
    try:
        return as_keys(column)
    except InputError as error:
        raise type(error)(error.cause.replace("key", "group", 1), error.row) from None


def is_single(given: object) -> bool:
    """Whether it is one time or group for all rows, and not a column."""
    return isinstance(given, str | bytes) or not isinstance(given, Iterable)


class Split(NamedTuple):
    """A batch in runs, one for each part. Run i has the rows from ends[i] up to ends[i + 1]."""

    batch: Batch
    ends: Ints
    steps: Ints
    groups: Ints
    """Each run's place in `names`."""
    names: list[str]
    codes: Ints | None = None
    """The run of each row as it was given, if the rows were moved."""

    def runs(self, which: Ints, additive: bool) -> Iterator[tuple[int, Place, Batch | SmallForm]]:
        """Short runs come in the form in which a part keeps them."""
        are_short = len(self.steps) > max(self.batch.size // _SHORT_RUN, 1)
        rows = (
            SmallForm.of_runs(self.batch, self.ends, additive)
            if are_short
            else [self.batch.slice(*run) for run in pairwise(self.ends.tolist())]
        )
        columns = which, self.steps[which], self.groups[which]
        for run, step, group in zip(*(it.tolist() for it in columns), strict=True):
            yield run, (step, self.names[group]), rows[run]

    def given_row(self, run: int, row: int) -> int:
        return int(self.ends[run] + row if self.codes is None else np.flatnonzero(self.codes == run)[row])


def split(batch: Batch, step: int) -> Split:
    """For a batch with rows, and a step in microseconds, or 0. Rows of one part stay in their order."""
    times = batch.times
    if times is None:
        starts, steps = np.zeros(1, np.int64), np.array([(batch.now or 0) // (step or 1)])
    else:
        starts, steps = _runs_of_steps(times, step, NO_TIME, batch.now or 0)
    ends = np.append(starts, batch.size)
    if batch.groups is None and (steps[1:] > steps[:-1]).all():
        return Split(batch, ends, steps, np.zeros_like(steps), [""])

    names, codes = [""], np.zeros(batch.size, np.int64)
    if batch.groups is not None:
        groups = pc.dictionary_encode(batch.groups.to_arrow())
        names, codes = groups.dictionary.to_pylist(), groups.indices.to_numpy().astype(np.int64)
    places = np.arange(len(names))
    if len(steps) > 1:
        numbered = pc.dictionary_encode(pa.array(steps))
        by_step = np.repeat(numbered.indices.to_numpy().astype(np.int64) * len(names), np.diff(ends))
        both = pc.dictionary_encode(pa.array(by_step + codes))
        steps, places = numbered.dictionary.to_numpy(), both.dictionary.to_numpy()
        codes = both.indices.to_numpy().astype(np.int64)
    text, offsets, rows, ends = _sorted_by_code(batch.keys, codes, len(places))
    moved = Batch(
        Keys.of(text, offsets), None if batch.values is None else frozen(batch.values[rows]), batch.decimals
    )
    return Split(moved, ends, steps[places // len(names)], places % len(names), names, codes)


@kernel
def _runs_of_steps(times: Ints, step: int, no_time: int, now: int) -> tuple[Ints, Ints]:
    """The first row and the step of each run of rows in one step. Only a new run costs a division."""
    starts, steps = np.empty(len(times), np.int64), np.empty(len(times), np.int64)
    runs = start = stop = 0
    for row in range(len(times)):
        time = now if times[row] == no_time else times[row]
        if not start <= time < stop:
            starts[runs], steps[runs] = row, time // step
            start = steps[runs] * step
            stop, runs = start + step, runs + 1
    return starts[:runs], steps[:runs]


@kernel
def _sorted_by_code(keys: Keys, codes: Ints, count: int) -> tuple[Bytes, Ints, Ints, Ints]:
    """A counting sort. It gives the keys' text and offsets, the row of each, and the ends of the runs."""
    data, given = keys
    ends, text_ends = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    for row in range(len(codes)):
        ends[u64(codes[row] + 1)] += 1
        text_ends[u64(codes[row] + 1)] += given[row + 1] - given[row]
    for code in range(count):
        ends[code + 1] += ends[code]
        text_ends[code + 1] += text_ends[code]
    text, offsets = np.empty(text_ends[-1], np.uint8), np.empty(len(codes) + 1, np.int64)
    rows, places = np.empty(len(codes), np.int64), ends.copy()
    offsets[-1] = text_ends[-1]
    for row in range(len(codes)):
        code, start, length = u64(codes[row]), u64(given[row]), given[row + 1] - given[row]
        place, at = u64(places[code]), u64(text_ends[code])
        rows[place], offsets[place] = row, at
        places[code] += 1
        text_ends[code] += length
        for byte in range(length):
            text[at + u64(byte)] = data[start + u64(byte)]
    return text, offsets, rows, ends
