"""`Design`: a measurement matrix that is never stored."""

import sys
from dataclasses import asdict, dataclass, fields
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from sketch.cc.minimum.bias import corrected, require_correctable
from sketch.cc.parameters import CCParameters
from sketch.cc.summaries.counters import Layout
from sketch.errors import InputError, ParameterError, QueryError, quoted
from sketch.jit.kernel import Floats
from sketch.lazy import lazy
from sketch.parameters import MAX_DOMAIN
from sketch.sensing.decoding import Measured, Scan
from sketch.sensing.entries import Entries
from sketch.sensing.measuring import Signal, as_vector, measure
from sketch.validation import real_number, whole_number

MIN_ALPHA = 0.04
"""Entries reach 2^(32/α), and under this α they leave float64 no room for the signal."""

MAX_DECODED = 2**31
"""The longest vector that `decode` returns: 16 GiB."""

_LAWS = {"stable": Entries.stable, "pareto": Entries.pareto}
_NOISE_RISK = 1e-3  # The chance that noise pulls any measurement down by more than is allowed for.
_BLOCK = 2**16


@dataclass(frozen=True, kw_only=True)
class Design:
    """A random matrix that measures a nonnegative vector with a few numbers, and recovers it if it is sparse.

    This is compressed sensing. The matrix is never stored, as each entry is drawn from the seed when it is
    needed. K nonzeros among N coordinates need about K ln(N/δ) measurements at a small α, where δ is the
    probability of failure. Measurements are float64, so subtracting one does not undo it exactly. For
    deletes, use a `CCSketch`.

    Args:
        alpha: The α of the entries' distribution, from 0.04 to 0.99. A smaller one needs fewer measurements,
            and gives them a wider range.
        measurements: M, the number of measurements.
        density: γ, above 0 and at most 1. Each coordinate has round(γM) nonzero entries, and at least one.
        seed: A 64-bit number, from which the entries follow.
        law: "stable" draws from the α-stable distribution S(α, 1, 1). Coordinate i then has the entries that
            a `CCSketch` with equal parameters gives the key i, times a constant. "pareto" draws U^(−1/α) for
            a uniform U.

    Raises:
        ParameterError: A parameter is out of range.
    """

    alpha: float
    measurements: int
    density: float = 1
    seed: int = 0
    law: Literal["stable", "pareto"] = "stable"

    def __post_init__(self) -> None:
        real_number("alpha", self.alpha, MIN_ALPHA, 0.99, ParameterError)
        if not isinstance(self.law, str) or self.law not in _LAWS:
            raise ParameterError(f"law must be 'stable' or 'pareto', not {quoted(self.law)}")
        given = {name: getattr(self, name) for name in ("alpha", "measurements", "density", "seed")}
        for name, value in given.items():
            if value is None:
                raise ParameterError(f"{name} must be a number, not None")
            object.__setattr__(self, name, getattr(CCParameters.checked({name: value}), name))

    def __getstate__(self) -> dict[str, object]:
        """Cached values are left out, so that a pickle depends on no internal class."""
        return asdict(self)

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({field.name: state[field.name] for field in fields(self)})

    def entries(self, i: int) -> Floats:
        """Give one coordinate's entries of the matrix.

        Args:
            i: The coordinate, counting from 0.

        Returns:
            An array of the M entries s_ij, with zeros where the matrix is sparse.

        Raises:
            InputError: `i` is negative, too large or not a whole number.
        """
        return self.measure({whole_number("i", i, 0, MAX_DOMAIN - 1): 1.0})

    def measure(self, x: Signal, *, indices: ArrayLike | None = None) -> Floats:
        """Measure a vector. Only its nonzeros cost time.

        Args:
            x: The vector, a mapping from coordinates to values, or the values at `indices`.
            indices: The coordinate of each value in `x`. The values of a repeated coordinate add up.

        Returns:
            An array of the M measurements y_j = Σ x_i s_ij.

        Raises:
            InputError: A value is negative or not finite, the indices do not fit `x`, or a measurement
                overflows.
        """
        return measure(self._entries, self._layout, self.seed, x, indices)

    def decode(
        self,
        y: ArrayLike,
        *,
        domain: int,
        noise: float = 0,
        threshold: float = 0,
        top: int | None = None,
        bias_correction: bool = False,
    ) -> Floats:
        """Recover a vector from its measurements, on up to 16 cores.

        Each coordinate's estimate is the minimum of y_j / s_ij over j. Without noise, no estimate is under
        the truth by more than rounding.

        Args:
            y: The M measurements. A negative one counts as 0.
            domain: N, the length of the vector, up to 2^31.
            noise: The standard deviation of Gaussian noise on `y`. Each measurement is raised by a few times
                this, so that in 999 of 1,000 decodes no estimate is under the truth.
            threshold: Estimates under this are returned as 0, which is faster.
            top: All but this many of the largest estimates are returned as 0, which is several times faster.
            bias_correction: Subtract from each remaining estimate the amount by which it is expected to be
                too high (equation 25 of the dense paper, which `sketch.theory` names).

        Returns:
            An array of the N estimates.

        Raises:
            InputError: An argument is not valid, or an estimate overflows.
            QueryError: `bias_correction` is asked of a design that is not dense and stable with αM above 1.
        """
        domain = whole_number("domain", domain, 1, MAX_DECODED)
        floor = real_number("threshold", threshold, 0, sys.float_info.max)
        count = domain if top is None else whole_number("top", top, 1, MAX_DECODED)
        if bias_correction:
            self._require_correctable()
        measured = Measured.of(self._upper_bounds(y, noise), self.alpha, self._layout)
        scan = Scan(self._entries, self._layout, self.seed, measured)
        estimates = scan.largest(domain, floor, count) if count < domain else scan.above(domain, floor)
        if bias_correction:
            self._correct(estimates, measured.y)
        return estimates

    @lazy
    def _entries(self) -> Entries:
        return _LAWS[self.law](self.alpha)

    @lazy
    def _layout(self) -> Layout:
        sketch = CCParameters.checked({"measurements": self.measurements, "density": self.density})
        return Layout(sketch.measurements, sketch.rows)

    def _upper_bounds(self, y: ArrayLike, noise: float) -> Floats:
        """The most that each measurement can have been before the noise.

        One measurement that noise has pulled towards zero would drag down every minimum. Raised by a few
        standard deviations it drops out of them, while the large ones that carry the signal barely move.
        """
        given = as_vector("y", y)
        if len(given) != self.measurements:
            raise InputError(f"y has {len(given):,} measurements and the design has {self.measurements:,}")
        if (wrong := np.flatnonzero(~np.isfinite(given))).size:
            raise InputError(f"y must be finite, not {given[wrong[0]]}", int(wrong[0]))
        deviations = -float(ndtri(_NOISE_RISK / self.measurements))
        allowance = deviations * real_number("noise", noise, 0, sys.float_info.max)
        if float(given.max()) + allowance == np.inf:
            raise InputError("y overflows float64 once the noise is allowed for; scale both down")
        return np.maximum(given, 0) + allowance

    def _require_correctable(self) -> None:
        if self.law != "stable":
            raise QueryError("the bias is known for the stable law only; decode without bias_correction")
        require_correctable(self.alpha, self.measurements, self._layout.rows == self.measurements)

    def _correct(self, estimates: Floats, y: Floats) -> None:
        for start in range(0, len(estimates), _BLOCK):
            block = estimates[start : start + _BLOCK]
            if (kept := block > 0).any():
                block[kept] = np.maximum(corrected(block[kept], np.log(y), self.alpha), 0)
