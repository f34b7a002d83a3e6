"""Caching answers until their sketch changes, so that a page that polls costs almost nothing."""

import math
import time
from typing import Any, TypeAlias

CachedAnswers: TypeAlias = dict[bytes, tuple[Any, float]]
"""The answers for one state of a sketch, by question, each with the Unix time at which it expires."""

_MOST_BYTES = 2**24
_LARGEST_ANSWER_BYTES = 2**18
_OVERHEAD_BYTES = 256


class AnswerCache:
    """A sketch's answers are forgotten before a write to it is acknowledged.

    So they can be read without the sketch's lock, and still include every acknowledged write.
    """

    def __init__(self) -> None:
        self._by_sketch: dict[str, CachedAnswers] = {}
        self._added_bytes = 0

    def get(self, name: str, question: bytes) -> Any:
        cached = self._by_sketch.get(name)
        answer, until = cached.get(question, (None, 0)) if cached else (None, 0)
        return answer if until == math.inf or time.time() < until else None

    def of(self, name: str) -> CachedAnswers:
        """Call this under the sketch's lock, and pass the result to `keep`.

        A write discards the dictionary, so an answer that is added after a write is never read.
        """
        return self._by_sketch.setdefault(name, {})

    def keep(self, cached: CachedAnswers, question: bytes, answer: object, nbytes: int, until: float) -> None:
        """Add an answer unless it is large. Once `_MOST_BYTES` have been added, the cache is emptied."""
        if (nbytes := nbytes + len(question) + _OVERHEAD_BYTES) <= _LARGEST_ANSWER_BYTES:
            cached[question] = answer, until
            self._added_bytes += nbytes
            if self._added_bytes > _MOST_BYTES:
                self._by_sketch, self._added_bytes = {}, 0

    def forget(self, name: str) -> None:
        self._by_sketch.pop(name, None)
