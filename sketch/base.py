"""What every sketch does the same way: checking queries, merging, copying and saving."""

import hashlib
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from sketch.batch import Batch
from sketch.columns.convert import Column
from sketch.columns.keys import Keys, as_keys
from sketch.errors import (
    LimitError,
    MismatchError,
    ParameterError,
    QueryError,
    StateError,
    quoted,
)
from sketch.ingest import Ingest, SomeParameters
from sketch.query.arguments import (
    RecoveryRequest,
    TopRequest,
    check_confidence,
    check_method,
    check_search,
    check_threshold,
    check_top,
    nowhere_to_look,
)
from sketch.query.domain import WORK_LIMIT, Search
from sketch.results import HeavyHitters, Item, Norm, Points, Recovery
from sketch.scalars import KeyLike, Number
from sketch.small import SmallForm
from sketch.state import FIRST_VERSION, Sections, StateReader, require, write_state

MAX_SKETCH_BYTES = 2**32
QUICK_ITEMS = 128
"""The most items in a quick answer."""

_QUICK_TABLE = 2**16  # The largest table that a quick answer may pass over.


class Sketch(Ingest[SomeParameters]):
    """What `CCSketch` and `MaxSketch` have in common. Build one of those, or call `sketch.create`.

    A sketch summarises a stream of updates, each of which is a key and a value. Threads may share one.

    Attributes:
        kind: "cc" or "max".
    """

    kind: ClassVar[str]
    _partitions: ClassVar[tuple[str, ...]] = ()
    """Which of "time" and "group" its rows have. Only a `PartitionedSketch` has any."""
    _parameters_type: type[SomeParameters]
    _is_difference = False
    """Whether every query is signed, as of a selection with `minus`. A saved state does not record it."""

    def __init__(self, **given: Any) -> None:
        parameters = self._checked_parameters(given)
        super().__init__(parameters, self._memory(parameters))

    @classmethod
    def _checked_parameters(cls, given: Mapping[str, Any]) -> SomeParameters:
        parameters = cls._parameters_type.checked(given)
        if (needed := cls._memory(parameters)) > MAX_SKETCH_BYTES:
            raise ParameterError(
                f"the sketch would take {needed:,} bytes and the limit is {MAX_SKETCH_BYTES:,}; "
                "ask for fewer measurements or keys"
            )
        return parameters

    @property
    def parameters(self) -> dict[str, Any]:
        """The keywords with which `sketch.create` builds an empty sketch like this one, `kind` among them."""
        return self._parameters.as_dict()

    @property
    def nbytes(self) -> int:
        """The most memory that the sketch grows to, in bytes. Scratch memory and buffers come on top."""
        return self._nbytes

    @property
    def updates(self) -> int:
        """How many updates the sketch has taken, counting those of the sketches that were merged into it."""
        with self._current():
            return self._updates

    @property
    def digest(self) -> str:
        """A SHA-256 of the keys' values, in hexadecimal.

        Sketches with equal parameters and equal values have equal digests, however the updates were ordered,
        batched or sharded. `tracked_keys` and `key_bytes` do not affect it.
        """
        with self._current():
            return hashlib.sha256(write_state(*self._full()._digested(), FIRST_VERSION)).hexdigest()

    def __repr__(self) -> str:
        shown = (f"{name}={value}" for name, value in self.parameters.items() if name != "kind")
        return f"{type(self).__name__}({', '.join(shown)})"

    def merge(self, other: "Sketch[Any]", weight: Number = 1) -> Self:
        """Merge another sketch into this one, all or nothing.

        A `cc` sketch adds the other's counts to its own. A `max` sketch keeps each key's larger value.

        Args:
            other: A sketch with the same parameters, though `tracked_keys` and `key_bytes` may differ. It is
                not changed.
            weight: The other's values are multiplied by this. For `cc` it is a whole number, and −1
                subtracts. For `max` it is above 0.

        Returns:
            This sketch.

        Raises:
            MismatchError: A parameter differs, or `other` is not an ordinary sketch.
            InputError: This kind of sketch does not take such a weight.
            LimitError: A count would overflow, or a weighted `max` value would leave float64's normal range.
        """
        source = self._compatible(other)._snapshot()  # No thread ever holds two sketches' locks.
        with self._current():
            self._change_on_copy(lambda twin: twin._merge(source, weight), source._updates)
        return self

    # Queries

    def point(self, key: KeyLike, *, signed: bool = False, confidence: float | None = None) -> Item:
        """Look up one key. Any key can be looked up, even one that the sketch could not list.

        Args:
            key: The key, as for `Sketch.update`.
            signed: Pass True if any key's count may be negative, as in a difference or in one shard of many.
                The bounds then hold for any counts, but are often wider. Otherwise they hold only if no count
                is negative. A sketch that can prove a negative count answers this way unasked.
            confidence: A probability from 0.5 to 0.9999. It adds an interval that holds the true count with
                at least that probability over the choice of seed, and is often far narrower than the bounds.

        Returns:
            An `Item`, which has an estimate and bounds. With a `confidence`, a `LikelyItem`.

        Raises:
            InputError: The key is not valid, or the confidence is out of range.
        """
        return self.points([key], signed=signed, confidence=confidence).items[0]

    def points(self, keys: Column, *, signed: bool = False, confidence: float | None = None) -> Points:
        """Look up many keys.

        Args:
            keys: A column of keys, as for `Sketch.update`.
            signed: As for `Sketch.point`.
            confidence: As for `Sketch.point`.

        Returns:
            The `Points`, with an item for each key in the order given.

        Raises:
            InputError: A key is not valid, or the confidence is out of range.
        """
        column = as_keys(keys, self._parameters.domain)
        with self._current():
            return self._for_lists()._points(column, self._signed(signed), check_confidence(confidence))

    def heavy_hitters(
        self,
        k: int | None = None,
        *,
        threshold: Number | None = None,
        signed: bool = False,
        confidence: float | None = None,
        work_limit: int = WORK_LIMIT,
    ) -> HeavyHitters:
        """List the keys with the largest values. With neither `k` nor `threshold`, it lists ten.

        If a sketch with a `domain` cannot prove the list from the keys that it holds, it scans the domain,
        which means that it tries every key there.

        Args:
            k: The most keys to list.
            threshold: List only the keys whose estimate is at least this.
            signed: As for `Sketch.point`. Keys are then ranked by magnitude.
            confidence: As for `Sketch.point`.
            work_limit: As for `Sketch.recover`, but 0 means no scan. If the scan would pass the limit, the
                answer comes from the keys that the sketch holds.

        Returns:
            The `HeavyHitters`, largest first, with what the bounds prove about the list.

        Raises:
            InputError: An argument is out of range.
            LimitError: The sketch is built to hold no key's text, and its scan would pass a limit.
            QueryError: The sketch is built to hold no key's text, and cannot scan because it has no domain or
                its counts may be negative.
        """
        answer = self._list_or_scan(check_top(k, threshold, signed, confidence), work_limit)
        return answer() if callable(answer) else answer

    def _signed(self, asked: bool) -> bool:
        return bool(asked) or self._is_difference

    def _quick_list(self, request: TopRequest) -> HeavyHitters | None:
        """What `heavy_hitters` gives, if that takes well under a millisecond once the buffer is applied."""
        if not 0 < self._parameters.tracked_keys <= _QUICK_TABLE:
            return None
        with self._current():
            return self._for_lists()._list_from_table(request)

    def _quick_points(self, keys: Column, signed: bool) -> Points | None:
        """What `points` gives, if that is as quick as `_quick_list`."""
        column = as_keys(keys, self._parameters.domain)
        if column.size > QUICK_ITEMS or self._parameters.tracked_keys > _QUICK_TABLE:
            return None
        with self._current():
            return self._for_lists()._points_from_table(column, bool(signed))

    def _list_or_scan(
        self, request: TopRequest, work_limit: int
    ) -> HeavyHitters | Callable[[], HeavyHitters]:
        """The list, or a function that scans for it. A scan is slow, so the service runs it separately."""
        request = request._replace(signed=self._signed(request.signed))
        search = self._where_to_look(None, None, work_limit)
        with self._current():
            answer = self._for_lists()._heavy_hitters(request, None)

        def scan() -> HeavyHitters:
            try:
                return self._snapshot()._heavy_hitters(request, search)  # Updates go on meanwhile.
            except (LimitError, QueryError):
                if self._parameters.keeps_text:
                    return answer
                raise

        return answer if answer.guaranteed or search is None or not work_limit else scan

    def recover(
        self,
        method: str = "auto",
        *,
        domain: int | None = None,
        candidates: Column | None = None,
        threshold: Number | None = None,
        bias_correction: bool = False,
        signed: bool = False,
        work_limit: int = WORK_LIMIT,
    ) -> Recovery:
        """List every key that can be found. Other threads may go on updating the sketch meanwhile.

        Args:
            method: "directory" lists the keys whose text the sketch holds, and needs no domain. "scan" tries
                every key of a domain, or every candidate. "peel" scans, subtracts the counts that are clear,
                and scans again. "auto" takes the cheapest of these that finds everything. A `max` sketch
                takes only "auto" and "scan".
            domain: Look among the integers under this. By default, it is the sketch's own domain.
            candidates: Look among these keys instead of in a domain.
            threshold: List only the keys whose estimate is at least this. A higher one makes a scan quicker,
                but not peeling.
            bias_correction: Subtract from each scanned estimate the amount by which it is expected to be too
                high. This needs a `cc` sketch with `density=1` and `alpha` × `measurements` above 1.
            signed: As for `Sketch.point`.
            work_limit: The most work that a scan may do, counted in the random entries that it draws. Each
                key that it tries costs at least one.

        Returns:
            A `Recovery`, which has the keys, largest first, and says whether they are all that there are.

        Raises:
            InputError: An argument is not valid, or both `domain` and `candidates` are given.
            LimitError: A scan would pass `work_limit`, or cannot rule out more than 2^20 keys.
            QueryError: A scan has nowhere to look or may meet negative counts, or the method or the
                correction does not apply to this sketch.
        """
        method, search = check_method(method), self._where_to_look(domain, candidates, work_limit)
        request = RecoveryRequest(
            method, search, check_threshold(threshold), bool(bias_correction), self._signed(signed)
        )
        snapshot = self._snapshot()
        try:
            return snapshot._recover(request)
        except LimitError:
            asked_to_scan = method != "auto" or domain is not None or candidates is not None
            if asked_to_scan or not self._parameters.keeps_text:
                raise
            return snapshot._recover(request._replace(search=None))

    @abstractmethod
    def norm(self, estimator: str | None = None) -> Norm:
        """Estimate the ℓα norm (Σ x^α)^(1/α) of the keys' values x, where α is the sketch's `alpha`.

        Args:
            estimator: The method, which depends on the kind. See `CCSketch.norm` and `MaxSketch.norm`.

        Returns:
            A `Norm`, with a 95% interval.

        Raises:
            InputError: This kind of sketch has no such estimator.
        """

    # State

    def to_bytes(self) -> bytes:
        """Save the sketch. `pickle` uses the same format.

        Returns:
            Its whole state, which `sketch.from_bytes` opens on any machine.
        """
        with self._current():
            return write_state(self.parameters, self._sections())

    def copy(self) -> Self:
        """Copy the sketch.

        Returns:
            An independent sketch with the same state.
        """
        with self._current():
            twin = self._copy()
        twin._is_difference = self._is_difference
        return twin

    def __copy__(self) -> Self:
        return self.copy()

    def __getstate__(self) -> bytes:
        return self.to_bytes()

    def __setstate__(self, data: bytes) -> None:
        self._open(StateReader(data))

    def _open(self, reader: StateReader) -> None:
        try:
            Sketch.__init__(self, **reader.parameters)
        except (ParameterError, TypeError) as error:
            raise StateError(f"the state is inconsistent: {error}") from None
        require(self.parameters == reader.parameters, "a parameter is missing")
        self._read(reader)

    def _sections(self) -> Sections:
        count: Sections = {b"UPDT": np.array([self._updates], np.int64)}
        return count | (self._save() if self._small is None else self._small.save())

    def _read(self, reader: StateReader) -> None:
        """Take the rest of a state's sections into a new sketch."""
        self._updates = reader.array(b"UPDT", np.int64, (1,)).item()
        require(self._updates >= 0, "the number of updates is negative")
        if b"VALS" in reader:
            self._small = SmallForm.load(reader, self._parameters)
        else:
            self._small = None
            self._load(reader)
            self._shrink()
        reader.finish()

    # The two forms

    def _snapshot(self) -> Self:
        """A private copy in the full form."""
        with self._current():
            return self._full_copy()

    def _for_lists(self) -> Self:
        """A sketch in the full form that gives the same points and lists as this one.

        For the small form, that is a sketch with a table and little else. It is cached on its second use.
        """
        if self._small is None:
            return self
        if (table := self._memo.get(SmallForm)) is None:
            table = self._copy()
            table._parameters = self._parameters.for_table_alone(self._small.size, len(self._small.text))
            table._grow()
            if table._exact_updates() is None:  # Very rarely, a table cannot place a key.
                return self._full_copy()
            self._memo[SmallForm] = table if SmallForm in self._memo else None
        return table

    def _sum_of(self, grown: Sequence[Self], small: Sequence[SmallForm], updates: int) -> Self:
        """A new sketch like this one that holds the sum of the others, and counts `updates` updates."""
        result = self._empty()
        exact = SmallForm.joined([SmallForm.empty(self._parameters), *small])
        if exact is not None and not grown and (exact := exact.added_up()).fits(self._parameters):
            result._small = exact
        else:
            result._grow()
            result._merge_all(grown, [it.batch() for it in (small if exact is None else [exact.added_up()])])
        result._count(updates)
        return result

    def _merge_all(self, grown: Sequence[Self], batches: Sequence[Batch]) -> None:
        """Add all of these to this sketch, which is a private copy in the full form."""
        for source in grown:
            self._merge(source._snapshot(), 1)
        for batch in batches:
            self._apply(batch)

    def _total(self) -> int | None:
        """The sum of all counts in the finest unit, for a kind that has one."""
        return None

    # For the two kinds

    def _where_to_look(self, domain: int | None, candidates: Column | None, work_limit: int) -> Search | None:
        search = check_search(self._parameters, domain, candidates, work_limit)
        if search is None and not self._parameters.keeps_text:
            raise nowhere_to_look("this sketch has no domain and keeps no key's text")
        return search

    def _compatible(self, other: object) -> Self:
        if partitions := getattr(other, "_partitions", ()):
            cause = "the sketch to merge in has a window or groups, and the other has none"
            raise MismatchError(
                f"{cause}; select from it first", "window" if "time" in partitions else "groups"
            )
        if not isinstance(other, Sketch):
            raise MismatchError(f"{quoted(other)} is not a sketch", "kind")
        self._parameters.require_equal(other._parameters)
        return other  # type: ignore[return-value]

    @classmethod
    @abstractmethod
    def _memory(cls, parameters: SomeParameters) -> int:
        """The bytes that such a sketch holds, found without building it."""

    @abstractmethod
    def _points(self, keys: Keys, signed: bool, confidence: float | None) -> Points: ...

    @abstractmethod
    def _heavy_hitters(self, request: TopRequest, search: Search | None) -> HeavyHitters: ...

    @abstractmethod
    def _points_from_table(self, keys: Keys, signed: bool) -> Points | None:
        """What `_points` gives, if it takes little more than a pass over the table."""

    @abstractmethod
    def _list_from_table(self, request: TopRequest) -> HeavyHitters | None:
        """What `_heavy_hitters` gives, if a pass over the table proves the list."""

    @abstractmethod
    def _recover(self, request: RecoveryRequest) -> Recovery: ...

    @abstractmethod
    def _digested(self) -> tuple[dict[str, Any], Sections]:
        """The parameters and the arrays that are a function of the vector alone."""

    @abstractmethod
    def _save(self) -> Sections: ...

    @abstractmethod
    def _load(self, reader: StateReader) -> None:
        """Take the full form from a state, in place of `_allocate`."""
