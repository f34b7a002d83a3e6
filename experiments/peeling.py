"""Beyond the papers: exact recovery by `peel` from a fraction of their K ln(N/δ) measurements."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from experiments.report import Curve, Figure, Panel, Report, Table
from experiments.trials import Trials, Values, paper_measurements

ALPHA = 0.03
SHARES = (0.025, 0.05, 0.1, 0.25, 0.5, 1)
SIGNALS: tuple[Values, ...] = ("binary", "six-decimal")


class Outcome(NamedTuple):
    """Counts of trials."""

    exact: int
    wrongly_complete: int


def outcome(trials: Trials, domain: int, sparsity: int, share: float, values: Values, method: str) -> Outcome:
    measurements = paper_measurements(domain, sparsity, share)
    exact = wrongly_complete = 0
    for trial in trials(f"peeling, M = {measurements}, {values}"):
        x = trial.signal(domain, sparsity, values)
        recovery = trial.sketch(x, domain, ALPHA, measurements).recover(method=method)
        truth = {key: Decimal(str(value)) for key, value in x.items()}
        right = {item.key: item.estimate for item in recovery.items} == truth
        exact += right
        wrongly_complete += recovery.complete and not right
    return Outcome(exact, wrongly_complete)


def report(
    trials: Trials, domain: int = 10**4, sparsity: int = 50, shares: Sequence[float] = SHARES
) -> Report:
    rows: list[list[str | float]] = []
    panels = []
    for values in SIGNALS:
        scans, peels = (
            [outcome(trials, domain, sparsity, share, values, method) for share in shares]
            for method in ("scan", "peel")
        )
        for share, scan, peel in zip(shares, scans, peels, strict=True):
            measurements = paper_measurements(domain, sparsity, share)
            wrong = scan.wrongly_complete + peel.wrongly_complete
            rows.append([values, str(share), measurements, scan.exact, peel.exact, wrong])
        curves = [
            Curve(method, shares, [each.exact / trials.count for each in outcomes])
            for method, outcomes in (("scan", scans), ("peel", peels))
        ]
        panels.append(Panel(f"{values} signals", curves))
    yield Table(
        f"Exact recoveries in {trials.count} trials, N = {domain:,}, K = {sparsity}, α = {ALPHA}",
        ["Signal", "M / K ln(N/δ)", "M", "`scan`", "`peel`", "Wrongly `complete`"],
        rows,
    )
    yield Figure("peeling", "M / K ln(N/δ)", "share of trials exact", [panels])
