"""The sizing theorems on a `CCSketch`: how often one scan lists just the support of a binary signal."""

from collections.abc import Sequence

from experiments.report import Report, Table
from experiments.trials import DELTA, Trials, paper_measurements
from sketch import theory

SPARSITY = 10
EPSILON = 0.5
DENSE_ALPHAS = (0.05, 0.1, 0.2, 0.3)
SPARSE_ALPHAS = (0.05, 0.5, 0.9)


def theory_measurements(domain: int, alpha: float, density: float) -> int:
    """Equation 21 of the dense paper, or equation 41 of the very sparse one."""
    if density == 1:
        return theory.dense_measurements(
            domain=domain, power_sum=SPARSITY, alpha=alpha, epsilon=EPSILON, delta=DELTA
        )
    return theory.sparse_measurements(
        domain=domain, sparsity=SPARSITY, density=density, alpha=alpha, epsilon=EPSILON, delta=DELTA
    )


def supports_found(trials: Trials, domain: int, alpha: float, density: float) -> int:
    measurements = theory_measurements(domain, alpha, density)
    found = 0
    for trial in trials(f"support, γ = {density}, α = {alpha}"):
        x = trial.signal(domain, SPARSITY)
        sketch = trial.sketch(x, domain, alpha, measurements, density)
        found += {item.key for item in sketch.recover(method="scan", threshold=EPSILON).items} == x.keys()
    return found


def report(trials: Trials, domain: int = 10**6) -> Report:
    designs: list[tuple[str, float, Sequence[float]]] = [
        ("1", 1, DENSE_ALPHAS),
        ("2/K", 2 / SPARSITY, SPARSE_ALPHAS),
        ("1/K", 1 / SPARSITY, SPARSE_ALPHAS),
    ]
    rows: list[list[str | float]] = []
    for label, density, alphas in designs:
        for alpha in alphas:
            measurements = theory_measurements(domain, alpha, density)
            multiple = f"{measurements / paper_measurements(domain, SPARSITY):.2f}"
            rows.append(
                [label, str(alpha), measurements, multiple, supports_found(trials, domain, alpha, density)]
            )
    header = ["γ", "α", "M", "M / K ln(N/δ)", f"Found in {trials.count}"]
    yield Table(f"One scan at the theory's M, N = {domain:,}", header, rows)
