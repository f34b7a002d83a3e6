"""Compressed data, unpacked a step at a time, and to its very end or not at all.

Arrow has most of these codecs too, but sets no limit on a decoder's window and has no xz.
"""

import bz2
import lzma
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from typing import NamedTuple, Protocol, cast

from sketch.errors import FileError, LimitError
from sketch.formats.containers.streams import MAGIC_BYTES

FILE_WINDOW, BODY_WINDOW = 2**31, 2**27
"""The most that a decoder may remember. The second serves every level of zstd and xz."""

_STEP_BYTES = 2**20
_INPUT_BYTES = 2**14  # What a decoder does not use it copies, so it is given little at once.


class _Decoder(Protocol):
    @property
    def eof(self) -> bool: ...

    @property
    def unused_data(self) -> bytes | None: ...

    def decompress(self, data: bytes, max_length: int, /) -> bytes: ...


class _Gzip:
    """zlib, keeping the input that it has not yet used, as the other decoders do."""

    def __init__(self) -> None:
        self._zlib = zlib.decompressobj(16 + zlib.MAX_WBITS)
        self.eof, self.unused_data = False, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        part = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        return part


def _zstd(window: int) -> _Decoder:
    zstd = import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
    options = {zstd.DecompressionParameter.window_log_max: window.bit_length() - 1}
    return cast(_Decoder, zstd.ZstdDecompressor(options=options))


def _lz4(window: int) -> _Decoder:
    return cast(_Decoder, import_module("lz4.frame").LZ4FrameDecompressor())


class Codec(NamedTuple):
    name: str
    magic: bytes
    """A pattern for the start of a frame."""
    suffixes: tuple[str, ...]
    decoder: Callable[[int], _Decoder]
    """For one frame, given the largest window."""


_CODECS = (
    Codec("gzip", rb"\x1f\x8b", (".gz", ".gzip", ".bgz"), lambda _: _Gzip()),
    # lz4 has the same skippable frames, so the codec is told anew for each frame.
    Codec("zstd", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", (".zst", ".zstd"), _zstd),
    Codec("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", (".bz2",), lambda _: bz2.BZ2Decompressor()),
    Codec("xz", rb"\xfd7zXZ\0", (".xz",), lambda window: lzma.LZMADecompressor(lzma.FORMAT_XZ, window)),
    Codec("lz4", rb"\x04\x22\x4d\x18", (".lz4",), _lz4),
)
_MAGIC = re.compile(b"|".join(b"(?P<%b>%b)" % (codec.name.encode(), codec.magic) for codec in _CODECS))
CODECS = {codec.name: codec for codec in _CODECS}


def codec_of(head: bytes) -> Codec | None:
    return CODECS[str(found.lastgroup)] if (found := _MAGIC.match(head)) else None


def decompressed(packed: Iterable[bytes], codec: Codec, window: int) -> Iterator[bytes]:
    """Frames laid end to end, the first by `codec`. Only zeros, as tapes and xz pad with, may part them."""
    pieces = (part[at : at + _INPUT_BYTES] for part in packed for at in range(0, len(part), _INPUT_BYTES))
    given = b""
    while True:
        decoder = codec.decoder(window)
        while not decoder.eof:
            part, given = _step(decoder, given, codec), b""
            if part:
                yield part
            elif not decoder.eof and not (given := next(pieces, b"")):
                raise FileError(f"the {codec.name} data is cut short; fetch or send all of it again")
        given = (decoder.unused_data or b"").lstrip(b"\0")
        while not (following := codec_of(given)) and len(given) < MAGIC_BYTES and (more := next(pieces, b"")):
            given = (given + more).lstrip(b"\0")
        if not given:
            return
        if not following:
            raise FileError(f"other bytes follow the {codec.name} data, so it is damaged; compress it again")
        codec = following


def _step(decoder: _Decoder, given: bytes, codec: Codec) -> bytes:
    try:
        return decoder.decompress(given, _STEP_BYTES)
    except Exception as error:  # Each library has its own, and lz4 raises RuntimeError.
        if isinstance(error, MemoryError) or re.search("memory|allocat", str(error), re.IGNORECASE):
            cause = f"the {codec.name} data needs too much memory to unpack"
            raise LimitError(f"{cause}; compress it again with the usual settings") from None
        raise FileError(f"the {codec.name} data is damaged; fetch it again, or compress it again") from None
