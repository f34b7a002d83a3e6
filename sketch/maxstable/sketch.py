"""`MaxSketch`: a table of the largest keys in front of the max-stable registers."""

import sys
from collections.abc import Iterable
from decimal import Decimal
from functools import partial
from typing import Any, ClassVar, NoReturn, Self

import numpy as np

from sketch.base import QUICK_ITEMS, Sketch
from sketch.batch import Batch
from sketch.columns.convert import Column
from sketch.columns.keys import Keys
from sketch.columns.values import Numerals, as_floats
from sketch.errors import InputError, LimitError, QueryError
from sketch.jit.kernel import Floats
from sketch.maxstable.estimators import estimate_norm
from sketch.maxstable.parameters import RACE_ROWS, MaxParameters
from sketch.maxstable.recovery import sift
from sketch.maxstable.registers import Registers
from sketch.maxstable.top_keys import TopKeys, Updates, rises
from sketch.parameters import TABLE_SIZES
from sketch.query.arguments import RecoveryRequest, TopRequest, nowhere_to_look
from sketch.query.domain import Search
from sketch.query.items import items_of
from sketch.query.top_k import largest, rank
from sketch.randomness.hashing import hash_keys
from sketch.results import HeavyHitters, Item, Norm, Points, Recovery
from sketch.scalars import Number
from sketch.state import Sections, StateReader, require
from sketch.threads import HelperThreads
from sketch.validation import positive_number


