"""Figures 1 to 4 of the very sparse paper: the error of the top K as the design thins to γ = 1/K."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from experiments.report import Curve, Figure, Panel, Report, Table
from experiments.trials import Trials, Values, error, nonzeros, paper_measurements
from sketch import Design

SIZES = ((10**4, 1.2), (10**4, 1.6), (10**4, 2), (10**5, 2))
SPARSITIES = (10, 20, 100)
ALPHAS = (0.05, 0.2, 0.5, 0.8)
SIGNALS: tuple[Values, ...] = ("binary", "folded normal")
ACCURATE = 0.01


class Setting(NamedTuple):
    domain: int
    multiple: float
    sparsity: int
    values: Values


def median_error(trials: Trials, setting: Setting, density: float, alpha: float) -> float:
    domain, multiple, sparsity, values = setting
    measurements = paper_measurements(domain, sparsity, multiple)
    errors = []
    for trial in trials(
        f"N = {domain:,}, K = {sparsity}, ν = {multiple}, γ = {density}, α = {alpha}, {values}"
    ):
        x = trial.signal(domain, sparsity, values)
        design = Design(alpha=alpha, measurements=measurements, density=density, seed=trial.seed)
        # No estimate is under the truth, so the top K pass this threshold. It only saves time.
        found = design.decode(
            design.measure(x), domain=domain, top=sparsity, threshold=min(x.values()) * 0.999
        )
        errors.append(error(x, nonzeros(found)))
    return median(errors)


def panel(trials: Trials, setting: Setting) -> Panel:
    densities = {"γ = 1": 1, "γ = 2/K": 2 / setting.sparsity, "γ = 1/K": 1 / setting.sparsity}
    curves = [
        Curve(label, ALPHAS, [median_error(trials, setting, density, alpha) for alpha in ALPHAS])
        for label, density in densities.items()
    ]
    return Panel(f"N = {setting.domain:,}, K = {setting.sparsity}, ν = {setting.multiple}", curves)


def largest_accurate(curve: Curve) -> str:
    return str(max((a for a, e in zip(curve.x, curve.y, strict=True) if e < ACCURATE), default="none"))


def report(
    trials: Trials, sizes: Sequence[tuple[int, float]] = SIZES, sparsities: Sequence[int] = SPARSITIES
) -> Report:
    for values in SIGNALS:
        grid = [[panel(trials, Setting(*size, k, values)) for size in sizes] for k in sparsities]
        yield Table(
            f"Very sparse, {values}: largest α with a median error under {ACCURATE}, at γ = 1, 2/K and 1/K",
            ["K", *(f"N = {domain:,}, ν = {multiple}" for domain, multiple in sizes)],
            [
                [k, *(", ".join(map(largest_accurate, each.curves)) for each in row)]
                for k, row in zip(sparsities, grid, strict=True)
            ],
        )
        yield Figure(f"very-sparse-{values.replace(' ', '-')}", "α", "median error", grid, floor=1e-8)
