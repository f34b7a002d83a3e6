"""Figures 4 to 7 of the dense paper: the error of the top K of a binary signal, as α grows."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Literal, NamedTuple

from experiments.report import Curve, Figure, Panel, Report, Table
from experiments.trials import Trials, error, nonzeros, paper_measurements
from sketch import Design

SPARSITY = 10
MULTIPLES = (1, 1.6)
ALPHAS = {10**6: (0.04, 0.1, 0.2, 0.3, 0.34, 0.38, 0.42, 0.46, 0.5), 10**7: (0.34, 0.5)}

UNDER_ONE = 0.999
"""No estimate is under the truth, so a binary signal's top K pass this threshold. It only saves time."""


class Outcome(NamedTuple):
    median_error: float
    supports: int


def outcome(
    trials: Trials, domain: int, multiple: float, alpha: float, law: Literal["stable", "pareto"] = "stable"
) -> Outcome:
    """The median error, and the number of trials in which the top K were the true support."""
    measurements = paper_measurements(domain, SPARSITY, multiple)
    errors, supports = [], 0
    for trial in trials(f"N = {domain:,}, M = {measurements}, α = {alpha}, {law}"):
        x = trial.signal(domain, SPARSITY)
        design = Design(alpha=alpha, measurements=measurements, seed=trial.seed, law=law)
        found = nonzeros(design.decode(design.measure(x), domain=domain, top=SPARSITY, threshold=UNDER_ONE))
        errors.append(error(x, found))
        supports += found.keys() == x.keys()
    return Outcome(median(errors), supports)


def report(trials: Trials, alphas: Mapping[int, Sequence[float]] = ALPHAS) -> Report:
    first = min(alphas)
    panels = []
    for multiple in MULTIPLES:
        series = {f"N = {n:,}": {a: outcome(trials, n, multiple, a) for a in alphas[n]} for n in alphas}
        series[f"N = {first:,}, Pareto"] = {
            alpha: outcome(trials, first, multiple, alpha, "pareto") for alpha in alphas[first][::4]
        }
        cells = [
            {a: f"{error:.2g} ({hits})" for a, (error, hits) in each.items()} for each in series.values()
        ]
        yield Table(
            f"Dense, ν = {multiple}: median error (and true supports in {trials.count} trials)",
            ["α", *series],
            [[str(alpha), *(column.get(alpha, "") for column in cells)] for alpha in alphas[first]],
        )
        curves = [
            Curve(label, list(each), [point.median_error for point in each.values()])
            for label, each in series.items()
        ]
        panels.append(Panel(f"M = {multiple} K ln(N/δ)", curves))
    yield Figure("dense", "α", "median error", [panels], floor=1e-8)
