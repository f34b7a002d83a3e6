"""The contents of a `cc` sketch: the hot keys, the summaries behind them, the total and the unit."""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from typing import Self

import numpy as np

from sketch.batch import Batch
from sketch.cc.overflow import exact_sum, magnitude_of, measure_batch
from sketch.cc.parameters import CCParameters
from sketch.cc.summaries.base import Changes, Summary
from sketch.cc.summaries.counters import Counters, Layout
from sketch.cc.summaries.directory import Directory
from sketch.cc.summaries.votes import Votes
from sketch.cc.table.admission import Misses
from sketch.cc.table.hot_keys import Entries, HotKeys
from sketch.cc.table.intervals import DOWN, unsure
from sketch.cc.vote_estimates.fit import VoteFit
from sketch.cc.vote_estimates.guesses import Guesses
from sketch.cc.vote_estimates.pointwise import PointwiseVotes
from sketch.columns.keys import Keys
from sketch.columns.values import limit_in_words
from sketch.errors import LimitError
from sketch.jit.kernel import Floats, Ints, frozen
from sketch.randomness.hashing import hash_keys
from sketch.randomness.stable import Law
from sketch.scalars import LIMIT, MAX_DECIMALS
from sketch.state import Sections, StateReader, require
from sketch.threads import HelperThreads

_BLOCK = 1 << 16
_MISSES = 1 << 17  # The more are gathered, the more of them share a key and are folded as one.
_REVIEW_PERIOD = 128  # Updates for each entry of the table.
_CANDIDATES = 3  # For each entry of the table: the keys of a pool that are looked up in the votes.
_NORM_ROWS = 4
_NORM_COLUMNS = range(4, 513)


