"""One query's view of a sketch: every key whose text it holds, and the best guess at any count."""

import numpy as np

from sketch.cc.contents import Contents
from sketch.cc.minimum.scan import noise_level
from sketch.cc.query.bounds import Bounds, Evidence
from sketch.cc.query.estimates import Estimates
from sketch.cc.query.exact import decode_exactly, may_decode
from sketch.cc.summaries.counters import ENOUGH_WITNESSES
from sketch.cc.table.hot_keys import Entries
from sketch.cc.table.survey import Survey
from sketch.cc.vote_estimates.fit import VoteFit
from sketch.cc.vote_estimates.guesses import STANDS_OUT, Guesses, as_counts
from sketch.cc.vote_estimates.pointwise import PointwiseVotes
from sketch.columns.keys import Keys
from sketch.jit.kernel import Floats, Ints, Mask, Words
from sketch.lazy import lazy
from sketch.randomness.hashing import hash_keys

_NEAR_CERTAIN = 6  # Standard deviations.
_DECOYS = 256  # They give the median of the noise to a twelfth of its deviation.
_LIGHT_WORK = 2**17  # In design entries and counters: a little over the default sketch's.
_LIGHT_ALPHA = 0.5  # Under it, the counters are many words wide.


class View:
    """Each part is worked out when it is first needed."""

    def __init__(self, contents: Contents, signed: bool) -> None:
        self.contents = contents
        self._asked_signed = signed

    @lazy
    def survey(self) -> Survey:
        return self.contents.hot.survey()

    @property
    def _sign_is_plain(self) -> bool:
        """Whether `signed` takes no more than the table."""
        return self._asked_signed or self.survey.none_negative

    @lazy
    def tracked(self) -> Entries:
        return self.contents.hot.entries()

    @lazy
    def evidence(self) -> Evidence:
        return Evidence(self.contents, self.survey, self._asked_signed)

    @lazy
    def table(self) -> Estimates | None:
        """The whole vector, if no key was ever folded."""
        if self.survey.doubt or self.tracked.interval.any():
            return None
        keys, _, pending, _, _ = self.tracked
        return Estimates(keys, pending, pending, pending, complete=True)

    @lazy
    def whole(self) -> Estimates | None:
        """The whole vector, if the table or the directory gives it."""
        return self.table or (decode_exactly(self.contents, self.tracked) if self._may_decode else None)

    @lazy
    def signed(self) -> bool:
        if self._sign_is_plain:
            return self._asked_signed
        if self.whole is None:
            return self.evidence.signed
        return bool(self.whole.estimate.min(initial=0) < 0)

    @property
    def unknown_upper(self) -> int:
        """A bound on the magnitude of every key that is not in `known_keys`."""
        return self.evidence.unknown_upper if self.whole is None else 0

    @lazy
    def known_keys(self) -> Estimates:
        """The tracked keys in the table's order, then those that the directory or the votes spell."""
        if self.whole is not None:
            return self.whole
        if self._vote_fit is None:
            counts, lower, upper = self._guesses.counts.copy(), *self._guesses[1:]
            if self._pointwise is not None:
                rows = np.flatnonzero(lower < upper)
                unsure = Guesses(counts[rows], lower[rows], upper[rows])
                counts[rows] = self._pointwise.refined(self.contents.hot.entries(rows), unsure)
            return Estimates(self.tracked.keys, counts, lower, upper)
        (lower, upper), _ = self.evidence.bounds(self.look_up(self._vote_fit.spelled))
        tracked = Estimates(self.tracked.keys, self._vote_fit.counts, *self._guesses[1:])
        counts = np.clip(self._vote_fit.spelled_counts, lower, upper)
        return tracked.extended(Estimates(self._vote_fit.spelled, counts, lower, upper))

    def estimate(self, keys: Keys) -> Estimates:
        """Estimates and bounds for any keys."""
        entries = self.look_up(keys)
        if (exact := _if_exact(entries)) is not None:
            return exact
        if self.whole is None and self._pointwise is not None:
            return self._estimate_pointwise(self._pointwise, entries)
        rows = self._rows_of(entries.hashes)
        if self.whole is not None:
            counts = np.append(self.whole.estimate, 0)[rows]
            return Estimates(keys, counts, counts, counts)
        bounds, estimate = self._guess(entries, untracked=rows < 0)
        estimate[rows >= 0] = self.known_keys.estimate[rows[rows >= 0]]
        return Estimates(keys, estimate, *bounds)

    def quick_estimate(self, keys: Keys) -> Estimates | None:
        """The same, if it and `signed` take little work."""
        entries = self.look_up(keys)
        if (exact := _if_exact(entries)) is not None:
            return exact if self.sign_is_quick else None
        return (
            self._estimate_pointwise(self._pointwise, entries) if self._is_light and self._pointwise else None
        )

    def narrowed(self) -> Estimates:
        """The keys of `known_keys`, with bounds narrowed to what the votes make all but certain.

        No count may be negative.
        """
        if self.whole is None and self._pointwise is not None:
            lower, upper = self.tracked.bounds
            lower = np.maximum(lower, 0)
            wide = np.flatnonzero(upper - lower > 2 * _NEAR_CERTAIN * self._pointwise.deviation)
            entries = self.contents.hot.entries(wide)
            votes = self._pointwise.unexplained(entries.keys, entries.hashes)
            lower[wide], upper[wide] = _narrowed(Guesses(entries.pending, lower[wide], upper[wide]), *votes)
            return Estimates(self.tracked.keys, lower, lower, upper)
        keys, *guesses, _ = known_keys = self.known_keys
        if self.whole is not None or self._vote_fit is None:
            return known_keys
        votes = self._vote_fit.unexplained(keys, hash_keys(keys, self.contents.parameters.seed))
        return Estimates(keys, known_keys.estimate, *_narrowed(Guesses(*guesses), *votes))

    @property
    def sign_is_quick(self) -> bool:
        """Whether `signed` takes little work."""
        return self._sign_is_plain or self._is_light

    @property
    def _is_light(self) -> bool:
        """Whether the evidence takes little work, and there is no decode to try."""
        parameters = self.contents.parameters
        small = parameters.work(parameters.measurements) <= _LIGHT_WORK and parameters.alpha >= _LIGHT_ALPHA
        return small and self.survey.doubt > 0 and not self._may_decode

    @lazy
    def _may_decode(self) -> bool:
        return may_decode(self.contents, self.survey)

    @lazy
    def _pointwise(self) -> PointwiseVotes | None:
        votes, hot = self.contents.votes, self.contents.hot
        return None if votes is None else PointwiseVotes.of(votes, hot.unsure(), hot.entries)

    def _estimate_pointwise(self, pointwise: PointwiseVotes, entries: Entries) -> Estimates:
        untracked = self.contents.hot.find(entries.hashes) < 0
        bounds, counts = self._guess(entries, untracked)
        if not untracked.all():
            counts = np.where(untracked, counts, pointwise.refined(entries, Guesses(counts, *bounds)))
        return Estimates(entries.keys, counts, *bounds)

    @lazy
    def _guesses(self) -> Guesses:
        bounds, counts = self._guess(self.tracked)
        return Guesses(counts, *bounds)

    @lazy
    def _vote_fit(self) -> VoteFit | None:
        if self.contents.votes is None or self._pointwise is not None:
            return None
        return VoteFit(self.contents.votes, self.contents.parameters, self.tracked, self._guesses)

    def _guess(self, entries: Entries, untracked: Mask | None = None) -> tuple[Bounds, Ints]:
        """The table's guess, unless the counters have enough witnesses to the exact count."""
        bounds, ratios = self.evidence.bounds(entries)
        guess = entries.guess
        if untracked is not None and untracked.any():
            unknown = self._guess_unknown(entries, None if ratios is None else ratios.whole)
            guess = np.where(untracked, unknown, guess)
        if ratios is not None:
            guess = np.where(ratios.witnesses >= ENOUGH_WITNESSES, bounds.upper, guess)
        return bounds, np.minimum(np.maximum(guess, bounds.lower), bounds.upper)

    def _guess_unknown(self, entries: Entries, minimum: Ints | None) -> Ints:
        """The counters' estimate or the votes', whichever is the less noisy. Noise alone reads as 0."""
        counters = self.evidence.residual
        guess, spread = np.zeros(entries.keys.size, np.int64), np.inf
        if counters is not None and minimum is not None:
            if not self.contents.parameters.keeps_text:
                return minimum  # The papers' sketch, and the papers' estimator.
            high, usual = self._noise_level
            guess, spread = minimum - usual, high - usual
        if (votes := self._pointwise or self._vote_fit) is not None:
            counts, deviations = votes.unexplained(entries.keys, entries.hashes)
            voted = as_counts(np.where(np.abs(counts) > STANDS_OUT / 2 * deviations, counts, 0))
            guess = np.where(deviations < spread, voted, guess)
        return guess

    @lazy
    def _by_hash(self) -> tuple[Words, Ints]:
        hashes = hash_keys(self.known_keys.keys, self.contents.parameters.seed)
        order = np.argsort(hashes)
        return np.append(hashes[order], ~np.uint64(0)), np.append(order, -1)

    def _rows_of(self, hashes: Words) -> Ints:
        """Each key's row in `known_keys`, or −1."""
        known_hashes, rows = self._by_hash
        places = np.searchsorted(known_hashes, hashes)
        return np.where(known_hashes[places] == hashes, rows[places], -1)

    @lazy
    def _noise_level(self) -> tuple[int, int]:
        assert self.evidence.residual is not None
        high, usual = noise_level(self.evidence.residual, 0.16, 0.5, most=_DECOYS)
        return high, usual

    def look_up(self, keys: Keys) -> Entries:
        return self.contents.hot.look_up(keys, hash_keys(keys, self.contents.parameters.seed))


def _narrowed(guesses: Guesses, errors: Floats, deviations: Floats) -> Bounds:
    ends = (
        guesses.counts + as_counts(errors + side * (_NEAR_CERTAIN * deviations + 0.5)) for side in (-1, 1)
    )
    return Bounds(*(np.clip(end, guesses.lower, guesses.upper) for end in ends))


def _if_exact(entries: Entries) -> Estimates | None:
    lower, upper = entries.bounds
    return Estimates(entries.keys, lower, lower, upper) if (lower == upper).all() else None
