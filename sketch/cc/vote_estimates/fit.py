"""Fitting counts to the votes.

The table's guesses are subtracted, and what is left is their errors and the untracked keys. Each round reads
new keys from that residual, and moves every guess by its correlation with it: all the way if that stands
out of the noise, and otherwise by the share that the guesses' errors have in it. A quieter residual lets
the next round see further.
"""

import numpy as np

from sketch.cc.parameters import CCParameters
from sketch.cc.summaries.key_pieces import cut, join
from sketch.cc.summaries.votes import Votes
from sketch.cc.table.hot_keys import Entries
from sketch.cc.vote_estimates.guesses import STANDS_OUT, Guesses, as_counts
from sketch.columns.keys import Keys
from sketch.jit.kernel import Floats, Ints, Words
from sketch.scalars import LIMIT

_ROUNDS = 24
_STALLED = 0.95  # A round that leaves this share of the noise is the last, unless it found a key.


class VoteFit:
    """`counts` are the fitted counts of the entries. `spelled` are the other keys that the votes spell."""

    def __init__(self, votes: Votes, parameters: CCParameters, entries: Entries, guesses: Guesses) -> None:
        self._parameters = parameters
        pieces, owners = cut(entries.keys, np.arange(entries.keys.size), entries.hashes)
        self._residual = votes.copy()
        self._residual.add_pieces(pieces, (entries.pending - guesses.counts)[owners])
        self._noise = self._residual.noise()
        self._tags = pieces.tags

        unsure = np.flatnonzero((guesses.lower < guesses.upper)[owners])
        owners = owners[unsure]
        self._pieces, self._fit = pieces.take(unsure), Guesses(*(column[owners] for column in guesses))
        self._free = np.zeros(len(unsure), np.bool_)  # Those whose guess the votes have rejected.
        found = self._read()
        for left in reversed(range(_ROUNDS)):
            # While keys keep coming, fitting the few that stand out does more than a pass over the table.
            before, quick = self._noise.sum(), found and left > 0
            self._refit(np.flatnonzero(self._free) if quick else slice(None))
            found = self._read()
            if self._noise.sum() >= _STALLED * before and not (quick or found):
                break

        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        self.counts = guesses.counts.copy()
        self.counts[owners[firsts]] = self._fit.counts[firsts]
        untracked = np.arange(len(unsure), len(self._free))
        self.spelled, firsts = join(self._pieces.take(untracked), parameters)
        self.spelled_counts = self._fit.counts[untracked[firsts]]

    def unexplained(self, keys: Keys, hashes: Words) -> tuple[Floats, Floats]:
        """What the votes hold of each key beyond any fitted count, and the deviation of that."""
        return self._residual.estimate_keys(keys, hashes, self._noise)

    def _read(self) -> bool:
        """Add the newly spelled pieces to the fit, and say whether there were any."""
        pieces, trusted = self._residual.read()
        if not len(trusted):
            return False
        if len(faint := np.flatnonzero(~trusted)):  # A whole key is confirmed by its hash.
            trusted[faint[join(pieces.take(faint), self._parameters)[1]]] = True
        rows = np.flatnonzero(trusted)
        spelled = dict(zip(pieces.tags[rows], rows, strict=True))
        rows = np.array([row for tag, row in spelled.items() if tag not in self._tags], np.int64)
        if count := len(rows):
            self._pieces = self._pieces.extended(pieces.take(rows))
            self._tags = np.append(self._tags, pieces.tags[rows])
            starts = (0, 1 - LIMIT, LIMIT - 1)
            self._fit = Guesses(
                *(np.append(old, [new] * count) for old, new in zip(self._fit, starts, strict=True))
            )
            self._free = np.append(self._free, [True] * count)
        return count > 0

    def _refit(self, rows: Ints | slice) -> None:
        pieces, (counts, lower, upper) = self._pieces.take(rows), (column[rows] for column in self._fit)
        errors, variances = self._residual.estimate(pieces, self._noise)
        scores = errors**2 / variances
        free = self._free[rows] = self._free[rows] | (scores > STANDS_OUT**2)
        held = scores[~free]
        # The mean square beyond the 1 that noise explains, less three standard errors of that mean.
        excess = max(held.mean() - 1 - 3 * np.sqrt(2 / len(held)), 0) if len(held) else 0
        guess_variances = np.minimum(excess * variances, (upper - lower.astype(np.float64)) ** 2 / 4)
        steps = np.where(free, errors, errors * guess_variances / (guess_variances + variances))
        # After deletes, what is pending may do no more than cancel what was folded. Counts that are too faint
        # to be judged one by one, and may be 0, are judged together.
        faint = (lower <= 0) & (upper >= 0) & ~free & (np.abs(counts) < STANDS_OUT * np.sqrt(variances))
        if _fits_better(np.where(faint, -counts, 0.0), errors, variances):
            steps = np.where(faint, -counts, steps)
        fitted = np.clip(counts + as_counts(steps), lower, upper)
        if (fitted != counts).any():
            self._residual.add_pieces(pieces, counts - fitted)
            self._noise, self._fit.counts[rows] = self._residual.noise(), fitted


def _fits_better(steps: Floats, errors: Floats, variances: Floats) -> bool:
    """Whether these steps, taken together, lessen the squared errors by more than chance would."""
    squares = steps**2 / variances
    gain = 2 * (steps * errors / variances).sum() - squares.sum()
    return bool(gain > 2 * STANDS_OUT * np.sqrt(squares.sum()))