class MaxSketch(Sketch[MaxParameters]):
    """A sketch in which each key keeps the largest value that it is given, such as a host's peak load.

    Values are finite floats that are not negative, and there are no deletes. Order and repeats change
    nothing. `a | b` is a merge that returns a new sketch.

    Args:
        alpha: The α of the norm, from 0.01 to 10. The default is 1, at which the norm is the sum of the keys'
            values. If every value is 1, that is the number of distinct keys.
        measurements: The number of registers, K, up to 2^24. The default is 4,096. The norm's relative error
            is about 1 / (α √K).
        seed: As for `CCSketch`.
        domain: As for `CCSketch`.
        tracked_keys: How many of the largest keys are held exactly, up to 2^21. The default is 1,024. With 0,
            no key's text is held.
        key_bytes: As for `CCSketch`. If the keys are longer than this on average, fewer are held.
        kind: "max", so that another sketch's `parameters` can be passed as they are.

    Raises:
        ParameterError: A parameter is out of range, or the sketch would take more than 4 GiB.
    """

    kind: ClassVar[str] = "max"
    _parameters_type = MaxParameters
    _full_form = ("_registers", "_top")

    def __init__(
        self,
        *,
        alpha: float | None = None,
        measurements: int | None = None,
        seed: int | str | None = None,
        domain: int | None = None,
        tracked_keys: int | None = None,
        key_bytes: int | None = None,
        kind: str | None = None,
    ) -> None:
        super().__init__(
            alpha=alpha,
            measurements=measurements,
            seed=seed,
            domain=domain,
            tracked_keys=tracked_keys,
            key_bytes=key_bytes,
            kind=kind,
        )

    def __or__(self, other: "MaxSketch") -> Self:
        """The sketch of the key-wise maximum, with this one's table sizes. Neither is changed."""
        return self.copy().merge(other) if isinstance(other, Sketch) else NotImplemented

    def __radd__(self, other: object) -> NoReturn:
        raise InputError(
            "max sketches have no sum; for their maximum, use a | b or reduce(operator.or_, sketches)"
        )

    def norm(self, estimator: str | None = None, *, r: float | None = None) -> Norm:
        """Estimate the ℓα norm (Σ f^α)^(1/α) of the keys' largest values f.

        Args:
            estimator: "mle" (maximum likelihood) is the default, and has the least error. "median" has 1.44
                times that error, and "moment" has 1.70 times at the default `r`. The interval of "moment" is
                approximate.
            r: The order of the moment, above 0 and under α/2. The default is α/4. Given alone, it chooses
                "moment".

        Returns:
            A `Norm`, with a 95% interval.

        Raises:
            InputError: The estimator is unknown, or `r` is out of range or comes with another estimator.
        """
        return estimate_norm(self._log_times(), self._parameters.alpha, estimator, r)

    @classmethod
    def _memory(cls, parameters: MaxParameters) -> int:
        table = TopKeys.memory(parameters.tracked_keys, parameters.text_bytes)
        return Registers.memory(parameters.measurements) + table

    def _allocate(self) -> None:
        self._registers = Registers(self._parameters.measurements, self._parameters.alpha)
        self._top = TopKeys(self._parameters.tracked_keys, self._parameters.text_bytes)

    def _exact_updates(self) -> Batch | None:
        return None if self._top.ceiling or self._top.overfull else Batch(self._top.keys, self._top.values)

    # Updates

    def _batch(self, keys: Keys, values: Column | Numerals) -> Batch:
        return Batch(keys, as_floats(values))

    def _is_ordinary(self, value: object) -> bool:
        if type(value) is Decimal and value.is_finite():
            value = float(value)
        return (type(value) is int or type(value) is float) and 0 <= value <= sys.float_info.max

    def _apply(self, batch: Batch) -> None:
        backwards = batch.size > RACE_ROWS and rises(batch.keys, batch.values)
        with HelperThreads(batch.size - RACE_ROWS) as helper:
            for block in helper.hashed(
                batch, RACE_ROWS, np.float64, self._parameters.seed, backwards=backwards
            ):
                declined = self._top.offer(*block)
                helper.finish()
                helper.start(partial(self._fold, declined))

    def _merge(self, source: Self, weight: Number) -> None:
        scale = positive_number("weight", weight)
        source._settle()
        if scale != 1 and not source._registers.empty:
            source._check_scale(scale)
        top = source._top
        self._registers.merge(source._registers.scaled(scale))
        self._fold(self._top.offer(top.keys, top.hashes, top.values * scale))
        self._top.ceiling = max(self._top.ceiling, top.ceiling * scale)

    def _check_scale(self, scale: float) -> None:
        """Refuse a weight under which values lose their proportions, as other keys should then win."""
        stored = np.concatenate([self._registers.values, self._top.values])
        largest, smallest = max(float(stored.max()), self._top.ceiling), float(stored.min())
        if largest * scale > sys.float_info.max:
            raise LimitError(f"the weight {scale:g} times the value {largest:g} overflows; use a smaller one")
        if smallest * scale < sys.float_info.min:
            raise LimitError(
                f"the weight {scale:g} times the value {smallest:g} underflows; use a larger one"
            )

    def _fold(self, updates: Iterable[Updates]) -> None:
        for hashes, values in updates:
            self._registers.fold(hashes, values)

    def _prune(self) -> None:
        if self._top.overfull:
            with self._in_place():
                self._fold(self._top.prune())

    def _settle(self) -> None:
        """Prune the table, and bring the registers up to date with it."""
        with self._in_place():
            self._fold([*self._top.prune(), self._top.release()])

    # Queries

    def _log_times(self) -> Floats:
        with self._current():
            (full := self._full())._settle()
            return full._registers.log_times()

    def _bounds(self, keys: Keys) -> tuple[Floats, Floats, Floats]:
        """Each key's estimate, lower bound and upper bound. The table must be pruned."""
        hashes = hash_keys(keys, self._parameters.seed)
        lower = self._top.values_of(hashes)
        upper = np.maximum(lower, self._top.ceiling)
        if (unsure := np.flatnonzero(lower < upper)).size:
            if not self._top.settled:  # A scan's threads share a settled sketch, and only read it.
                self._settle()
            held, ratios = self._registers.bounds(hashes[unsure])
            lower[unsure] = np.maximum(lower[unsure], held)
            upper[unsure] = np.minimum(upper[unsure], ratios)
        return np.where(lower > 0, lower, upper), lower, upper

    def _points(self, keys: Keys, signed: bool, confidence: float | None) -> Points:
        self._prune()
        return Points(self._items(keys, *self._bounds(keys), confidence=confidence), signed)

    def _heavy_hitters(self, request: TopRequest, search: Search | None) -> HeavyHitters:
        if (answer := self._list_from_table(request)) is not None:
            return answer
        threshold = None if request.threshold is None else float(request.threshold)
        keys, unknown_upper = self._known_keys(search, threshold)
        bounds = self._bounds(keys)
        ranking = rank(keys, *bounds, unknown_upper=unknown_upper, k=request.k, threshold=threshold)
        items = self._items(
            keys.take(ranking.rows),
            *(column[ranking.rows] for column in bounds),
            confidence=request.confidence,
        )
        return HeavyHitters(items, None, ranking.unlisted_upper, ranking.guaranteed, request.signed)

    def _points_from_table(self, keys: Keys, signed: bool) -> Points | None:
        if self._top.overfull:
            return None
        values = self._top.values_of(hash_keys(keys, self._parameters.seed))
        exact = (values >= self._top.ceiling).all()
        return Points(self._items(keys, values, values, values), signed) if exact else None

    def _list_from_table(self, request: TopRequest) -> HeavyHitters | None:
        """Keys above the ceiling are exact. Pruning could raise it, but not past a key that stays."""
        top, k = self._top, request.k
        if k is None or k > QUICK_ITEMS or k >= min(top.keys.size, top.fewest_kept):
            return None
        runner_up = np.partition(top.values, -k - 1)[-k - 1]
        rows = np.flatnonzero(top.values >= runner_up)
        if runner_up < top.ceiling or len(rows) > 2 * QUICK_ITEMS:
            return None
        keys, values = top.keys.take(rows), top.values[rows]
        threshold = None if request.threshold is None else float(request.threshold)
        rows, unlisted, proved = rank(keys, values, values, values, unknown_upper=0, k=k, threshold=threshold)
        items = self._items(keys.take(rows), *[values[rows]] * 3, confidence=request.confidence)
        return HeavyHitters(items, None, unlisted, True, request.signed) if proved else None

    def _recover(self, request: RecoveryRequest) -> Recovery:
        if request.method not in ("auto", "scan") or request.bias_correction:
            raise QueryError(
                "a maximum cannot be subtracted, so a max sketch has no peel, directory or bias correction; "
                "use the method 'auto' or 'scan'"
            )
        if request.method == "scan" and request.search is None:
            raise nowhere_to_look("a scan needs keys to try")
        threshold = None if request.threshold is None else float(request.threshold)
        keys, _ = self._known_keys(request.search, threshold)
        bounds = self._bounds(keys)
        rows = largest(keys, bounds[0], threshold=threshold)
        items = self._items(keys.take(rows), *(column[rows] for column in bounds))
        # A small key leaves no trace in the registers, so only a table that never overflowed knows all.
        complete = not self._top.ceiling and len(rows) == self._top.keys.size
        method = "scan" if request.search and self._must_scan(threshold) else "table"
        return Recovery(items, complete, method, request.signed)

    def _known_keys(self, search: Search | None, threshold: float | None) -> tuple[Keys, float]:
        """The keys that the table or a search brings up, and a bound on the others."""
        self._prune()
        tracked = self._top.keys
        if search is None:
            return tracked, self._top.ceiling
        if not self._must_scan(threshold):
            return tracked.take(np.flatnonzero(search.covers(tracked))), self._top.ceiling
        self._settle()
        return sift(search, self._bounds, threshold)

    def _must_scan(self, threshold: float | None) -> bool:
        return self._top.ceiling > 0 and self._top.ceiling >= (threshold or 0)

    def _items(
        self, keys: Keys, estimate: Floats, lower: Floats, upper: Floats, *, confidence: float | None = None
    ) -> list[Item]:
        """The registers' bounds are all that is known of a key, so they are its likely interval too."""
        listed = keys.to_list(integers=self._parameters.domain is not None)
        likely = () if confidence is None else (lower, upper)
        columns = (column.tolist() for column in (estimate, lower, upper, lower == upper, *likely))
        return items_of(listed, *columns)

    # State

    def _digested(self) -> tuple[dict[str, Any], Sections]:
        shaping = {name: value for name, value in self.parameters.items() if name not in TABLE_SIZES}
        return shaping, self._winners()

    def _save(self) -> Sections:
        return self._winners() | self._top.save()

    def _winners(self) -> Sections:
        self._settle()
        return {b"WKEY": self._registers.hashes, b"WVAL": self._registers.values}

    def _load(self, reader: StateReader) -> None:
        parameters = self._parameters
        hashes = reader.array(b"WKEY", np.uint64, (parameters.measurements,))
        values = reader.array(b"WVAL", np.float64, (parameters.measurements,))
        require((np.isfinite(values) & ~np.signbit(values)).all(), "a register's value is out of range")
        top = TopKeys.load(
            reader, parameters.tracked_keys, parameters.text_bytes, parameters.seed, parameters.domain
        )
        allowed = np.maximum(top.values_of(hashes), top.ceiling)
        require((values <= allowed).all(), "a register holds more than the table allows")

        # Scores are not stored. The winners race again, and in a true state each wins what it held.
        registers = Registers(parameters.measurements, parameters.alpha)
        registers.fold(np.concatenate([hashes, top.hashes]), np.concatenate([values, top.values]))
        same = np.array_equal(registers.hashes, hashes) and np.array_equal(registers.values, values)
        require(same, "a register is not held by the key that wins it")
        require(not (registers.empty and top.ceiling), "it has untracked keys and empty registers")
        self._registers, self._top = registers, top
