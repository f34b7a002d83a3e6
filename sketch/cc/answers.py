"""Point, heavy-hitter and recovery answers of a `cc` sketch."""

from decimal import Decimal

import numpy as np

from sketch.cc.bias import require_correctable
from sketch.cc.bounds import Evidence, known
from sketch.cc.estimates import judge
from sketch.cc.findings import Findings, bound
from sketch.cc.ledger import Ledger
from sketch.cc.recovery import Scanner
from sketch.errors import QueryError
from sketch.keys import Keys
from sketch.randomness.hashing import hash_keys
from sketch.ranking import largest, rank
from sketch.requests import RecoveryRequest, TopRequest, nowhere_to_look
from sketch.results import HeavyHitters, Points, Recovery
from sketch.search import Search
from sketch.values import from_units, least_units


def points(ledger: Ledger, keys: Keys, signed: bool) -> Points:
    evidence = Evidence(ledger, signed)
    entries = ledger.hot.look_up(keys, hash_keys(keys, ledger.parameters.seed))
    return Points(judge(ledger, evidence, entries).items(ledger), evidence.signed)


def heavy_hitters(ledger: Ledger, request: TopRequest, search: Search | None) -> HeavyHitters:
    evidence = Evidence(ledger, request.signed)
    threshold = _units(ledger, request.threshold)
    if search is None:
        findings, unnamed_upper = judge(ledger, evidence, evidence.tracked), evidence.unnamed_upper
    else:
        findings, unnamed_upper = Scanner(ledger, evidence, search).largest(request.k, threshold)
    rows, unlisted, guaranteed = rank(
        findings.keys, *findings.magnitudes, unnamed_upper=unnamed_upper, k=request.k, threshold=threshold
    )
    items, total = findings.take(rows).items(ledger), from_units(ledger.total, ledger.decimals)
    return HeavyHitters(
        items, total, bound(ledger, unlisted), guaranteed and known(unlisted), evidence.signed
    )


def recover(ledger: Ledger, request: RecoveryRequest) -> Recovery:
    parameters = ledger.parameters
    if request.bias_correction:
        require_correctable(parameters.alpha, parameters.measurements, parameters.dense)
    evidence = Evidence(ledger, request.signed)
    threshold = _units(ledger, request.threshold) or 1
    if request.method == "directory":
        raise QueryError("this sketch has no directory; use the method 'auto', 'scan' or 'peel'")
    findings, method = judge(ledger, evidence, evidence.tracked).confirmed(ledger), "table"
    may_scan = request.search is not None and (evidence.residual is not None or not parameters.keeps_names)
    if request.method != "auto" or (may_scan and not findings.complete):
        findings, method = _scan(ledger, evidence, request, threshold)
    elif request.search is not None:
        findings = findings.take(np.flatnonzero(request.search.covers(findings.keys)))
    findings = findings.take(largest(findings.keys, np.abs(findings.estimate), threshold=threshold))
    return Recovery(findings.items(ledger), findings.complete, method, evidence.signed)


def _scan(
    ledger: Ledger, evidence: Evidence, request: RecoveryRequest, threshold: int
) -> tuple[Findings, str]:
    if request.search is None:
        raise nowhere_to_look("a scan needs keys to try")
    scanner, method = Scanner(ledger, evidence, request.search), request.method
    if method == "auto":
        findings, method = scanner.cheapest(threshold)
    else:
        findings = scanner.scan(threshold) if method == "scan" else scanner.peel(scanner.scan(1))
    return scanner.unbiased(findings) if request.bias_correction else findings, method


def _units(ledger: Ledger, threshold: Decimal | None) -> int | None:
    return None if threshold is None else least_units(threshold, ledger.decimals)
