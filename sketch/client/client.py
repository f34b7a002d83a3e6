"""`Client`: each verb shapes a request and names the reader of its reply."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import asdict
from datetime import datetime
from functools import partial
from typing import Any, Self, TypeVar, Unpack

import httpx
from msgspec.structs import replace

from sketch.base import Sketch
from sketch.client.bodies import (
    checked_name,
    json_body,
    key_list,
    number,
    settings_body,
    state_body,
    updates_body,
)
from sketch.client.connection import Connection
from sketch.client.errors import ServiceError
from sketch.client.marks import Marks, in_path
from sketch.client.places import Selection, Time, group_text, instant, query_of, time_text
from sketch.client.replies import (
    Document,
    read,
    read_answer,
    read_items,
    read_merged,
    read_parts,
    read_receipt,
)
from sketch.client.windowed import WINDOWED, WindowedGroups, WindowedPoints
from sketch.client.writer import Writer
from sketch.columns.arguments import Values
from sketch.columns.convert import Column, as_column
from sketch.columns.keys import Keys
from sketch.errors import InputError, ParameterError
from sketch.kinds import from_bytes
from sketch.partitioned.sketch import PartitionedSketch
from sketch.planning import Plan
from sketch.query.arguments import check_confidence, check_method, check_threshold, check_top
from sketch.results import (
    Description,
    Distance,
    Groups,
    HeavyHitters,
    Item,
    Norm,
    PartitionedReceipt,
    Points,
    Receipt,
    Recovery,
    Timeline,
)
from sketch.scalars import KeyLike, Number
from sketch.warning import warn, warn_if_rounded

_PAGE = 1000
_LATE = "the update was too old for the window, and was left out"
_UNREAD = {
    "time": "the sketch has no window, so the rows were counted without their times",
    "group": "the sketch has no groups, so the rows were counted without theirs",
}
_EXPIRED = "steps expired between the pages, so later groups lack them; select less than the whole window"
_Result = TypeVar("_Result")
_description = partial(read_answer, Description)


class Client:
    """The sketches of one service, by name. Threads may share a client.

    Every write takes `idempotency_key`, or `producer` and `sequence`, so that it can be repeated by a later
    call or another process. Its own retries apply once without them. With `previous`, a write applies only
    if that is the producer's highest sequence, and is otherwise a `ServiceError` with status 409.

    Every read takes `last`, `start`, `end`, `group` and `minus`, as `PartitionedSketch.select` does. An
    answer about a window also has `start` and `end`, the span that it covers.

    Calls raise what the library would (`InputError`, `MismatchError`, `QueryError`), or `ServiceError`.

    Args:
        url: Where the service is, with any path that a proxy puts before it.
        token: The service's token, if it has one.
        timeout: The seconds that one attempt may wait for the next bytes. None waits for ever.
        retries: How many more attempts follow a lost connection, a timeout or a busy service.
        transport: Replaces HTTPX's own, for tests or for TLS settings.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        token: str | None = None,
        timeout: float | None = 60,
        retries: int = 4,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self._connection = Connection(url, token, timeout, retries, transport)
        self._call = self._connection.call
        self._writers: set[Writer] = set()

    @property
    def url(self) -> str:
        return self._connection.url

    def __repr__(self) -> str:
        return f"Client({self.url!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the writers that are still open, which sends what they hold, and then the connections."""
        with ExitStack() as closing:
            closing.callback(self._connection.close)
            for writer in self._writers.copy():
                closing.callback(writer.close)

    # Sketches

    def create(
        self,
        name: str,
        *,
        idempotency_key: str | None = None,
        producer: str | None = None,
        sequence: int | None = None,
        previous: int | None = None,
        **parameters: Any,
    ) -> Description:
        """Create a sketch, unless it exists. Raises `MismatchError` if it exists with other parameters."""
        marks = Marks(
            idempotency_key=idempotency_key, producer=producer, sequence=sequence, previous=previous
        )
        try:
            body = settings_body(parameters)
        except InputError as error:
            raise ParameterError(error.cause) from None
        return self._call("PUT", _path(name), _description, body=body, marks=marks)

    def describe(self, name: str, **selection: Unpack[Selection]) -> Description:
        """A sketch's parameters, memory, total and digest."""
        return self._call("GET", _path(name), _description, query=query_of(selection))

    def sketches(self) -> list[Description]:
        """Every sketch that is not damaged, in order of name."""
        found: list[Description] = []
        after: str | None = ""
        while after is not None:
            items, after = self._call("GET", "sketches", _page, query={"limit": _PAGE, "after": after})
            found += items
        return found

    def delete(self, name: str, **marks: Unpack[Marks]) -> None:
        """Delete a sketch. An unknown name is a `ServiceError` with status 404, here as everywhere."""
        self._call("DELETE", _path(name), bytes, marks=marks, raw=True)

    def clear(self, name: str, **marks: Unpack[Marks]) -> Description:
        """Empty a sketch. It keeps its parameters, and still knows a repeated write."""
        return self._call("POST", _path(name, "/clear"), _description, marks=marks)

    def plan(self, **needs: Any) -> Plan:
        """Size a sketch, as `sketch.plan` does. Nothing is created."""
        given = {need: value for need, value in needs.items() if value is not None}
        return self._call("POST", "plan", partial(read, Plan), body=settings_body(given))

    # Updates

    def update(
        self,
        name: str,
        keys: Column | Keys,
        values: Values = None,
        *,
        times: Column | Time | None = None,
        groups: Column | Keys | KeyLike | None = None,
        **marks: Unpack[Marks],
    ) -> Receipt:
        """Apply a batch, all or nothing. It takes what `Sketch.update` does, and holds it all in memory.

        One time or group stands for all rows. A partitioned sketch's receipt counts the `late` ones.
        It warns of times or groups that the sketch has no use for, and their rows count without them.
        """
        body = updates_body(keys, values, times, groups)
        sent = [role for role, given in (("time", times), ("group", groups)) if given is not None]
        query = {"key": "key"} if sent else None  # Or a column that is not read might be taken for values.
        reader = partial(read_receipt, sent)
        receipt, unread = self._call(
            "POST", _path(name, "/updates"), reader, query=query, body=body, marks=marks
        )
        for role in unread:
            warn(_UNREAD[role])
        return receipt

    def add(
        self,
        name: str,
        key: KeyLike,
        value: Number = 1,
        *,
        time: Time | None = None,
        group: KeyLike | None = None,
        **marks: Unpack[Marks],
    ) -> None:
        """Apply one update, in a request of its own, and warn if it is rounded or late.

        For many, use a `writer`.
        """
        receipt = self.update(name, [key], [value], times=time_text(time), groups=group_text(group), **marks)
        if receipt.rounded:
            warn_if_rounded(value)
        if isinstance(receipt, PartitionedReceipt) and receipt.late:
            warn(_LATE)

    def sequence(self, name: str, producer: str) -> int | None:
        """The highest `sequence` that this producer has written to a sketch, or None if it has not."""
        try:
            return self._call("GET", _path(name, f"/producers/{in_path(producer)}"), _sequence)
        except ServiceError as error:
            # An unknown sketch is a 404 too, and so is this route on a service that lacks it.
            if str(error).startswith("no write has come from the producer"):
                return None
            raise

    def writer(self, name: str, *, max_events: int = 10_000, max_seconds: float | None = 1) -> Writer:
        """A buffer of single events for a sketch that exists.

        It is sent when it holds `max_events`, or when its oldest has waited `max_seconds`.
        """
        send = partial(self.update, name)
        writer = Writer(self.describe(name), send, self._writers.discard, max_events, max_seconds)
        writer._clock = self._connection.clock
        self._writers.add(writer)
        return writer

    # Queries

    def point(
        self,
        name: str,
        key: KeyLike,
        *,
        signed: bool = False,
        confidence: float | None = None,
        **selection: Unpack[Selection],
    ) -> Item:
        """One key's estimate and bounds. Pass `signed` if any count may be negative."""
        points = self.points(name, [key], signed=signed, confidence=confidence, **selection)
        item = points.items[0]
        if isinstance(points, WindowedPoints):
            item = WINDOWED[type(item)](**asdict(item), start=points.start, end=points.end)
        return item

    def points(
        self,
        name: str,
        keys: Column | Keys,
        *,
        signed: bool = False,
        confidence: float | None = None,
        **selection: Unpack[Selection],
    ) -> Points:
        """Estimates and bounds for many keys, in the order given."""
        reader = self._items(Points, name)
        body = json_body({"keys": key_list(keys)})
        query = {"signed": bool(signed), "confidence": check_confidence(confidence), **query_of(selection)}
        return self._call("POST", _path(name, "/point"), reader, query=query, body=body)

    def heavy_hitters(
        self,
        name: str,
        k: int | None = None,
        *,
        threshold: Number | None = None,
        signed: bool = False,
        confidence: float | None = None,
        **selection: Unpack[Selection],
    ) -> HeavyHitters:
        """The `k` largest keys, of those estimated to reach `threshold`. With neither, the 10 largest."""
        query = check_top(k, threshold, signed, confidence)._asdict()
        reader = self._items(HeavyHitters, name)
        return self._call("GET", _path(name, "/heavy-hitters"), reader, query=query | query_of(selection))

    def recover(
        self,
        name: str,
        method: str = "auto",
        *,
        domain: int | None = None,
        candidates: Column | Keys | None = None,
        threshold: Number | None = None,
        bias_correction: bool = False,
        signed: bool = False,
        **selection: Unpack[Selection],
    ) -> Recovery:
        """Every key that can be found, as in `Sketch.recover`. The work limit is the service's."""
        asked = {
            "method": check_method(method),
            "domain": number("domain", domain),
            "candidates": None if candidates is None else key_list(candidates),
            "threshold": check_threshold(threshold),
            "bias_correction": bool(bias_correction),
            "signed": bool(signed),
        }
        reader, query = self._items(Recovery, name), query_of(selection)
        return self._call("POST", _path(name, "/recover"), reader, query=query, body=json_body(asked))

    def norm(
        self,
        name: str,
        estimator: str | None = None,
        *,
        r: float | None = None,
        **selection: Unpack[Selection],
    ) -> Norm:
        """The ℓα norm, with a 95% interval. `estimator` and `r` are those of `MaxSketch.norm`."""
        query = {"estimator": estimator, "r": number("r", r), **query_of(selection)}
        return self._call("GET", _path(name, "/norm"), partial(read_answer, Norm), query=query)

    def dominance_norm(
        self,
        *names: str | Iterable[str],
        estimator: str | None = None,
        r: float | None = None,
        **selection: Unpack[Selection],
    ) -> Norm:
        """The ℓα norm of the key-wise maximum of `max` sketches, named one by one or in one iterable."""
        only = names[0] if len(names) == 1 else None
        given = list(only) if isinstance(only, Iterable) and not isinstance(only, str) else names
        if not given:
            raise InputError("a dominance norm needs at least one sketch")
        query = {"sketch": [checked_name(it) for it in given], "estimator": estimator, "r": number("r", r)}
        return self._call(
            "GET", "dominance-norm", partial(read_answer, Norm), query=query | query_of(selection)
        )

    def distance(self, a: str, b: str, **selection: Unpack[Selection]) -> Distance:
        """Σ |f^α − g^α| over the keys of two `max` sketches, with a 95% interval."""
        query = {"sketch": [*map(checked_name, (a, b))], **query_of(selection)}
        return self._call("GET", "distance", partial(read_answer, Distance), query=query)

    def timeline(
        self, name: str, keys: Column | Keys = (), *, signed: bool = False, **selection: Unpack[Selection]
    ) -> Timeline:
        """Each step's total, and these keys' counts in it, oldest first."""
        query = {"key": key_list(keys), "signed": bool(signed), **query_of(selection)}
        return self._call(
            "GET", _path(name, "/timeline"), partial(read_parts, Timeline, "steps"), query=query
        )

    def groups(
        self,
        name: str,
        k: int | None = None,
        *,
        limit: int | None = None,
        after: str | None = None,
        signed: bool = False,
        **selection: Unpack[Selection],
    ) -> Groups:
        """The groups in order of name, each with its total and, if asked, its `k` largest keys.

        With a `limit` it is one page, whose `next` is the `after` of the following one. Without, all the
        pages are fetched, for the span that the first one covers. It warns if some of that expires meanwhile.
        """
        query = {
            "k": number("k", k),
            "limit": _PAGE if limit is None else number("limit", limit),
            "signed": bool(signed),
        }
        ask = partial(self._call, "GET", _path(name, "/groups"), partial(read_parts, Groups, "items"))
        page = first = ask(query=query | query_of(selection) | {"after": group_text(after)})
        if isinstance(first, WindowedGroups):
            selection |= {"last": None, "start": first.start, "end": first.end}
        items = list(first.items)
        while limit is None and page.next is not None:
            page = ask(query=query | query_of(selection) | {"after": page.next})
            items += page.items
        if (
            isinstance(first, WindowedGroups)
            and isinstance(page, WindowedGroups)
            and page.start != first.start
        ):
            warn(_EXPIRED)
        return replace(first, items=items, next=page.next)

    # Merges and states

    def merge(
        self,
        name: str,
        source: str | Sketch[Any] | PartitionedSketch,
        weight: Number = 1,
        *,
        time: Time | None = None,
        group: KeyLike | None = None,
        **marks: Unpack[Marks],
    ) -> Description:
        """Bring `weight` times a named or a local sketch into this one, which is created if absent.

        An ordinary local sketch goes into the part that `time` and `group` name, and a partitioned one goes
        part by part. The description of a partitioned sketch then counts the updates that were `late`.
        """
        if isinstance(source, str):
            if time is not None or group is not None:
                raise InputError("only a local sketch can be merged into one part; download this one first")
            return self.merge_all(name, [source], [weight], **marks)
        query = {"weight": number("weight", weight), "time": time_text(time), "group": group_text(group)}
        path, body = _path(name, "/state"), state_body(source)
        return self._call("POST", path, read_merged, query=query, body=body, marks=marks)

    def merge_all(
        self,
        name: str,
        sources: Iterable[str],
        weights: Iterable[Number] | None = None,
        **marks: Unpack[Marks],
    ) -> Description:
        """Merge several named sketches in, all or none. `weights` default to 1."""
        names = as_column(sources, "source")
        asked = {
            "sources": [
                str(checked_name(it)) for it in (names if isinstance(names, list) else names.tolist())
            ],
            "weights": None if weights is None else [number("weight", weight) for weight in weights],
        }
        path = _path(name, "/merge")
        return self._call("POST", path, read_merged, body=json_body(asked), marks=marks)

    def download(self, name: str, **selection: Unpack[Selection]) -> Sketch[Any] | Any:
        """A local `Sketch` or `PartitionedSketch`, as it stands. That of a selection is a `Sketch`."""
        return from_bytes(
            self._call("GET", _path(name, "/state"), bytes, query=query_of(selection), raw=True)
        )

    def upload(
        self, name: str, sketch: Sketch[Any] | PartitionedSketch, **marks: Unpack[Marks]
    ) -> Description:
        """Create or replace a sketch from a local one."""
        path = _path(name, "/state")
        return self._call("PUT", path, _description, body=state_body(sketch), marks=marks)

    def _now(self) -> datetime:
        """This machine's time, or the service's if its replies show that they differ. Sends nothing."""
        return instant(self._connection.clock.now())

    def _items(self, shape: type[_Result], name: str) -> Callable[[Document], _Result]:
        return partial(read_items, shape, lambda: self.describe(name).kind)


def _page(reply: Document) -> tuple[list[Description], str | None]:
    return [*map(_description, reply["items"])], reply["next"]


def _sequence(reply: Document) -> int:
    return int(reply["sequence"])


def _path(name: str, route: str = "") -> str:
    return f"sketches/{checked_name(name)}{route}"
