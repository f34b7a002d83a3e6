"""The service's sketches by name, and every change that can be made to them.

Requests for one name take turns. They wait on the event loop and work in a thread, so a busy sketch holds
one thread and delays no other. Nothing holds two turns at once, so nothing can deadlock. The mapping itself
is touched only on the loop.
"""

import asyncio
import heapq
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeAlias, TypeVar
from weakref import WeakValueDictionary

from anyio import CapacityLimiter, to_thread
from starlette.concurrency import run_in_threadpool

from app.replies import Description, Page
from sketch import InputError, MismatchError, Receipt, Sketch, create
from sketch.formats import Updates
from sketch.kinds import describe
from sketch.values import Number

AnySketch: TypeAlias = Sketch[Any]

_Term: TypeAlias = tuple[str, AnySketch, Number]
"""One part of a merge: what to call it in a message, the sketch, and its weight."""

_Answer = TypeVar("_Answer")

_SEARCH_THREADS = 4  # Their own, so that scans cannot take the threads that writes need.


class UnknownSketchError(LookupError):
    def __init__(self, name: str) -> None:
        super().__init__(f"there is no sketch named {name!r}; create it with PUT /v1/sketches/{name}")


class Registry:
    def __init__(self) -> None:
        self._sketches: dict[str, AnySketch] = {}
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._searches = CapacityLimiter(_SEARCH_THREADS)

    # Reading

    async def read(self, name: str, query: Callable[[AnySketch], _Answer]) -> _Answer:
        """What `query` makes of the sketch, with no write in between."""
        async with self._turn(name):
            return await run_in_threadpool(query, self._find(name))

    async def search(self, name: str, query: Callable[[AnySketch], _Answer]) -> _Answer:
        """The same for a query that may scan. The sketch scans a snapshot, so its turn is not held."""
        async with self._turn(name):
            sketch = self._find(name)
        return await to_thread.run_sync(query, sketch, limiter=self._searches)

    async def copies(self, names: Sequence[str]) -> list[AnySketch]:
        """Private copies, taken one after another. A name that is repeated is copied once."""
        taken = {name: await self.read(name, Sketch.copy) for name in dict.fromkeys(names)}
        return [taken[name] for name in names]

    async def describe(self, name: str) -> Description:
        async with self._turn(name):
            return await self._describe(name)

    async def page(self, after: str, limit: int) -> Page:
        """The first `limit` sketches whose names sort after `after`."""
        names = heapq.nsmallest(limit + 1, (name for name in self._sketches if name > after))
        items = []
        for name in names[:limit]:
            with suppress(UnknownSketchError):  # Deleted while the others were described.
                items.append(await self.describe(name))
        return Page(items, next=names[limit - 1] if len(names) > limit else None)

    # Writing

    async def create(self, name: str, parameters: dict[str, Any]) -> tuple[Description, bool]:
        """The sketch, and whether it is new. One that exists must agree with the parameters given."""
        async with self._turn(name):
            if new := name not in self._sketches:
                self._sketches[name] = await run_in_threadpool(lambda: create(**parameters))
            else:
                _require_agreement(name, self._sketches[name].parameters, parameters)
            return await self._describe(name), new

    async def replace(self, name: str, sketch: AnySketch) -> tuple[Description, bool]:
        """The sketch, and whether its name is new."""
        async with self._turn(name):
            new = name not in self._sketches
            self._sketches[name] = sketch
            return await self._describe(name), new

    async def delete(self, name: str) -> None:
        async with self._turn(name):
            self._find(name)
            del self._sketches[name]

    async def update(self, name: str, read: Callable[[], Updates]) -> Receipt:
        """Apply one batch. It is read and checked out of turn, while the sketch serves others."""
        expected = self._find(name)
        while True:
            batch = await run_in_threadpool(lambda sketch: sketch.prepare(*read()), expected)
            async with self._turn(name):
                sketch = self._find(name)
                if sketch is expected or sketch.parameters == expected.parameters:
                    return await run_in_threadpool(sketch.apply, batch)
                expected = sketch  # It was replaced by a sketch that the batch was not checked for.

    async def merge(self, name: str, sources: Sequence[str], weights: Sequence[Number]) -> Description:
        """Merge all the sources or none. If the target is among them, it counts as it stood before."""
        others = [source for source in sources if source != name]
        copies = dict(zip(others, await self.copies(others), strict=True))
        async with self._turn(name):
            terms = [
                (f"source {source!r}", self._find(name) if source == name else copies[source], weight)
                for source, weight in zip(sources, weights, strict=True)
            ]
            return await self._merge(name, terms)

    async def absorb(self, name: str, sketch: AnySketch, weight: Number) -> Description:
        """Merge in a sketch from elsewhere."""
        async with self._turn(name):
            return await self._merge(name, [("the uploaded state", sketch, weight)])

    def _turn(self, name: str) -> asyncio.Lock:
        """A lock that lasts as long as anyone holds or awaits it, whether or not the sketch exists."""
        return self._turns.setdefault(name, asyncio.Lock())

    def _find(self, name: str) -> AnySketch:
        if name not in self._sketches:
            raise UnknownSketchError(name)
        return self._sketches[name]

    async def _describe(self, name: str) -> Description:
        return await run_in_threadpool(Description.of, name, self._find(name))

    async def _merge(self, name: str, terms: list[_Term]) -> Description:
        self._sketches[name] = await run_in_threadpool(_merged, self._sketches.get(name), terms)
        return await self._describe(name)


def _merged(target: AnySketch | None, terms: list[_Term]) -> AnySketch:
    """A new sketch, so that a refusal half way leaves the target as it was."""
    result = create(**terms[0][1].parameters) if target is None else target.copy()
    for label, source, weight in terms:
        try:
            result.merge(source, weight)
        except MismatchError as error:
            raise MismatchError(f"{label}: {error}", error.parameter) from None
        except InputError as error:
            raise type(error)(f"{label}: {error}") from None
    return result


def _require_agreement(name: str, held: dict[str, Any], sent: dict[str, Any]) -> None:
    """Only the parameters sent are compared: the rest are taken to be the sketch's own."""
    sent = {parameter: value for parameter, value in sent.items() if value is not None}
    same_kind = sent.get("kind", held["kind"]) == held["kind"]
    asked, _ = describe(held | sent if same_kind else sent)
    try:
        describe(held)[0].require_equal(asked, ignoring=())
    except MismatchError as error:
        which = str(error.parameter)
        raise MismatchError(
            f"the sketch {name!r} exists with {which} {held[which]}, not {asked.as_dict()[which]}; "
            "delete it first, or choose another name",
            which,
        ) from None
