"""Likely intervals: bounds that hold for a given share of seeds, within those that hold for all.

The votes read a key's folded part with an error that is a sum of 1,280 terms under the key's own random
signs. That is as good as normal, and the buckets give its variance. The counters overstate a key by as much
as they would a decoy, whose true count is 0 (Ting, "Count-Min: Optimal Estimation and Tight Error Bounds
using Empirical Error Distributions"). Each key takes the one of the two that promises the narrower interval.

A listed key may owe its place to its error. So the votes' interval reaches further toward 0, by as much as
makes it hold given that the key was listed (Andrews, Kitagawa and McCloskey, "Inference on Winners"). The
counters' errors have too long a tail for that. There the chance of a miss is cut by the share of the keys
that were listed (Benjamini and Yekutieli's false coverage rate).
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from sketch.cc.minimum.scan import decoys
from sketch.cc.query.bounds import Bounds
from sketch.cc.query.estimates import Estimates
from sketch.cc.query.view import View
from sketch.cc.summaries.counters import Counters
from sketch.cc.summaries.key_pieces import cut
from sketch.cc.summaries.votes import Votes
from sketch.cc.table.hot_keys import Entries
from sketch.cc.vote_estimates.guesses import STANDS_OUT, as_counts
from sketch.jit.kernel import Floats, Ints

_LOUD = 3  # Deviations. A folded part under it is left in the votes as noise.
_MOST_FITTED = 1 / 4  # Of the votes' counters.
_MOVED = 2  # Deviations. An estimate this far above the table's guess was moved there by the votes.
_DECOYS_BEYOND = 32  # This many decoys should lie beyond the quantile that is sought.
_LEVELS = np.linspace(0, 1, 256) ** 2


class Selection(NamedTuple):
    """How keys came to be listed: the estimates of so many `winners` passed the `bar` in magnitude."""

    bar: int
    winners: int
    candidates: int


def likely_bounds(view: View, estimates: Estimates, confidence: float, selection: Selection | None) -> Bounds:
    """They lie within the certain bounds, and hold the estimate."""
    lower, upper = estimates.lower.copy(), estimates.upper.copy()
    if len(rows := np.flatnonzero(lower < upper)):
        unsure = estimates.take(rows)
        low, high = _narrowest(view, unsure, 1 - confidence, selection)
        lower[rows] = np.clip(low, unsure.lower, unsure.estimate)
        upper[rows] = np.clip(high, unsure.estimate, unsure.upper)
    return Bounds(lower, upper)


def _narrowest(view: View, estimates: Estimates, miss: float, selection: Selection | None) -> Bounds:
    keys, estimate, lower, upper, _ = estimates
    entries, widths = view.look_up(keys), np.full(keys.size, np.inf)
    bar, winners, candidates = selection or (0, 1, 1)

    if (votes := view.contents.votes) is not None and not votes.may_have_wrapped():
        counts, errors, deviations = _read(votes, view, entries)
        size = np.abs(estimate.astype(np.float64))
        moved = size - np.abs(np.clip(entries.guess, lower, upper))
        leads = np.where(moved > _MOVED * deviations, moved - STANDS_OUT * deviations, np.inf)
        outward = _normal(np.array([miss / 2])) * deviations
        inward = _allowance(miss / 2, np.minimum(size - bar, leads) / deviations, candidates) * deviations
        lower = counts + as_counts(np.ceil(errors - np.where(estimate < 0, outward, inward)))
        upper = counts + as_counts(np.floor(errors + np.where(estimate < 0, inward, outward)))
        widths = 2 * outward

    if not view.signed and (counters := view.evidence.residual) is not None:
        excess = _excess(counters, miss * winners / candidates)
        if (narrower := excess < widths).any():
            (floors, _), ratios = view.evidence.bounds(entries)
            assert ratios is not None
            least = floors + ratios.whole - int(excess)
            lower, upper = np.where(narrower, least, lower), np.where(narrower, estimates.upper, upper)
    return Bounds(lower, upper)


def _read(votes: Votes, view: View, entries: Entries) -> tuple[Ints, Floats, Floats]:
    """Each key's count as a whole number plus what the votes add to it, and the deviation of that.

    The loud keys are taken out first. Their estimates may have been fitted to these very votes, and p
    counts fitted to n counters make the errors 1/(1 − p/n) times what the remaining noise suggests.
    """
    known = view.known_keys
    held = view.look_up(known.keys)
    pieces, owners = cut(known.keys, np.arange(known.keys.size), held.hashes)
    folded, unsure = known.estimate - held.pending, known.lower < known.upper
    residual = votes.copy()
    residual.add_pieces(pieces, -folded[owners])

    sizes, lengths = np.abs(folded) * unsure, np.bincount(owners, minlength=len(folded))
    loud = np.argsort(-sizes)[: np.count_nonzero(sizes > _LOUD * votes.deviation(residual.noise()))]
    loud = loud[np.cumsum(lengths[loud]) <= _MOST_FITTED * votes.cells.size]
    quiet = np.where(unsure, folded, 0)
    quiet[loud] = 0
    residual.add_pieces(pieces, quiet[owners])

    errors, deviations = residual.estimate_keys(entries.keys, entries.hashes, residual.noise())
    taken_out = np.append(folded - quiet, 0)[known.keys.find(entries.keys)]
    return entries.pending + taken_out, errors, deviations / (1 - lengths[loud].sum() / votes.cells.size)


def _normal(chances: Floats) -> Floats:
    """For each chance, the standard normal error that is passed with that chance."""
    return np.array([-NormalDist().inv_cdf(it) if it < 1 else -np.inf for it in chances.tolist()])


def _allowance(miss: float, margins: Floats, candidates: int) -> Floats:
    """The normal error that a key passes with the chance `miss`, given that it cleared the bar by its margin.

    An error e is ruled out if errors that pass e are that rare among those that pass e − margin, as these
    would have listed the key too. No key needs more than would hold for all the candidates at once.
    """
    shares = float(candidates) ** -_LEVELS
    errors = _normal(miss * shares)
    first = np.searchsorted(_normal(shares) - errors, -margins)
    return errors[np.minimum(first, len(errors) - 1)]


def _excess(counters: Counters, miss: float) -> float:
    """What the counters overstate a key by at most, but for the chance `miss`.

    A key's excess is as likely to take any one rank among the decoys' as any other.
    """
    ratios = np.sort(counters.minimum_ratios(decoys(counters, round(_DECOYS_BEYOND / miss))).whole)
    beyond = int(miss * (len(ratios) + 1))
    return int(ratios[-beyond]) if beyond else np.inf
