"""`CCSketch`, named for Compressed Counting, the method of its counters."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Self

from sketch.base import QUICK_ITEMS, Sketch
from sketch.batch import Batch
from sketch.cc.contents import Contents, summaries_of
from sketch.cc.overflow import magnitude_of
from sketch.cc.parameters import CCParameters
from sketch.cc.query import answers, norm
from sketch.cc.query.view import View
from sketch.cc.table.hot_keys import HotKeys
from sketch.columns.convert import Column
from sketch.columns.keys import Keys
from sketch.columns.values import Numerals, as_units, from_units
from sketch.errors import InputError, quoted
from sketch.query.arguments import RecoveryRequest, TopRequest
from sketch.query.domain import Search
from sketch.results import HeavyHitters, Norm, Points, Recovery
from sketch.scalars import LIMIT, MAX_DECIMALS, Number
from sketch.small import SmallForm
from sketch.state import Sections, StateReader
from sketch.validation import whole_number

# Full buffers hold under 2^15 values. If each is under this, their sum in the finest unit is under LIMIT / 2.
_SMALL = 2**24


class CCSketch(Sketch[CCParameters]):
    """A sketch that adds up each key's values, so a negative value deletes. `cc` is Compressed Counting.

    If no count is negative at the time of a query, its bounds hold, whatever the order of the updates and
    however they were sharded. With `signed=True` they hold for any counts. `a + b`, `a - b` and
    `sum(sketches)` are merges that return a new sketch.

    Values are exact decimals, and a float means its shortest spelling. More than six decimals are rounded
    half to even. Counts come back as `int` when they are whole, and otherwise as `Decimal`. A value, a
    batch's sum of magnitudes and the total must each stay under 2^60 units. The unit is the finest decimal
    place used so far, so the limit is 1.15 × 10^18 for whole numbers and 1.15 × 10^12 with six decimals.

    Args:
        alpha: The α of the norm and of the counters' random entries, from 0.01 to 0.99. The default, 0.9,
            suits streams with a long tail. Small values suit those with few keys, and make each counter
            wider.
        measurements: The number of counters, M, up to 2^24. The default is 16,384.
        density: The share γ of the counters that each key is added to. At 1 the sketch is called dense. By
            default a key is added to 4 counters.
        seed: A 64-bit number, or its digits, from which all randomness follows. The default is 0.
        domain: N, if the keys must be the integers 0 to N − 1. They then come back as integers.
        tracked_keys: How many keys the table of the largest holds, up to 2^21. The default is 8,192, and 0
            turns the table off.
        key_bytes: The room for a tracked key's text, on average, up to 1,024. The default is 32.
        recoverable_keys: How many keys outside the table can be listed exactly, once deletes leave no more
            than that. A key counts once for each 32 bytes. The default is 1,024 and the limit is 2^20. With
            0, only the table holds keys' text.
        kind: "cc", so that another sketch's `parameters` can be passed as they are.

    Raises:
        ParameterError: A parameter is out of range, or the sketch would take more than 4 GiB.
    """

    kind = "cc"
    _parameters_type = CCParameters
    _full_form = ("_contents",)

    def __init__(
        self,
        *,
        alpha: float | None = None,
        measurements: int | None = None,
        density: float | None = None,
        seed: int | str | None = None,
        domain: int | None = None,
        tracked_keys: int | None = None,
        key_bytes: int | None = None,
        recoverable_keys: int | None = None,
        kind: str | None = None,
    ) -> None:
        super().__init__(
            alpha=alpha,
            measurements=measurements,
            density=density,
            seed=seed,
            domain=domain,
            tracked_keys=tracked_keys,
            key_bytes=key_bytes,
            recoverable_keys=recoverable_keys,
            kind=kind,
        )

    @property
    def total(self) -> int | Decimal:
        """The exact sum of all counts."""
        return from_units(self._total(), MAX_DECIMALS)

    def norm(self, estimator: str | None = None) -> Norm:
        """Estimate the ℓα norm (Σ x^α)^(1/α) of the counts x.

        Args:
            estimator: "power-mean", which is the default and the only one.

        Returns:
            A `Norm`, with a 95% interval.

        Raises:
            InputError: Another estimator is named.
            QueryError: The sketch can prove that a count is negative.
        """
        if estimator not in (None, norm.ESTIMATOR):
            raise InputError(f"a cc sketch has one estimator, {norm.ESTIMATOR!r}, not {quoted(estimator)}")
        with self._current():
            return norm.norm(self._full()._contents)

    def _surely_takes(self, batches: Sequence[Batch]) -> bool:
        with self._current():
            decimals = max([self._decimals, *(batch.decimals for batch in batches)])
            return self._exposure(decimals) + sum(magnitude_of(batch, decimals) for batch in batches) < LIMIT

    def _surely_adds(self, small: SmallForm) -> bool:
        decimals = max(self._decimals, small.decimals)
        return self._exposure(decimals) + small.exposure(decimals) < LIMIT

    def _total(self) -> int:
        with self._current():
            if self._small is not None:
                return self._small.total
            factor: int = 10 ** (MAX_DECIMALS - self._contents.decimals)
            return self._contents.total * factor

    @property
    def _decimals(self) -> int:
        return self._contents.decimals if self._small is None else self._small.decimals

    def _exposure(self, decimals: int) -> int:
        """A bound on the magnitudes held, in units of 10^−decimals.

        Nothing overflows while this and what is added stay under the limit together.
        """
        if self._small is not None:
            return self._small.exposure(decimals)
        factor: int = 10 ** (decimals - self._decimals)
        return factor * self._contents.exposure

    def __add__(self, other: "CCSketch") -> Self:
        return self.copy().merge(other) if isinstance(other, Sketch) else NotImplemented

    def __radd__(self, other: int) -> Self:
        """`sum` starts from 0."""
        return self.copy() if type(other) is int and other == 0 else NotImplemented

    def __sub__(self, other: "CCSketch") -> Self:
        return self.copy().merge(other, -1) if isinstance(other, Sketch) else NotImplemented

    @classmethod
    def _memory(cls, parameters: CCParameters) -> int:
        return HotKeys.memory(parameters) + sum(part.nbytes for part in summaries_of(parameters).values())

    def _allocate(self) -> None:
        self._contents = Contents(self._parameters)

    def _exact_updates(self) -> Batch | None:
        return self._contents.exact_updates()

    def _batch(self, keys: Keys, values: Column | Numerals) -> Batch:
        return Batch(keys, *as_units(values))

    def _is_ordinary(self, value: object) -> bool:
        if type(value) is int:
            return -_SMALL < value < _SMALL
        if type(value) is not Decimal or not value.is_finite():
            return False
        exact = int(value.as_tuple().exponent) >= -MAX_DECIMALS
        with self._lock:
            return exact and -_SMALL < value < _SMALL and self._exposure(MAX_DECIMALS) < LIMIT // 2

    def _has_headroom(self) -> bool:
        return self._exposure(self._decimals) < LIMIT // 2

    def _apply(self, batch: Batch) -> None:
        self._contents = self._contents.applied(batch, clock=self._updates)

    def _merge(self, source: Self, weight: Number) -> None:
        self._contents.merge(source._contents, whole_number("weight", weight, 1 - LIMIT, LIMIT - 1))

    def _merge_all(self, grown: Sequence[Self], batches: Sequence[Batch]) -> None:
        """Pooling all tables at once is quicker than merging them in turn, and evicts only once."""
        if len(batches) != 1 or not self._contents.add_all([it._contents for it in grown], batches[0]):
            super()._merge_all(grown, batches)

    def _points(self, keys: Keys, signed: bool, confidence: float | None) -> Points:
        self._keep(view := self._memo.get(signed) or View(self._contents, signed), signed)
        return answers.points(view, keys, confidence)

    def _heavy_hitters(self, request: TopRequest, search: Search | None) -> HeavyHitters:
        view = View(self._contents, request.signed)
        return answers.table_list(view, request) or answers.heavy_hitters(view, request, search)

    def _points_from_table(self, keys: Keys, signed: bool) -> Points | None:
        view = self._memo.get(signed) or View(self._contents, signed)
        if (answer := answers.quick_points(view, keys)) is not None:
            self._keep(view, signed)
        return answer

    def _keep(self, view: View, signed: bool) -> None:
        """A view may be as large as its sketch, so it is kept only once it has been wanted twice."""
        self._memo = {signed: view if signed in self._memo else None}

    def _list_from_table(self, request: TopRequest) -> HeavyHitters | None:
        view = View(self._contents, request.signed)
        return answers.table_list(view, request, QUICK_ITEMS) if view.sign_is_quick else None

    def _recover(self, request: RecoveryRequest) -> Recovery:
        return answers.recover(self._contents, request)

    def _digested(self) -> tuple[dict[str, Any], Sections]:
        shaping = {name: self.parameters[name] for name in ("kind", "alpha", "measurements", "seed")}
        return shaping | {"rows": self._parameters.rows}, self._contents.digested()

    def _save(self) -> Sections:
        return self._contents.save()

    def _load(self, reader: StateReader) -> None:
        self._contents = Contents(self._parameters, reader)
