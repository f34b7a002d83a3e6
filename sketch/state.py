"""The state format, the one way in which a sketch becomes bytes. See docs/reference/state-format.md.

A state may come from anywhere, so the reader checks each length against the bytes at hand before it
allocates, and a sketch checks what the sections say before a kernel sees them.
"""

import json
import math
import struct
from collections.abc import Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np
import xxhash
from numpy.typing import NDArray

from sketch.columns.keys import Keys, as_keys
from sketch.errors import InputError, StateError, quoted

MAGIC = b"\x89SKETCH\n"
VERSION = 2
FIRST_VERSION = 1
"""Later versions only add sections. Digests always use this version number, so that they never change."""

Sections: TypeAlias = dict[bytes, NDArray[Any]]
"""Arrays by their four-byte tags."""

KEY_TAGS, GROUP_TAGS = (b"NLEN", b"NAME"), (b"GLEN", b"GNAM")
"""The tags of a column's lengths and of its text."""

_HEADER = struct.Struct("<8sII")  # Magic, version, length of the parameters.
_SECTION = struct.Struct("<4sQ")  # Tag, length.
_CHECKSUM = struct.Struct("<Q")
_MAX_PARAMETER_BYTES = 1024
_MAX_SECTIONS = 64

_Scalar = TypeVar("_Scalar", bound=np.generic)


def write_state(parameters: Mapping[str, Any], sections: Sections, version: int = VERSION) -> bytes:
    text = json.dumps(parameters, sort_keys=True, separators=(",", ":")).encode()
    parts = [_HEADER.pack(MAGIC, version, len(text)), text]
    for tag, array in sections.items():
        parts += [_SECTION.pack(tag, array.nbytes), array.tobytes()]
    body = b"".join(parts)
    return body + _CHECKSUM.pack(xxhash.xxh64_intdigest(body))


def key_sections(keys: Keys, tags: tuple[bytes, bytes] = KEY_TAGS) -> Sections:
    """A column of text, as `StateReader.keys` reads it."""
    return {tags[0]: keys.lengths.astype(np.uint16), tags[1]: keys.packed}


def require(condition: object, fault: str) -> None:
    """Refuse a state whose contents cannot be true."""
    if not condition:
        raise StateError(f"the state is inconsistent: {fault}")


class StateReader:
    """A state's parameters, and its sections, each of which is taken once."""

    def __init__(self, data: bytes | bytearray | memoryview) -> None:
        body = _verified_body(data)
        *_, length = _HEADER.unpack_from(body)
        at = _HEADER.size + length
        require(length <= _MAX_PARAMETER_BYTES and at <= len(body), "the parameters are too long")
        try:
            self.parameters: dict[str, Any] = json.loads(bytes(body[_HEADER.size : at]))
        except (ValueError, RecursionError):
            raise StateError("the state is inconsistent: the parameters are not JSON") from None
        require(isinstance(self.parameters, dict), "the parameters are not an object")

        self._sections: dict[bytes, memoryview] = {}
        while at < len(body):
            require(at + _SECTION.size <= len(body), "it ends inside a section header")
            tag, length = _SECTION.unpack_from(body, at)
            at += _SECTION.size + length
            require(at <= len(body), f"section {tag!r} runs past the end")
            require(tag not in self._sections, f"section {tag!r} is there twice")
            require(len(self._sections) < _MAX_SECTIONS, "it has too many sections")
            self._sections[tag] = body[at - length : at]

    def __contains__(self, tag: bytes) -> bool:
        return tag in self._sections

    def array(
        self, tag: bytes, dtype: type[_Scalar], shape: tuple[int, ...] | None = None
    ) -> NDArray[_Scalar]:
        """A writable copy of a section, which must have this shape. With none, it is a vector."""
        require(tag in self._sections, f"section {tag!r} is missing")
        section, width = self._sections.pop(tag), np.dtype(dtype).itemsize
        shape = (len(section) // width,) if shape is None else shape
        require(len(section) == math.prod(shape) * width, f"section {tag!r} has the wrong length")
        return np.frombuffer(section, dtype).reshape(shape).copy()

    def keys(self, *, most: int, room: int, domain: int | None, tags: tuple[bytes, bytes] = KEY_TAGS) -> Keys:
        """At most `most` valid keys, of at most `room` bytes together."""
        lengths, data = self.array(tags[0], np.uint16), self.array(tags[1], np.uint8)
        require(len(lengths) <= most and len(data) <= room, "it tracks more keys than its table holds")
        offsets = np.concatenate([np.zeros(1, np.int64), np.cumsum(lengths, dtype=np.int64)])
        require(offsets[-1] == len(data), "the keys do not match their lengths")
        try:
            return as_keys(Keys.of(data, offsets), domain)
        except InputError:
            raise StateError("the state is inconsistent: a tracked key is not a valid key") from None

    def finish(self) -> None:
        """Refuse sections that nothing took, as saving the sketch again would lose them."""
        if self._sections:
            tag = next(iter(self._sections))
            raise StateError(f"the state has a section {tag!r} that this release does not know; upgrade")


def _verified_body(data: object) -> memoryview:
    if not isinstance(data, bytes | bytearray | memoryview):
        raise StateError(f"a state is bytes, not {quoted(data)}")
    view = memoryview(bytes(data))
    if view[: len(MAGIC)] != MAGIC:
        raise StateError("these bytes are not a sketch state; send what to_bytes() or GET …/state gave")
    if len(view) < _HEADER.size + _CHECKSUM.size:
        raise StateError("the state is cut short; fetch or copy it again")
    _, version, _ = _HEADER.unpack_from(view)
    if not FIRST_VERSION <= version <= VERSION:
        raise StateError(
            f"the state has format version {version} and this release reads up to {VERSION}; upgrade"
        )
    body = view[: -_CHECKSUM.size]
    if _CHECKSUM.unpack_from(view, len(body))[0] != xxhash.xxh64_intdigest(body):
        raise StateError(
            "the state fails its checksum, so it is damaged or cut short; fetch or copy it again"
        )
    return body
