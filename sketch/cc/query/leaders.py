"""The list of heavy hitters in the usual case, where the table alone proves it.

If the listed keys and the largest of the others are known exactly, and no other count can be as large, then
nothing in the summaries could change the list or its bounds.
"""

from typing import NamedTuple

import numpy as np

from sketch.cc.table.survey import Survey
from sketch.jit.kernel import Ints

_MOST_TIES = 256  # Ties are settled by text, and more of them are better sorted in columns.


class Leaders(NamedTuple):
    """The entries to list, with all that tie for the last place, and the largest magnitude under theirs."""

    entries: Ints
    runner_up: int


def leaders(survey: Survey, k: int | None, threshold: int | None) -> Leaders | None:
    sizes, bar = survey.sizes, max(threshold or 0, 1)
    if k is not None and k < len(sizes):
        top = np.partition(sizes, -k - 1)[-k - 1 :]  # It has the runner-up, unless that ties.
        bar = max(bar, int(top[1:].min()))
    else:
        top = sizes
    if survey.doubt >= bar:
        return None
    entries = (sizes >= bar).nonzero()[0]
    if k is not None and len(entries) > k:
        return Leaders(entries, bar) if len(entries) <= k + _MOST_TIES else None
    runner_up = int(top[top < bar].max(initial=0))
    return Leaders(entries, runner_up) if survey.doubt <= runner_up else None
