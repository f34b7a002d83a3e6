"""Sparse recovery: the whole vector, or all of it that reaches a threshold."""

import math
from contextlib import suppress

import numpy as np

from sketch.cc.minimum import bias
from sketch.cc.minimum.peel import can_peel, peel
from sketch.cc.minimum.scan import Sieve, noise_level
from sketch.cc.query.estimates import Estimates
from sketch.cc.query.view import View
from sketch.cc.summaries import wide_int
from sketch.cc.summaries.counters import ENOUGH_WITNESSES, Counters
from sketch.cc.table.hot_keys import Entries
from sketch.columns.keys import Keys
from sketch.errors import LimitError, QueryError
from sketch.query.domain import Search
from sketch.randomness.hashing import hash_keys

_FALSE_ALARMS = 4096  # A scan for the largest keys lets about this many absent ones through.


class Scanner:
    """One query's scans. They read the counters of what the keys hold above their lower bounds."""

    def __init__(self, view: View, search: Search) -> None:
        evidence = view.evidence
        if evidence.residual is None or (view.whole is not None and view.whole.estimate.min(initial=0) < 0):
            raise QueryError(
                "a scan needs counts that are not negative, and some here are or may be; "
                "to list signed counts, use a sketch with tracked_keys or recoverable_keys, and no scan"
            )
        self._view, self._contents, self._evidence, self._search = view, view.contents, evidence, search
        self._counters: Counters = evidence.residual

    def scan(self, threshold: int) -> Estimates:
        """The minimum estimator of the tracked keys, and of every other that may reach the threshold."""
        entries = self._suspects(threshold)
        (lower, upper), _ = self._evidence.bounds(entries)
        return Estimates(entries.keys, upper, lower, upper).confirmed(self._contents)

    def peel(self, scanned: Estimates) -> Estimates:
        """Improve on `scan(1)`. The bounds stay those of the scan, unless the result is complete."""
        if scanned.complete or not can_peel(self._counters):
            return scanned
        unsure = np.flatnonzero(scanned.upper > scanned.lower)
        estimate = scanned.lower.copy()
        keys = scanned.keys.take(unsure)
        estimate[unsure] += peel(self._counters, self._search, keys, self._contents.parameters.seed)
        return scanned._replace(estimate=np.minimum(estimate, scanned.upper)).confirmed(self._contents)

    def cheapest(self, threshold: int) -> tuple[Estimates, str]:
        """A scan, and peeling if that leaves a doubt and the work is allowed."""
        scanned = self.scan(threshold)
        in_doubt = (scanned.upper >= threshold) & (scanned.upper > scanned.lower)
        if in_doubt.any() and can_peel(self._counters):
            with suppress(LimitError):
                return self.peel(scanned if threshold == 1 else self.scan(1)), "peel"
        return scanned, "scan"

    def largest(self, k: int | None, threshold: int | None) -> tuple[Estimates, int]:
        """Estimates among which the heavy hitters are, and a bound on every other key."""
        (noise,) = noise_level(self._counters, max(4 * (k or 0), _FALSE_ALARMS) / self._search.space.size)
        noise = min(noise, self._evidence.unknown_upper)
        least = max(noise + 1 if threshold is None else threshold, 1)
        estimates, _ = self.cheapest(least)
        if threshold is None and noise and np.count_nonzero(estimates.upper >= least) < (k or 0):
            with suppress(LimitError):  # The largest keys are no larger than absent ones look.
                estimates, least = estimates if estimates.complete else self.cheapest(noise)[0], noise
        if estimates.complete:
            return estimates, 0
        if self._contents.parameters.keeps_text:
            self._search.spend(estimates.keys.size * self._counters.layout.rows)
            estimates = self._view.estimate(estimates.keys)
        return estimates, min(self._evidence.unknown_upper, least - 1)

    def unbiased(self, estimates: Estimates) -> Estimates:
        """With the bias taken from each minimum estimate that has too few witnesses to be exact."""
        rows = np.flatnonzero((estimates.estimate == estimates.upper) & (estimates.upper > estimates.lower))
        law = self._counters.law
        self._search.spend(len(rows) * self._counters.layout.rows)
        ratios = self._counters.minimum_ratios(
            hash_keys(estimates.keys.take(rows), self._contents.parameters.seed)
        )
        logs = (wide_int.logarithms(self._counters.cells) - law.fraction_bits) * math.log(2)
        logs -= math.log(math.cos(math.pi * law.alpha / 2)) / law.alpha  # The factor that entries leave out.
        above = bias.corrected(ratios.whole + ratios.fraction, logs, law.alpha)
        above = np.rint(np.maximum(above, 0))
        estimate, doubtful = estimates.estimate.copy(), ratios.witnesses < ENOUGH_WITNESSES
        estimate[rows[doubtful]] = estimates.lower[rows[doubtful]] + above[doubtful].astype(np.int64)
        return estimates._replace(estimate=np.minimum(estimate, estimates.upper))

    def _suspects(self, threshold: int) -> Entries:
        tracked, seed = self._view.tracked.keys, self._contents.parameters.seed
        found = [tracked.take(np.flatnonzero(self._search.covers(tracked)))]
        if self._evidence.unknown_upper >= threshold:
            passed = Sieve(self._counters, threshold).sweep(self._search, seed)
            found.append(passed.take(np.flatnonzero(self._contents.hot.find(hash_keys(passed, seed)) < 0)))
        return self._look_up(Keys.concatenate(found))

    def _look_up(self, keys: Keys) -> Entries:
        entries = self._view.look_up(keys)
        self._search.spend(int(entries.interval.any(axis=1).sum()) * self._counters.layout.rows)
        return entries
