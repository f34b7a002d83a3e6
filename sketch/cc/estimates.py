"""The best guess at a count, between its bounds."""

import numpy as np

from sketch.cc.bounds import Evidence
from sketch.cc.findings import Findings
from sketch.cc.hotkeys import Entries
from sketch.cc.ledger import Ledger
from sketch.cc.scan import noise_level


def judge(ledger: Ledger, evidence: Evidence, entries: Entries) -> Findings:
    """A tracked key is what the table supposes. Another is what the counters make of it."""
    interval, minimum = evidence.interval(entries)
    guess = entries.pending + np.rint(entries.prior).astype(np.int64)
    untracked = ledger.hot.find(entries.hashes) < 0
    if evidence.residual is not None and minimum is not None and untracked.any():
        # Beside the table's guesses, the minimum estimator's usual excess would make absent keys look large.
        excess = noise_level(evidence.residual, 0.5) if ledger.parameters.tracked_keys else 0
        guess = np.where(untracked, minimum - excess, guess)
    return Findings(entries.keys, np.clip(guess, *interval), *interval)
