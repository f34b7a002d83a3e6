"""Point, heavy-hitter and recovery answers of a `cc` sketch."""

import math
from decimal import Decimal

import numpy as np

from sketch.cc.contents import Contents
from sketch.cc.minimum.bias import require_correctable
from sketch.cc.query.bounds import known
from sketch.cc.query.estimates import Estimates, bound
from sketch.cc.query.leaders import leaders
from sketch.cc.query.likely import Selection, likely_bounds
from sketch.cc.query.recovery import Scanner
from sketch.cc.query.view import View
from sketch.columns.keys import Keys
from sketch.columns.values import from_units, least_units
from sketch.errors import QueryError
from sketch.query.arguments import RecoveryRequest, TopRequest, nowhere_to_look
from sketch.query.domain import Search
from sketch.query.items import items_of
from sketch.query.top_k import largest, rank
from sketch.results import HeavyHitters, Item, Points, Recovery


def points(view: View, keys: Keys, confidence: float | None) -> Points:
    return Points(_items(view, view.estimate(keys), confidence), view.signed)


def quick_points(view: View, keys: Keys) -> Points | None:
    estimates = view.quick_estimate(keys)
    return None if estimates is None else Points(estimates.items(view.contents), view.signed)


def table_list(view: View, request: TopRequest, most: float = math.inf) -> HeavyHitters | None:
    """The list, if the table proves it and it has at most so many keys."""
    contents, threshold = view.contents, _units(view.contents, request.threshold)
    found = leaders(view.survey, request.k, threshold)
    if found is None or min(len(found.entries), request.k or math.inf) > most:
        return None
    if threshold is not None and found.runner_up >= max(threshold, 1):
        return None
    ranked = sorted(contents.hot.exact_counts(found.entries), key=lambda pair: (-abs(pair[1]), pair[0]))
    decimals, integers = contents.decimals, contents.parameters.domain is not None
    listed = ranked[: request.k]
    keys = [int(text) if integers else text.decode() for text, _ in listed]
    counts = [from_units(units, decimals) for _, units in listed]
    likely = () if request.confidence is None else (counts, counts)
    items = items_of(keys, counts, counts, counts, [True] * len(keys), *likely)
    total, unlisted = from_units(contents.total, decimals), from_units(found.runner_up, decimals)
    return HeavyHitters(items, total, unlisted, True, view.signed)


def heavy_hitters(view: View, request: TopRequest, search: Search | None) -> HeavyHitters:
    contents, threshold = view.contents, _units(view.contents, request.threshold)
    if search is None or view.whole is not None:
        estimates, unknown_upper = view.known_keys, view.unknown_upper
    else:
        estimates, unknown_upper = Scanner(view, search).largest(request.k, threshold)
    rows, unlisted, guaranteed = rank(
        estimates.keys, *estimates.magnitudes, unknown_upper=unknown_upper, k=request.k, threshold=threshold
    )
    selection = None
    if request.confidence is not None:
        runner_up = int(np.delete(np.abs(estimates.estimate), rows).max(initial=0))
        candidates = max(estimates.keys.size, search.space.size if search else 1)
        selection = Selection(max(runner_up, threshold or 1), len(rows), candidates)
    items = _items(view, estimates.take(rows), request.confidence, selection)
    total = from_units(contents.total, contents.decimals)
    return HeavyHitters(items, total, bound(contents, unlisted), guaranteed and known(unlisted), view.signed)


def recover(contents: Contents, request: RecoveryRequest) -> Recovery:
    parameters = contents.parameters
    if request.bias_correction:
        require_correctable(parameters.alpha, parameters.measurements, parameters.dense)
    if request.method == "directory" and contents.directory is None:
        raise QueryError("this sketch has no directory; use another method, or set recoverable_keys")
    view, threshold = View(contents, request.signed), _units(contents, request.threshold) or 1
    if _scans(view, request):
        estimates, method = _scan(view, request, threshold)
    else:
        estimates = view.known_keys.confirmed(contents)
        decoded = view.whole is not None and view.table is None
        method = "directory" if decoded or request.method == "directory" else "table"
        if request.search is not None:
            estimates = estimates.take(np.flatnonzero(request.search.covers(estimates.keys)))
    estimates = estimates.take(largest(estimates.keys, np.abs(estimates.estimate), threshold=threshold))
    return Recovery(estimates.items(contents), estimates.complete, method, view.signed)


def _items(
    view: View, estimates: Estimates, confidence: float | None, selection: Selection | None = None
) -> list[Item]:
    likely = () if confidence is None else likely_bounds(view, estimates, confidence, selection)
    return estimates.items(view.contents, *likely)


def _scans(view: View, request: RecoveryRequest) -> bool:
    if request.method != "auto":
        return request.method != "directory"
    if request.search is None or view.known_keys.confirmed(view.contents).complete:
        return False
    return view.evidence.residual is not None or not view.contents.parameters.keeps_text


def _scan(view: View, request: RecoveryRequest, threshold: int) -> tuple[Estimates, str]:
    if request.search is None:
        raise nowhere_to_look("a scan needs keys to try")
    scanner, method = Scanner(view, request.search), request.method
    if method == "auto":
        estimates, method = scanner.cheapest(threshold)
    else:
        estimates = scanner.scan(threshold) if method == "scan" else scanner.peel(scanner.scan(1))
    return scanner.unbiased(estimates) if request.bias_correction else estimates, method


def _units(contents: Contents, threshold: Decimal | None) -> int | None:
    return None if threshold is None else least_units(threshold, contents.decimals)
