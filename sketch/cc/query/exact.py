"""Counting every key exactly, with no domain: from the table alone, or with the directory."""

import numpy as np

from sketch.cc.contents import Contents
from sketch.cc.query.estimates import Estimates
from sketch.cc.summaries.key_pieces import join
from sketch.cc.table.hot_keys import Entries
from sketch.cc.table.intervals import DOWN, UP
from sketch.cc.table.survey import Survey
from sketch.columns.keys import Keys
from sketch.jit.kernel import Ints
from sketch.randomness.hashing import hash_keys


def may_decode(contents: Contents, survey: Survey) -> bool:
    """False only if `decode_exactly` must fail, which the table can mostly tell far sooner."""
    directory = contents.directory
    return directory is not None and (
        contents.hot.fewest_unsure(contents.total, survey.widest) <= directory.most_pieces
        or directory.decode() is not None
    )


def decode_exactly(contents: Contents, tracked: Entries) -> Estimates | None:
    """The whole vector, if the directory can be decoded: the tracked keys in order, then the others.

    The directory need only hold what is not known already. Few keys may have been folded. Or few may be left
    once the keys known exactly are set aside, and what is pending of the others has cancelled their past.
    """
    if contents.directory is None:
        return None
    exact = tracked.interval[:, DOWN] == -tracked.interval[:, UP]
    settled = np.where(exact, tracked.pending + tracked.interval[:, UP], 0)
    for known in (tracked.pending, settled):
        decoded = contents.directory.plus(tracked.changes(tracked.pending - known)).decode()
        if decoded is not None:
            keys, firsts = join(decoded[0], contents.parameters)
            estimates = _added(contents, tracked, known, keys, decoded[1][firsts]).confirmed(contents)
            return estimates if estimates.complete else None
    return None


def _added(contents: Contents, tracked: Entries, known: Ints, keys: Keys, counts: Ints) -> Estimates:
    entries = contents.hot.find(hash_keys(keys, contents.parameters.seed))
    others = np.flatnonzero(entries < 0)
    totals = np.concatenate([known, counts[others]])
    totals[entries[entries >= 0]] += counts[entries >= 0]
    return Estimates(Keys.concatenate([tracked.keys, keys.take(others)]), totals, totals, totals)