def summaries_of(parameters: CCParameters) -> dict[str, Summary]:
    """The summaries that a sketch with these parameters keeps, not yet allocated."""
    law = Law.of(parameters.alpha)
    summaries: dict[str, Summary] = {
        "counters": Counters(b"CNTR", law, Layout(parameters.measurements, parameters.rows))
    }
    if not parameters.dense or parameters.rows < _NORM_ROWS:
        # One stable sample of a set of keys has no mean, so the norm needs counters that share their keys.
        columns = min(max(parameters.measurements // 16, _NORM_COLUMNS[0]), _NORM_COLUMNS[-1])
        summaries["norm"] = Counters(b"NORM", law, Layout(_NORM_ROWS * columns, _NORM_ROWS, aligned=True))
    if parameters.recoverable_keys:
        summaries["directory"] = Directory(parameters.recoverable_keys)
        summaries["votes"] = Votes(parameters.recoverable_keys)
    return summaries


def _fold_each(fold: Callable[[Changes], None], parts: list[Changes]) -> None:
    for changes in parts:
        fold(changes)


def _folded(entries: Entries, counts: Ints) -> Floats:
    folded: Ints = np.clip(counts - entries.pending, -LIMIT, LIMIT)
    return folded.astype(np.float64)


class Contents:
    """Counts are whole numbers of 10^−decimals."""

    def __init__(self, parameters: CCParameters, reader: StateReader | None = None) -> None:
        self.parameters = parameters
        self.summaries = summaries_of(parameters)
        self.total = self.decimals = 0
        # An upper bound on the Σ |x| that the table can prove. Under the limit, nothing can overflow.
        self._exposure = 0
        for summary in self.summaries.values():
            summary.load(reader) if reader else summary.clear()
        self.hot = HotKeys(parameters)
        if reader:
            self._load(reader)

    @property
    def counters(self) -> Counters:
        return self.summaries["counters"]  # type: ignore[return-value]

    @property
    def norm_counters(self) -> Counters:
        return self.summaries.get("norm", self.counters)  # type: ignore[return-value]

    @property
    def directory(self) -> Directory | None:
        return self.summaries.get("directory")  # type: ignore[return-value]

    @property
    def votes(self) -> Votes | None:
        return self.summaries.get("votes")  # type: ignore[return-value]

    @property
    def exposure(self) -> int:
        return max(self._exposure, abs(self.total))

    def applied(self, batch: Batch, clock: int) -> Self:
        """These contents after a batch. Raises `LimitError` with nothing changed."""
        decimals = max(self.decimals, batch.decimals)
        refinement = 10 ** (decimals - self.decimals)
        total, magnitude = measure_batch(batch, decimals, self.total * refinement)
        exposure = self._exposure * refinement + magnitude
        contents = self.copy() if exposure >= LIMIT else self  # Near the limit it may yet be refused.
        contents._refine(decimals)
        contents._absorb(batch, clock)
        contents.total, contents._exposure = total, exposure
        return contents if exposure < LIMIT else contents._checked("batch")

    def merge(self, other: Self, weight: int) -> None:
        """Add `weight` times `other`, which must not be used again. Nor must these, after a `LimitError`."""
        if weight:
            self._refine(max(self.decimals, other.decimals))
            other._refine(self.decimals)
            other._scale(weight)
            self._add([other])
        self._checked("merge", other.total if weight else 0)

    def add_all(self, others: Sequence[Self], batch: Batch) -> bool:
        """Add to new contents a batch of distinct keys, and others that stay as they are.

        Near the limit it adds nothing, and gives False.
        """
        decimals = max([batch.decimals, *(other.decimals for other in others)])
        largest = sum(
            max(it.hot.largest_magnitude, it.exposure) * 10 ** (decimals - it.decimals) for it in others
        )
        if largest + magnitude_of(batch, decimals) >= LIMIT:
            return False
        others = [other if other.decimals == decimals else other.copy() for other in others]
        for contents in (self, *(other for other in others if other.decimals != decimals)):
            contents._refine(decimals)
        assert batch.values is not None
        counts = batch.values * 10 ** (decimals - batch.decimals)
        hashes = hash_keys(batch.keys, self.parameters.seed)
        interval, prior = np.zeros((batch.size, 2), np.int64), np.zeros(batch.size)
        self.total += exact_sum(counts)
        self._add(others, Entries(batch.keys, hashes, counts, interval, prior))
        self._checked("merge")
        return True

    def exact_updates(self) -> Batch | None:
        """One update for each tracked key, if nothing was ever folded."""
        if self.hot.watermarks.any() or (entries := self.hot.entries()).interval.any():
            return None
        if exact_sum(entries.pending) != self.total or any(it.cells.any() for it in self.summaries.values()):
            return None  # Only a forged state comes here.
        return Batch(entries.keys, entries.pending, self.decimals)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.summaries = {name: summary.copy() for name, summary in self.summaries.items()}
        twin.hot = self.hot.copy()
        return twin

    def is_explained_by(self, keys: Keys, counts: Ints) -> bool:
        """Whether subtracting these counts leaves the total, the counters and the directory at zero."""
        if exact_sum(counts) != self.total:
            return False
        parts = self.changes_without(keys, counts)
        checked = (summary for summary in self.summaries.values() if summary is not self.votes)
        return not any(summary.plus(*parts).cells.any() for summary in checked)

    def changes_without(self, keys: Keys, counts: Ints) -> tuple[Changes, Changes]:
        """What would make a summary that of the whole vector less these counts of distinct keys."""
        tracked, hashes = self.hot.entries(), hash_keys(keys, self.parameters.seed)
        entries = self.hot.find(hashes)
        pending = np.append(tracked.pending, 0)  # The last takes the keys that are not tracked.
        pending[entries] -= counts
        return tracked.changes(pending[:-1]), Changes.of(keys, hashes, np.where(entries < 0, -counts, 0))

    def digested(self) -> Sections:
        """The total and the counters with everything folded in, in the finest unit."""
        entries, factor = self.hot.entries(), 10 ** (MAX_DECIMALS - self.decimals)
        counters = self.counters
        if entries.pending.any() or counters.cells.any():  # A new sketch need not wait for these kernels.
            counters = counters.plus(entries.changes(entries.pending))
            counters.scale(factor)
        total = (self.total * factor).to_bytes(16, "little", signed=True)
        return {b"TOTL": np.frombuffer(total, np.uint8), counters.tag: counters.cells}

    def save(self) -> Sections:
        summaries = {summary.tag: summary.cells for summary in self.summaries.values()}
        return {b"TOTL": np.array([self.total, self.decimals], np.int64)} | summaries | self.hot.save()

    def _load(self, reader: StateReader) -> None:
        self.total, self.decimals = reader.array(b"TOTL", np.int64, (2,)).tolist()
        require(0 <= self.decimals <= MAX_DECIMALS, "the unit is out of range")
        self.hot.load(reader)
        self._settle()
        require(max(abs(self.total), self._exposure) < LIMIT, "the counts pass the limit")

    def _add(self, others: Sequence[Self], *exact: Entries) -> None:
        self.total += sum(other.total for other in others)
        with HelperThreads(sum(len(other.hot.hashes) for other in others)) as helper:
            helper.start(partial(self._add_summaries, others))
            pool = self.hot.pool([other.hot for other in others], exact)
        if pool.keys.size > (most := _CANDIDATES * self.parameters.tracked_keys):
            rows = pool.largest_first()[:most]
            pool.prior[rows] = self._pooled_priors(pool.take(rows))
        else:
            pool = pool._replace(prior=self._pooled_priors(pool))
        self._fold(self.hot.keep_largest(pool))

    def _add_summaries(self, others: Sequence[Self]) -> None:
        for other in others:
            for name, summary in self.summaries.items():
                summary.add(other.summaries[name], 1)

    def _absorb(self, batch: Batch, clock: int) -> None:
        """While the table takes a block, other cores hash the next and fold what it last turned away."""
        misses, done, admitted = Misses(batch.keys, min(batch.size, _MISSES + _BLOCK)), 0, 0
        with HelperThreads(batch.size) as helper:
            for keys, hashes, values in helper.hashed(batch, _BLOCK, np.int64, self.parameters.seed):
                if self.decimals > batch.decimals:
                    values = frozen(values * 10 ** (self.decimals - batch.decimals))
                self.hot.add_hits(done, hashes, values, misses)
                done += keys.size
                if misses.size < _MISSES and done < batch.size:
                    continue
                parts = self.hot.admit(misses, clock + admitted)
                helper.finish()
                for fold in self._folds() if parts else ():
                    helper.start(partial(_fold_each, fold, parts))
                if self._is_due_for_review(clock + admitted, clock + (admitted := done)):
                    helper.finish()
                    self.hot.revise(self._priors_from_votes(self.hot.entries()))

    def _fold(self, changes: Changes) -> None:
        with HelperThreads(len(changes.rows)) as helper:
            for fold in self._folds() if len(changes.rows) else ():
                helper.start(partial(fold, changes))

    def _folds(self) -> list[Callable[[Changes], None]]:
        """One for each thread to take. They share no memory, and the slowest come first."""
        targets = partial(
            self.counters.fold, also=None if self.norm_counters is self.counters else self.norm_counters
        )
        return [self.votes.fold, targets, self.directory.fold] if self.votes and self.directory else [targets]

    def _is_due_for_review(self, before: int, now: int) -> bool:
        """The table's guesses are corrected now and then, or under deletes their errors would pile up."""
        period = _REVIEW_PERIOD * max(self.parameters.tracked_keys, self.parameters.recoverable_keys, 256)
        return before // period != now // period and bool(self.hot.watermarks[:, DOWN].any())

    def _pooled_priors(self, pool: Entries) -> Floats:
        """As `_priors_from_votes`, but reading the votes one key at a time where that is nearly as good."""
        rows = unsure(pool.interval)
        pointwise = PointwiseVotes.of(self.votes, rows, pool.take) if self.votes and len(rows) else None
        if pointwise is None:
            return self._priors_from_votes(pool)
        entries, prior = pool.take(rows), pool.prior.copy()
        prior[rows] = _folded(entries, pointwise.refined(entries, Guesses.of(entries)))
        return prior

    def _priors_from_votes(self, entries: Entries) -> Floats:
        """The folded parts of these keys, as the votes have them."""
        if self.votes is None or not len(unsure(entries.interval)):
            return entries.prior
        return _folded(entries, VoteFit(self.votes, self.parameters, entries, Guesses.of(entries)).counts)

    def _refine(self, decimals: int) -> None:
        self._scale(10 ** (decimals - self.decimals))
        self.decimals = decimals

    def _scale(self, factor: int) -> None:
        if factor != 1:
            self._fold(self.hot.write_back(LIMIT // abs(factor)))
            self.hot.scale(factor)
            for summary in self.summaries.values():
                summary.scale(factor)
            self.total *= factor

    def _settle(self) -> None:
        """Bring every pending change under the limit, and the exposure down to what is proved."""
        self._fold(self.hot.write_back(LIMIT))
        self._exposure = exact_sum(np.maximum(-np.minimum(*self.hot.count_interval().T), 0))

    def _checked(self, cause: str, added: int = 0) -> Self:
        self._settle()
        if max(abs(self.total), abs(added), self._exposure) >= LIMIT:
            raise LimitError(f"the {cause} would overflow: {limit_in_words(self.decimals)}")
        return self
