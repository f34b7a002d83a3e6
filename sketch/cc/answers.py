"""Point and heavy-hitter answers of a `cc` sketch."""

from decimal import Decimal

import numpy as np

from sketch.cc.bounds import Evidence, Interval, known
from sketch.cc.hotkeys import Entries
from sketch.cc.ledger import Ledger
from sketch.kernel import Ints
from sketch.keys import Keys
from sketch.randomness.hashing import hash_keys
from sketch.ranking import rank
from sketch.results import HeavyHitters, Item, Points
from sketch.values import Number, from_units, least_units


def points(ledger: Ledger, keys: Keys, signed: bool) -> Points:
    evidence = Evidence(ledger, signed)
    entries = ledger.hot.look_up(keys, hash_keys(keys, ledger.parameters.seed))
    return Points(_items(ledger, keys, *_judge(evidence, entries)), evidence.signed)


def heavy_hitters(ledger: Ledger, k: int | None, threshold: Decimal | None, signed: bool) -> HeavyHitters:
    evidence = Evidence(ledger, signed)
    keys = evidence.tracked.keys
    estimate, (lower, upper) = _judge(evidence, evidence.tracked)
    rows, unlisted, guaranteed = rank(
        keys,
        np.abs(estimate),
        np.maximum(np.maximum(lower, -upper), 0),
        np.maximum(upper, -lower),
        unnamed_upper=evidence.unnamed_upper,
        k=k,
        threshold=None if threshold is None else least_units(threshold, ledger.decimals),
    )
    items = _items(ledger, keys.take(rows), estimate[rows], Interval(lower[rows], upper[rows]))
    total = from_units(ledger.total, ledger.decimals)
    return HeavyHitters(
        items, total, _bound(ledger, unlisted), guaranteed and known(unlisted), evidence.signed
    )


def _judge(evidence: Evidence, entries: Entries) -> tuple[Ints, Interval]:
    interval, minimum = evidence.interval(entries)
    guess = entries.pending + np.rint(entries.prior).astype(np.int64)
    if minimum is not None:  # The table has no guess for a key that it does not track.
        guess = np.where(np.isin(entries.hashes, evidence.tracked.hashes), guess, minimum)
    return np.clip(guess, *interval), interval


def _bound(ledger: Ledger, units: int) -> Number | None:
    return from_units(units, ledger.decimals) if known(units) else None


def _items(ledger: Ledger, keys: Keys, estimate: Ints, interval: Interval) -> list[Item]:
    names = keys.to_list(integers=ledger.parameters.domain is not None)
    columns = zip(names, estimate.tolist(), interval.lower.tolist(), interval.upper.tolist(), strict=True)
    return [
        Item(name, from_units(units, ledger.decimals), _bound(ledger, low), _bound(ledger, high), low == high)
        for name, units, low, high in columns
    ]
