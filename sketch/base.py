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
    """A summary of a stream, which grows to a fixed size. Threads may share one: each call takes its lock."""

    kind: ClassVar[str]
    _partitions: ClassVar[tuple[str, ...]] = ()
    """What its rows are told apart by, beside their keys: nothing, unlike a `PartitionedSketch`."""
    _parameters_type: type[SomeParameters]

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
        """The keywords that build an empty sketch like this one."""
        return self._parameters.as_dict()

    @property
    def nbytes(self) -> int:
        """The most memory that the sketch holds, which is fixed when it is built."""
        return self._nbytes

    @property
    def updates(self) -> int:
        """How many updates went in, counting those of the sketches merged in."""
        with self._current():
            return self._updates

    @property
    def digest(self) -> str:
        """A SHA-256 that is equal for equal vectors, whatever the order, batching, sharding or tables."""
        with self._current():
            return hashlib.sha256(write_state(*self._full()._digested(), FIRST_VERSION)).hexdigest()

    def __repr__(self) -> str:
        shown = (f"{name}={value}" for name, value in self.parameters.items() if name != "kind")
        return f"{type(self).__name__}({', '.join(shown)})"

    def merge(self, other: "Sketch[Any]", weight: Number = 1) -> Self:
        """Bring `weight` times another sketch into this one, and return this one.

        Raises `MismatchError` if a parameter other than the tables' sizes differs.
        """
        source = self._compatible(other)._snapshot()  # No thread ever holds two sketches' locks.
        with self._current():
            self._change_on_copy(lambda twin: twin._merge(source, weight), source._updates)
        return self

    # Queries

    def point(self, key: KeyLike, *, signed: bool = False, confidence: float | None = None) -> Item:
        """One key's estimate and bounds. Pass `signed` if any count may be negative.

        With a `confidence`, from 0.5 to 0.9999, the item also has `likely_lower` and `likely_upper`.
        """
        return self.points([key], signed=signed, confidence=confidence).items[0]

    def points(self, keys: Column, *, signed: bool = False, confidence: float | None = None) -> Points:
        """Estimates and bounds for many keys, in the order given."""
        column = as_keys(keys, self._parameters.domain)
        with self._current():
            return self._for_lists()._points(column, bool(signed), check_confidence(confidence))

    def heavy_hitters(
        self,
        k: int | None = None,
        *,
        threshold: Number | None = None,
        signed: bool = False,
        confidence: float | None = None,
        work_limit: int = WORK_LIMIT,
    ) -> HeavyHitters:
        """The `k` largest keys, of those estimated to reach `threshold`. With neither, the 10 largest.

        If the keys it holds do not prove the list, a sketch with a domain scans it, within `work_limit`.
        A limit of 0 turns that off. With a `confidence`, each item also has a likely interval.
        """
        answer = self._list_or_scan(check_top(k, threshold, signed, confidence), work_limit)
        return answer() if callable(answer) else answer

    def _quick_list(self, request: TopRequest) -> HeavyHitters | None:
        """What `heavy_hitters` gives, if that takes well under a millisecond once the buffer is applied."""
        if not 0 < self._parameters.tracked_keys <= _QUICK_TABLE:
            return None
        with self._current():
            return self._for_lists()._list_at_a_glance(request)

    def _quick_points(self, keys: Column, signed: bool) -> Points | None:
        """The same for `points`."""
        column = as_keys(keys, self._parameters.domain)
        if column.size > QUICK_ITEMS or self._parameters.tracked_keys > _QUICK_TABLE:
            return None
        with self._current():
            return self._for_lists()._points_at_a_glance(column, bool(signed))

    def _list_or_scan(
        self, request: TopRequest, work_limit: int
    ) -> HeavyHitters | Callable[[], HeavyHitters]:
        """The list, or the scan that is to give it. That takes long, so the service runs it apart."""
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
        """Every key that can be found, or those that reach `threshold`. Updates go on meanwhile.

        Args:
            method: "scan" is the papers' minimum estimator. "peel" subtracts the counts that stand plain and
                scans again. "directory" needs no domain. "auto" takes the cheapest that completes.
            domain: Look among the integers under it. By default, the sketch's own domain.
            candidates: Look among these keys instead.
            threshold: The least count to list. A higher one makes a scan quicker, but not peeling.
            bias_correction: Take the expected excess from each estimate. Dense designs with αM > 1 only.
            signed: Some counts may be negative.
            work_limit: How many design entries a scan may draw.

        Raises:
            LimitError: If a scan would pass `work_limit`, or finds too many keys to list.
            QueryError: If there is nowhere to look, or the method or the correction does not apply.
        """
        method, search = check_method(method), self._where_to_look(domain, candidates, work_limit)
        request = RecoveryRequest(
            method, search, check_threshold(threshold), bool(bias_correction), bool(signed)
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
        """The ℓα norm, with a 95% interval."""

    # State

    def to_bytes(self) -> bytes:
        """The whole state, which `from_bytes` opens on any machine."""
        with self._current():
            return write_state(self.parameters, self._sections())

    def copy(self) -> Self:
        """An independent sketch with the same state."""
        with self._current():
            return self._copy()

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
        """A sketch in the full form that gives this one's points and lists.

        A table alone will do for the small form. It is kept once it has been wanted twice.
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
        """A sketch like this one of all that is given, which stays as it is. It counts so many updates."""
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
        """Bring them into a private sketch in the full form."""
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
    def _points_at_a_glance(self, keys: Keys, signed: bool) -> Points | None:
        """What `_points` gives, if it takes little more than a pass over the table."""

    @abstractmethod
    def _list_at_a_glance(self, request: TopRequest) -> HeavyHitters | None:
        """The same for a list that is guaranteed."""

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
