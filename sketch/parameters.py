"""The parameters that every kind of sketch has: their limits, and which must agree to merge."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, ClassVar, Self

from sketch.errors import MismatchError, ParameterError, quoted
from sketch.scalars import MAX_KEY_BYTES
from sketch.validation import whole_number

MAX_MEASUREMENTS = 2**24
MAX_TRACKED_KEYS = 2**21
MAX_RECOVERABLE_KEYS = 2**20
MAX_DOMAIN = 2**63 - 1

TABLE_SIZES = ("tracked_keys", "key_bytes")
"""These only size the table, so they do not affect the digest and may differ in a merge."""


_whole = partial(whole_number, error=ParameterError)


@dataclass(frozen=True)
class Parameters(ABC):
    """Build one with `checked`."""

    kind: ClassVar[str]

    alpha: float
    measurements: int
    seed: int
    domain: int | None
    tracked_keys: int
    key_bytes: int

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        """Check a caller's parameters, and fill in those that are missing or None."""
        given = {name: value for name, value in given.items() if value is not None}
        if str(kind := given.pop("kind", cls.kind)) != cls.kind:
            raise ParameterError(f"kind must be {cls.kind!r} here, not {quoted(kind)}")
        names = [field.name for field in fields(cls)]
        if unknown := [name for name in given if name not in names]:
            known = ", ".join(names)
            raise ParameterError(f"a {cls.kind} sketch has no parameter {quoted(unknown[0])}; it has {known}")
        return cls(**cls._complete(given))

    @classmethod
    def _complete(cls, given: dict[str, Any]) -> dict[str, Any]:
        domain = given.get("domain")
        return {
            "measurements": _whole("measurements", given["measurements"], 1, MAX_MEASUREMENTS),
            "seed": check_seed(given.get("seed", 0)),
            "domain": None if domain is None else _whole("domain", domain, 1, MAX_DOMAIN),
            "tracked_keys": _whole("tracked_keys", given["tracked_keys"], 0, MAX_TRACKED_KEYS),
            "key_bytes": _whole("key_bytes", given.get("key_bytes", 32), 1, MAX_KEY_BYTES),
        }

    @property
    def text_bytes(self) -> int:
        """The room for all tracked keys' text together. Any one key fits."""
        return max(self.tracked_keys * self.key_bytes, MAX_KEY_BYTES) if self.tracked_keys else 0

    @property
    def keeps_text(self) -> bool:
        return self.tracked_keys > 0

    @abstractmethod
    def work(self, keys: int) -> int:
        """The most design entries that a call about this many keys draws, unless it scans."""

    def for_table_alone(self, keys: int, text_bytes: int) -> Self:
        """The parameters of the smallest sketch whose table holds this many keys and this much text."""
        return replace(self, measurements=1, tracked_keys=keys + 1, key_bytes=text_bytes // (keys + 1) + 1)

    def as_dict(self) -> dict[str, Any]:
        return {"kind": self.kind, **vars(self)}

    def require_equal(self, other: "Parameters", *, ignoring: tuple[str, ...] = TABLE_SIZES) -> None:
        """Raise `MismatchError` for the first parameter that differs."""
        ours, theirs = self._compared(), other._compared()
        for name, value in ours.items():
            if name not in ignoring and value != theirs[name]:
                both = f"{self.as_dict()[name]} and {other.as_dict()[name]}"
                raise MismatchError(f"the sketches differ in {name} ({both}); build both with the same", name)

    def _compared(self) -> dict[str, Any]:
        return self.as_dict()


def check_seed(seed: object) -> int:
    """A 64-bit seed. Text will do, as many JSON writers cannot hold such a number."""
    if isinstance(seed, str) and seed.isascii() and seed.isdigit() and len(seed) <= 20:
        seed = int(seed)
    return _whole("seed", seed, 0, 2**64 - 1)
