"""`Client`: each method shapes a request, and names the function that reads its reply."""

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
from sketch.client.places import Selection, Time, group_text, query_of, time_text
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
from sketch.partitioned.clock import as_datetime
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
    "group": "the sketch has no groups, so the rows were counted without their groups",
}
_EXPIRED = "steps expired between the pages, so later groups lack them; select less than the whole window"
_Result = TypeVar("_Result")
_description = partial(read_answer, Description)


class Client:
    """A connection to a service, whose sketches it reaches by name. Threads may share one.

    It has the library's methods, results and errors. A name has 1 to 128 letters, digits and `. _ : -`, and
    starts with a letter or a digit. Besides the errors that it lists, any method raises `InputError` for an
    argument that is not valid, and `ServiceError` if the sketch does not exist or the service fails or cannot
    be reached.

    The client's own retries never apply a write twice. To repeat a write safely from a later call or another
    process, give it these keywords, which the methods call `marks`:

    - `idempotency_key` is text of your choice, of up to 255 printable ASCII characters. The same write with
      the same key applies once, and gets its first reply again.
    - `producer` names a long-lived writer, and `sequence` is a number that rises with each of its writes. A
      write at or under the producer's highest number is skipped.
    - `previous` may come with those two. The write then applies only if this is still the producer's highest
      number, and otherwise raises a `ServiceError` with status 409.

    A read of a sketch with a window or groups takes `last`, `start`, `end`, `group` and `minus`, which the
    methods call `selection`. They mean what they do in `PartitionedSketch.select`. An answer about a window
    is a subclass of the usual result, whose `start` and `end` give the time that it really covers. An event
    clock has no time until its first row, so until then they are there only if you gave both.

    Args:
        url: The service's address, with any path that a proxy puts before it.
        token: The service's token, if it has one.
        timeout: How many seconds an attempt waits for the next bytes, or None for no limit. It waits at most
            10 to connect.
        retries: How many more attempts follow a lost connection, a timeout, or the status 408, 429, 502, 503
            or 504. The pauses double from about 0.2 s, or follow a `Retry-After` of up to two minutes.
        transport: An HTTPX transport of your own, for tests or for TLS settings. The environment's variables
            for proxies and certificates are then not read.

    Raises:
        InputError: An argument is not valid, or a variable for a proxy or certificates cannot be used.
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
        """The service's address, with no slash at its end."""
        return self._connection.url

    def __repr__(self) -> str:
        return f"Client({self.url!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the open writers, which send what they hold, and then the connections.

        Leaving a `with` block does the same.

        Raises:
            SketchError: Whatever `Writer.close` raises. The connections are closed all the same.
        """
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
        """Create a sketch, unless it exists. A program can therefore call this at every start.

        Args:
            name: The sketch's name.
            idempotency_key: The marks that `Client` describes.
            producer: Likewise.
            sequence: Likewise.
            previous: Likewise.
            **parameters: As for `sketch.create`.

        Returns:
            The sketch's `Description`.

        Raises:
            ParameterError: A parameter is unknown or out of range.
            MismatchError: The sketch exists, and differs in one of the parameters given.
        """
        marks = Marks(
            idempotency_key=idempotency_key, producer=producer, sequence=sequence, previous=previous
        )
        try:
            body = settings_body(parameters)
        except InputError as error:
            raise ParameterError(error.cause) from None
        return self._call("PUT", _path(name), _description, body=body, marks=marks)

    def describe(self, name: str, **selection: Unpack[Selection]) -> Description:
        """Get a sketch's parameters, size, total and digest.

        Args:
            name: The sketch's name.
            **selection: See `Client`.

        Returns:
            Its `Description`.
        """
        return self._call("GET", _path(name), _description, query=query_of(selection))

    def sketches(self) -> list[Description]:
        """List the service's sketches.

        Returns:
            The `Description` of every sketch that is not damaged, in order of name.
        """
        found: list[Description] = []
        after: str | None = ""
        while after is not None:
            items, after = self._call("GET", "sketches", _page, query={"limit": _PAGE, "after": after})
            found += items
        return found

    def delete(self, name: str, **marks: Unpack[Marks]) -> None:
        """Delete a sketch.

        Args:
            name: The sketch's name.
            **marks: See `Client`. Use `idempotency_key`, as deleting a sketch also forgets its producers.
        """
        self._call("DELETE", _path(name), bytes, marks=marks, raw=True)

    def clear(self, name: str, **marks: Unpack[Marks]) -> Description:
        """Empty a sketch. It keeps its parameters, and still recognises repeats of earlier writes.

        Args:
            name: The sketch's name.
            **marks: See `Client`.

        Returns:
            Its `Description`.
        """
        return self._call("POST", _path(name, "/clear"), _description, marks=marks)

    def plan(self, **needs: Any) -> Plan:
        """Have the service choose a sketch's parameters. Nothing is created.

        Args:
            **needs: The arguments of `sketch.plan`.

        Returns:
            A `Plan`.

        Raises:
            LimitError: As for `sketch.plan`.
        """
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
        """Apply a batch of updates in one request, all or nothing.

        Args:
            name: The sketch's name.
            keys: As for `Sketch.update`, but an iterator is read whole before it is sent.
            values: As for `Sketch.update`.
            times: As for `PartitionedSketch.update`.
            groups: Likewise.
            **marks: See `Client`.

        Returns:
            A `Receipt`. For a sketch with a window or groups, it is a `PartitionedReceipt`.

        Raises:
            InputError: As in the library, with the `row` that is to blame.
            LimitError: As in the library.
            ServiceError: The status is 413 if the batch is larger than the service takes.

        Warns:
            UserWarning: The sketch has no window or no groups, so the rows were counted without their times
                or groups.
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
        """Apply one update, in a request of its own. For many, `Client.writer` is far faster.

        Args:
            name: The sketch's name.
            key: As for `PartitionedSketch.add`.
            value: Likewise.
            time: Likewise.
            group: Likewise.
            **marks: See `Client`.

        Raises:
            SketchError: Whatever `Client.update` raises.

        Warns:
            UserWarning: The value was rounded, the update was too old for the window, or the sketch has no
                use for its time or group.
        """
        receipt = self.update(name, [key], [value], times=time_text(time), groups=group_text(group), **marks)
        if receipt.rounded:
            warn_if_rounded(value)
        if isinstance(receipt, PartitionedReceipt) and receipt.late:
            warn(_LATE)

    def sequence(self, name: str, producer: str) -> int | None:
        """Find out how far a producer has come, so that it can resume.

        Args:
            name: The sketch's name.
            producer: The name that marked its writes.

        Returns:
            The highest `sequence` that it has written to this sketch, or None if it has written nothing.
        """
        try:
            return self._call("GET", _path(name, f"/producers/{in_path(producer)}"), _sequence)
        except ServiceError as error:
            # An unknown sketch is a 404 too, and so is this route on a service that lacks it.
            if str(error).startswith("no write has come from the producer"):
                return None
            raise

    def writer(self, name: str, *, max_events: int = 10_000, max_seconds: float | None = 1) -> Writer:
        """Start a buffer that gathers single events, and sends them in batches.

        Args:
            name: The name of a sketch that exists.
            max_events: The buffer is sent when it holds this many events.
            max_seconds: It is also sent when its oldest event has waited this long. None means no limit.

        Returns:
            A `Writer`. Close it, or use it in a `with` block.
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
        """Look up one key.

        Args:
            name: The sketch's name.
            key: As for `Sketch.point`.
            signed: Likewise.
            confidence: Likewise.
            **selection: See `Client`.

        Returns:
            An `Item`, or with a `confidence` a `LikelyItem`.
        """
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
        """Look up many keys.

        Args:
            name: The sketch's name.
            keys: As for `Sketch.points`.
            signed: Likewise.
            confidence: Likewise.
            **selection: See `Client`.

        Returns:
            The `Points`, with an item for each key in the order given.
        """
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
        """List the keys with the largest values. With neither `k` nor `threshold`, it lists ten.

        Args:
            name: The sketch's name.
            k: As for `Sketch.heavy_hitters`.
            threshold: Likewise.
            signed: Likewise.
            confidence: Likewise.
            **selection: See `Client`.

        Returns:
            The `HeavyHitters`.

        Raises:
            SketchError: Whatever `Sketch.heavy_hitters` raises. The work limit is the service's.
        """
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
        """List every key that can be found.

        Args:
            name: The sketch's name.
            method: As for `Sketch.recover`.
            domain: Likewise.
            candidates: Likewise.
            threshold: Likewise.
            bias_correction: Likewise.
            signed: Likewise.
            **selection: See `Client`.

        Returns:
            A `Recovery`.

        Raises:
            SketchError: Whatever `Sketch.recover` raises. The work limit is the service's.
        """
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
        """Estimate a sketch's ℓα norm.

        Args:
            name: The sketch's name.
            estimator: As for `CCSketch.norm` or `MaxSketch.norm`.
            r: As for `MaxSketch.norm`.
            **selection: See `Client`.

        Returns:
            A `Norm`, with a 95% interval.

        Raises:
            QueryError: The sketch can prove that a count is negative.
        """
        query = {"estimator": estimator, "r": number("r", r), **query_of(selection)}
        return self._call("GET", _path(name, "/norm"), partial(read_answer, Norm), query=query)

    def dominance_norm(
        self,
        *names: str | Iterable[str],
        estimator: str | None = None,
        r: float | None = None,
        **selection: Unpack[Selection],
    ) -> Norm:
        """Estimate the ℓα norm of each key's largest value in any of several `max` sketches.

        Args:
            *names: The sketches' names, one by one or in one iterable.
            estimator: As for `MaxSketch.norm`.
            r: Likewise.
            **selection: See `Client`. It applies to each sketch.

        Returns:
            A `Norm`, with a 95% interval.

        Raises:
            MismatchError: One is not a `max` sketch, or they could not be merged.
        """
        only = names[0] if len(names) == 1 else None
        given = list(only) if isinstance(only, Iterable) and not isinstance(only, str) else names
        if not given:
            raise InputError("a dominance norm needs at least one sketch")
        query = {"sketch": [checked_name(it) for it in given], "estimator": estimator, "r": number("r", r)}
        return self._call(
            "GET", "dominance-norm", partial(read_answer, Norm), query=query | query_of(selection)
        )

    def distance(self, a: str, b: str, **selection: Unpack[Selection]) -> Distance:
        """Estimate how far two `max` sketches differ, as `sketch.distance` does.

        Args:
            a: One sketch's name.
            b: The other's name.
            **selection: See `Client`. It applies to both.

        Returns:
            A `Distance`, with a 95% interval.

        Raises:
            MismatchError: One is not a `max` sketch, or they could not be merged.
        """
        query = {"sketch": [*map(checked_name, (a, b))], **query_of(selection)}
        return self._call("GET", "distance", partial(read_answer, Distance), query=query)

    def timeline(
        self, name: str, keys: Column | Keys = (), *, signed: bool = False, **selection: Unpack[Selection]
    ) -> Timeline:
        """Give the total of each step of a window, and some keys' counts in it.

        Args:
            name: The sketch's name.
            keys: As for `PartitionedSketch.timeline`.
            signed: Likewise.
            **selection: See `Client`. It cannot have `minus`.

        Returns:
            A `Timeline`, oldest step first.

        Raises:
            InputError: The sketch has no window.
        """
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
        """List the groups that have rows, in order of name.

        Args:
            name: The sketch's name.
            k: As for `PartitionedSketch.groups`.
            limit: Fetch one page of at most this many groups, up to 1,000. By default, every page is fetched,
                for the time that the first one covers.
            after: As for `PartitionedSketch.groups`.
            signed: Likewise.
            **selection: See `Client`.

        Returns:
            The `Groups`.

        Raises:
            InputError: The sketch has no groups.

        Warns:
            UserWarning: Steps expired while the pages were fetched, so the later groups lack them.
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
        """Merge a sketch into one of the service's, all or nothing.

        Args:
            name: The target's name. If it does not exist, it is created with the source's parameters.
            source: The name of another of the service's sketches, or a local sketch.
            weight: As for `Sketch.merge`.
            time: As for `PartitionedSketch.merge`. It needs a local source and a target that exists.
            group: Likewise.
            **marks: See `Client`.

        Returns:
            The target's `Description`. For a partitioned target it also has `late`, the number of updates
            that were too old for the window.

        Raises:
            SketchError: Whatever `Sketch.merge` or `PartitionedSketch.merge` raises.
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
        """Merge several of the service's sketches into one, so that all go in or none does.

        Args:
            name: The target's name. If it does not exist, it is created with the first source's parameters.
            sources: The names of up to 1,024 sketches.
            weights: A weight for each source, as for `Sketch.merge`. By default each is 1.
            **marks: See `Client`.

        Returns:
            The target's `Description`, as for `Client.merge`.

        Raises:
            SketchError: Whatever `Client.merge` raises.
        """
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
        """Copy a sketch from the service.

        Args:
            name: The sketch's name.
            **selection: See `Client`.

        Returns:
            A local `Sketch` or `PartitionedSketch`. With a selection, it is always an ordinary `Sketch`.
        """
        return from_bytes(
            self._call("GET", _path(name, "/state"), bytes, query=query_of(selection), raw=True)
        )

    def upload(
        self, name: str, sketch: Sketch[Any] | PartitionedSketch, **marks: Unpack[Marks]
    ) -> Description:
        """Copy a local sketch to the service, replacing any that has this name.

        Args:
            name: The name to give it.
            sketch: A `Sketch` or a `PartitionedSketch`.
            **marks: See `Client`.

        Returns:
            Its `Description`.
        """
        path = _path(name, "/state")
        return self._call("PUT", path, _description, body=state_body(sketch), marks=marks)

    def _now(self) -> datetime:
        """This machine's time, or the service's if its replies show that they differ. Sends nothing."""
        return as_datetime(self._connection.clock.now())

    def _items(self, shape: type[_Result], name: str) -> Callable[[Document], _Result]:
        return partial(read_items, shape, lambda: self.describe(name).kind)


def _page(reply: Document) -> tuple[list[Description], str | None]:
    return [*map(_description, reply["items"])], reply["next"]


def _sequence(reply: Document) -> int:
    return int(reply["sequence"])


def _path(name: str, route: str = "") -> str:
    return f"sketches/{checked_name(name)}{route}"
