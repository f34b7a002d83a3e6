"""Figure 9 of the dense paper: Gaussian noise of variance 0.01 N on each measurement."""

import math
from statistics import median

from experiments.report import Curve, Figure, Panel, Report, Table
from experiments.trials import Trials, error, nonzeros, paper_measurements
from sketch import Design

SPARSITY = 10
ALPHAS = (0.05, 0.2)
DECODERS = ("plain minimum", "known noise")
FAILURE = 0.1
"""A trial has failed if its error is above this."""


def trial_errors(trials: Trials, domain: int, alpha: float) -> dict[str, list[float]]:
    """The errors of the top K by each decoder, from the same noisy measurements."""
    measurements, sigma = paper_measurements(domain, SPARSITY), 0.1 * math.sqrt(domain)
    errors: dict[str, list[float]] = {decoder: [] for decoder in DECODERS}
    for trial in trials(f"noise, α = {alpha}", times=10):
        x = trial.signal(domain, SPARSITY)
        design = Design(alpha=alpha, measurements=measurements, seed=trial.seed)
        y = design.measure(x) + trial.rng.normal(0, sigma, measurements)
        for decoder, noise in zip(DECODERS, (0, sigma), strict=True):
            found = design.decode(y, domain=domain, noise=noise, top=SPARSITY)
            errors[decoder].append(error(x, nonzeros(found)))
    return errors


def report(trials: Trials, domain: int = 10**5) -> Report:
    rows: list[list[str | float]] = []
    panels = []
    for alpha in ALPHAS:
        curves = []
        for decoder, errors in trial_errors(trials, domain, alpha).items():
            errors.sort()
            failures = sum(each > FAILURE for each in errors)
            rows.append([str(alpha), decoder, median(errors), f"{failures} of {len(errors):,}"])
            curves.append(Curve(decoder, [100 * (n + 1) / len(errors) for n in range(len(errors))], errors))
        panels.append(Panel(f"α = {alpha}", curves))
    yield Table("Noisy measurements", ["α", "Decoder", "Median error", f"Error above {FAILURE}"], rows)
    yield Figure("noise", "percentile of the trials", "error", [panels], floor=1e-8)
