"""Reading the votes one key at a time, where fitting all keys together would gain next to nothing.

The fit is slow. It pays by subtracting what adds most noise to the votes: large keys, and the folded parts of
the tracked ones. Under a long tail of small keys neither adds much, and each key can be read on its own.
"""

import math
from collections.abc import Callable
from typing import Self

import numpy as np

from sketch.cc.summaries.votes import Votes
from sketch.cc.table.hot_keys import Entries
from sketch.cc.vote_estimates.guesses import STANDS_OUT, Guesses, as_counts
from sketch.columns.keys import Keys
from sketch.jit.kernel import Floats, Ints, Words

_FEWEST_BUCKETS = 64  # Fewer could be equally noisy by chance.
_EVEN = 3  # A key that the votes could spell makes its bucket about eight times as noisy as the others.
_FOLDED_SHARE = 1 / 3  # Taking this share out of the noise would lessen an error by 18%.
_SAMPLE = 128
_MOST_VARIANCE = 1 / 24  # Of a guess, over the square of its interval's width. Uniform is 1/12.


class PointwiseVotes:
    def __init__(self, votes: Votes) -> None:
        self._votes, self._noise = votes, votes.noise()
        self._excess = 0.0  # The squared error of the table's guesses, in variances of the noise.

    @classmethod
    def of(cls, votes: Votes, unsure: Ints, entries: Callable[[Ints], Entries]) -> Self | None:
        """None if a fit would do better.

        It would if some buckets are far noisier than others, or if a sample of the table's `unsure` rows
        shows that their folded parts make much of the noise, or that deletes have left them at 0.
        """
        pointwise = cls(votes)
        noise = pointwise._noise
        if len(noise) < _FEWEST_BUCKETS or noise.max() >= _EVEN * noise.min():
            return None
        if len(unsure):
            sample = entries(unsure[:: len(unsure) // _SAMPLE + 1].copy())
            folded, deviations = pointwise.unexplained(sample.keys, sample.hashes)
            # A count read from the votes has the variance Σ x² over the number of counters.
            if len(unsure) * _beyond_noise(folded / deviations) > _FOLDED_SHARE * votes.cells.size:
                return None
            if _seem_cancelled(sample, folded, deviations):
                return None
            # So small a sample shows some excess by chance, and acting on that would add noise to every key.
            chance = 3 * math.sqrt(2 / len(folded))
            pointwise._excess = max(_beyond_noise((folded - sample.prior) / deviations) - chance, 0)
        return pointwise

    @property
    def deviation(self) -> float:
        return self._votes.deviation(self._noise)

    def unexplained(self, keys: Keys, hashes: Words) -> tuple[Floats, Floats]:
        """What the votes hold of each key, and the deviation of that."""
        return self._votes.estimate_keys(keys, hashes, self._noise)

    def refined(self, entries: Entries, guesses: Guesses) -> Ints:
        """Each guess moved toward the votes: all the way if they reject it, and otherwise by its variance."""
        counts, lower, upper = guesses
        folded, deviations = self.unexplained(entries.keys, entries.hashes)
        errors = folded - (counts - entries.pending)
        variances = np.minimum(_MOST_VARIANCE * ((upper - lower) / deviations) ** 2, self._excess)
        shares = np.where(np.abs(errors) > STANDS_OUT * deviations, 1, variances / (variances + 1))
        moved: Ints = np.minimum(np.maximum(counts + as_counts(errors * shares), lower), upper)
        return moved


def _seem_cancelled(entries: Entries, folded: Floats, deviations: Floats) -> bool:
    """Whether 0 explains the faint counts better than the table's guesses do, which takes a fit."""
    counts, lower, upper = Guesses.of(entries)
    guessed, voted = counts / deviations, (entries.pending + folded) / deviations
    faint = (lower <= 0) & (upper >= 0) & (np.abs(guessed) < STANDS_OUT)
    return bool((guessed * (guessed - 2 * voted))[faint].sum() > 0)


def _beyond_noise(scores: Floats) -> float:
    """How far the mean square of standard scores passes the 1 that noise alone gives."""
    return max(float(np.square(scores).sum()) / len(scores) - 1, 0.0)
