"""Plans for sparse recovery, with the papers' `cc` sketch: counters, a domain, and no table."""

from dataclasses import asdict, dataclass

from sketch import theory
from sketch.cc.parameters import CCParameters
from sketch.errors import InputError
from sketch.parameters import MAX_DOMAIN, MAX_MEASUREMENTS
from sketch.planning.plans import DEFAULT_DELTA, Plan, within_limits
from sketch.query.domain import WORK_LIMIT
from sketch.theory.checks import fraction
from sketch.validation import positive_number, real_number, whole_number

_ENTRIES_PER_KEY = 10  # A rough cost of scanning one key.
_SLACK = 0.05  # This many more measurements buy updates up to twice as cheap as at the best density.
_HASHES = 2.0**64
_FINEST_COUNT = 1e-6


@dataclass(frozen=True)
class _Signal:
    """What the bounds need to know, under the names that they give it."""

    sparsity: int | None
    power_sum: float | None
    alpha: float
    epsilon: float


def for_recovery(
    *,
    domain: int | None = None,
    sparsity: int | None = None,
    power_sum: float | None = None,
    delta: float = DEFAULT_DELTA,
    epsilon: float = 0.5,
    alpha: float = 0.05,
    density: float | None = None,
) -> Plan:
    if domain is None:
        raise InputError("domain is missing; give N, where the keys are the integers 0 to N − 1")
    if sparsity is None and power_sum is None:
        raise InputError("sparsity is missing; give the most keys that are not zero, or power_sum (Σ x^α)")
    domain, delta = whole_number("domain", domain, 1, MAX_DOMAIN), fraction("delta", delta)
    signal = _Signal(
        sparsity=None if sparsity is None else whole_number("sparsity", sparsity, 1, MAX_DOMAIN),
        power_sum=None if power_sum is None else positive_number("power_sum", power_sum),
        alpha=real_number("alpha", alpha, 0.01, 0.99),
        epsilon=positive_number("epsilon", epsilon),
    )
    if signal.sparsity is not None and signal.sparsity > domain:
        raise InputError(f"sparsity ({signal.sparsity:,}) is above domain ({domain:,}); lower it")
    density = _default_density(signal) if density is None else positive_number("density", density, 1)
    parameters = {
        "alpha": signal.alpha,
        "measurements": _measurements(signal, domain, density, delta),
        "density": density,
        "domain": domain,
        "tracked_keys": 0,
        "recoverable_keys": 0,
    }
    basis = _promise(signal, domain, density, delta) + _hash_caveat(signal, domain, delta)
    if domain * _ENTRIES_PER_KEY > WORK_LIMIT:
        basis += f" A scan of this domain may need a work limit above the usual {WORK_LIMIT:,} entries."
    return within_limits(parameters, basis, "raise epsilon, lower sparsity or alpha, or leave density out")


def _default_density(signal: _Signal) -> float:
    if signal.sparsity is None:
        return 1.0  # With no limit on the keys, no cell can be counted on to be empty.
    return float(f"{theory.best_density(**asdict(signal), slack=_SLACK):.3g}")


def _measurements(signal: _Signal, domain: int, density: float, delta: float) -> int:
    """The papers' size, raised in the rare case that rounding γM to whole rows costs more than rows gain."""
    size = theory.sparse_measurements(**asdict(signal), domain=domain, density=density, delta=delta)
    while size <= MAX_MEASUREMENTS:
        rows = CCParameters.checked({"measurements": size, "density": density}).rows
        failure = theory.stratified_error_probability(**asdict(signal), measurements=size, rows=rows)
        if failure * domain <= delta:
            break
        size += 1 + size // 256
    return size


def _promise(signal: _Signal, domain: int, density: float, delta: float) -> str:
    if density == 1:
        bound = "Equation 21 of the dense paper"
    else:
        equations = "Equations 26 and 41" if signal.power_sum is None else "Equation 26"
        bound = f"{equations} of the very sparse paper, checked for one cell in each row"
    if signal.power_sum is None:
        condition = (
            f"at most {signal.sparsity:,} counts are 1 and the rest are 0 (for others, give power_sum)"
        )
    else:
        few = "" if signal.sparsity is None else f", at most {signal.sparsity:,} are above 0"
        condition = f"no count is negative{few} and Σ x^{signal.alpha:g} ≤ {signal.power_sum:g}"
    exact = ", so whole counts are exact" if signal.epsilon <= 1 else ""
    return (
        f"{bound}. If {condition}, then except with probability at most {delta:g}, one scan puts all "
        f"{domain:,} keys less than {signal.epsilon:g} over their counts and never under{exact}."
    )


def _hash_caveat(signal: _Signal, domain: int, delta: float) -> str:
    """The bounds take every key's entries to be its own, which fails for a key that has another's hash."""
    keys = signal.sparsity or min(domain, (signal.power_sum or 0) / _FINEST_COUNT**signal.alpha)
    chance = min(domain * keys / _HASHES, 1)
    if chance < delta / 100:
        return ""
    return f" Keys that share a 64-bit hash look alike, which adds up to {chance:.2g} to that probability."
