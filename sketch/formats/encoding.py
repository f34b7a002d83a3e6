"""Text in any encoding, brought to UTF-8 and cut into runs of whole lines."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sketch.errors import FileError, quoted
from sketch.formats.report import Places
from sketch.formats.source import Source
from sketch.jit.kernel import Mask

LONGEST_LINE = 2**24

_WESTERN = "windows-1252"
_USUAL = (_WESTERN, "utf-8", "windows-1250", "windows-1251", "gbk", "shift_jis", "euc-kr", "mac-roman")
_NOT_FOR_FILES = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_UNPACK, _EXPORT = "unpack it, and read what it holds", "export its table as CSV or Parquet"
_NOT_TEXT = {  # By a pattern for their first bytes.
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "this is a workbook, which is not text; give its format as xlsx",
    rb"PAR1\x15": "this is Parquet, which is not text; give its format as parquet",
    rb"ARROW1\0|\xff{4}": "this is Arrow, which is not text; give its format as arrow",
    rb"\x89SKETCH\n": "this is a saved sketch, and not updates; query it, or merge it in",
    rb"(?s).{257}ustar(\0| {2}\0)": f"this is a tar archive; {_UNPACK}",
    rb"7z\xbc\xaf\x27\x1c": f"this is a 7z archive; {_UNPACK}",
    rb"Rar!\x1a\x07": f"this is a RAR archive; {_UNPACK}",
    rb"\xff\x06\0\0sNaPpY|\x82SNAPPY\0": f"this is compressed with Snappy; {_UNPACK}",
    rb"\x1f\x9d|LZIP\x01|\x89LZO|\x5d\0\0|\x02\x21\x4c\x18": f"its compression is unsupported; {_UNPACK}",
    rb"SQLite format 3\0": f"this is an SQLite database; {_EXPORT}",
    rb"(?s).{8}DUCK.\0": f"this is a DuckDB database; {_EXPORT}",
    rb"(?s)ORC.{0,8}[\0\x02-\x08]": f"this is ORC; {_EXPORT}",
    rb"(?s)Obj\x01.{1,200}avro\.": f"this is Avro; {_EXPORT}",
    rb"FEA1\0|\x93NUMPY|\x89HDF|\x80[\x04\x05]\x95": f"this is a program's saved data; {_EXPORT}",
    rb"%PDF-\d": "this is a PDF document; save its table as CSV",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "this is an image; give a table, a log or one key a line",
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n.\0\0\0": "this is a packet capture; export it as CSV",
    rb"age-encryption\.org/|Salted__|PARE\x15": "this is encrypted; decrypt it first",
}
_BINARY_SAMPLE = 2**13
# Control characters, less those that separate fields or that terminals use.
_CONTROLS = bytes([0, *range(2, 7), *range(0x0E, 0x1A)])
_ANY_CONTROL = re.compile(rb"[\0\x02-\x08\x0b\x0c\x0e-\x1d\x7f]")
_JOINED_MARK = re.compile(rb"(?<![^\r\n])\xef\xbb\xbf")  # Where two files were joined end to end.
# Bytes that Windows-1252 lacks, sequences that are valid UTF-8, and words with no ASCII letter.
_NOT_WESTERN = re.compile(
    rb"[\x81\x8d\x8f\x90\x9d]|[\xc2-\xdf][\x80-\xbf]|[\xe0-\xf4][\x80-\xbf]{2}|[\x80-\xff]{4}"
)


class Chunk(NamedTuple):
    """Whole lines of UTF-8. They hold stray bytes, NUL or not UTF-8, only if the source `has_strays`."""

    text: bytes
    line: int


def count_lines(text: bytes) -> int:
    """Line ends of any kind."""
    feeds = int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))  # Quicker than `count`.
    return feeds + (text.count(b"\r") - text.count(b"\r\n") if b"\r" in text else 0)


def evident_encoding(head: bytes) -> tuple[str | None, int]:
    """What a file's first bytes show, and how many of them are a byte-order mark."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding, len(mark)
    even, odd = head[0:256:2], head[1:256:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if len(high) > 1 and high.count(0) > 0.6 * len(high) and 0 not in low:
            return encoding, 0
    return None, 0


def blocks(source: Source) -> Iterator[bytes]:
    """The text with no byte-order mark, transcoded if it is known not to be UTF-8, or else unchecked."""
    raw = iter(lambda: source.read(source.block), b"")
    head = next(raw, b"")
    for magic, cause in _NOT_TEXT.items():
        if re.match(magic, head):
            raise FileError(cause)
    encoding, mark = evident_encoding(head)
    if source.options.encoding and not mark:
        encoding = _codec(source, encoding)
    if encoding:
        source.detected["encoding"] = encoding
    raw = chain([head[mark:]], raw)
    parts = raw if encoding in (None, "utf-8") else _transcoded(raw, str(encoding), source)
    return chain([_refuse_binary(next(parts, b""))], parts)


def chunks(source: Source, *, western: bool = True, parts: Iterator[bytes] | None = None) -> Iterator[Chunk]:
    """With `western`, what is not UTF-8 is taken for Windows-1252, unless something speaks against it.

    Otherwise such bytes stay in the text as strays, and spoil only the cells that hold them.
    `parts` are the source's `blocks`, if the caller has already looked into them.
    """
    line, before, runs = 1, b"", _whole_lines(parts or blocks(source), source)
    encoding = "utf-8" if "encoding" in source.detected or not western else None
    source.detected.setdefault("encoding", "utf-8")
    for text in runs:
        line += count_lines(before)
        if not text.isascii():
            if encoding == _WESTERN and _NOT_WESTERN.search(text):
                encoding = source.detected["encoding"] = "utf-8"
                source.report.warn(
                    f"the text before line {line} was read as Windows-1252, and the rest as UTF-8"
                )
            if encoding != _WESTERN and not _is_utf8(text):
                if encoding is None and not _NOT_WESTERN.search(text):
                    encoding = source.detected["encoding"] = _WESTERN
                else:
                    source.encoding_in_doubt |= not ((encoding and western) or _mostly_utf8(text))
                    source.has_strays = True
            text = text.decode(_WESTERN).encode() if encoding == _WESTERN else text
            encoding = encoding or "utf-8"
            text = _JOINED_MARK.sub(b"", text) if codecs.BOM_UTF8 in text else text
        source.has_strays |= b"\0" in text
        yield Chunk(before := text, line)


def has_stray_bytes(cells: pa.Array) -> Mask:
    """Which cells hold a NUL or a byte that is not UTF-8."""
    strays = np.array(pc.match_substring(cells, "\0").fill_null(False))
    others = np.flatnonzero(~np.asarray(pc.string_is_ascii(cells).fill_null(True)))
    try:
        (texts := cells.take(others)).validate(full=True)
    except pa.ArrowInvalid:
        strays[others] |= [not _is_utf8(text) for text in texts.cast(pa.large_binary()).to_pylist()]
    return strays


def refuse_or_skip_strays(source: Source, places: Places, noun: str) -> None:
    reason = f"the {noun} holds a byte that is not UTF-8 text"
    if source.encoding_in_doubt and not source.options.encoding:
        naming = f"name its encoding as in {source.options.spell('encoding', 'windows-1251')}"
        source.bad(
            places, reason, remedy=f"save the file as UTF-8, {naming}", option="encoding", choices=_USUAL
        )
        if len(places.numbers):
            source.report.warn(f"the file may not be UTF-8; if so, {naming}")
    else:
        source.bad(places, reason)


def _whole_lines(parts: Iterator[bytes], source: Source) -> Iterator[bytes]:
    """A run waits for the next part, which may end the file, unless that part would be long in coming."""
    if source.block is None:
        yield b"".join(parts)
        return
    text = b""
    for part in parts:
        if end := _end_of_lines(text):
            yield text[:end]
        elif len(text) > LONGEST_LINE:
            raise FileError(f"a line is longer than {LONGEST_LINE:,} bytes; check the file's format")
        text = text[end:] + part
        if source.would_wait() and (end := _end_of_lines(text)):
            yield text[:end]
            text = text[end:]
    if source.was_cut() and text[(end := max(map(text.rfind, b"\r\n")) + 1) :]:
        source.report.warn("the last line was cut short by the interrupt, and is not counted")
        text = text[:end]
    yield text


def _end_of_lines(text: bytes) -> int:
    return max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1  # A last \r may be half of \r\n.


def _refuse_binary(text: bytes) -> bytes:
    """Text has few control characters. A log that was truncated under its writer starts with NULs."""
    head = text.lstrip(b"\0")[:_BINARY_SAMPLE]
    controls = len(head) - len(head.translate(None, _CONTROLS))
    if controls > max(len(head) // 50, 1) or _is_noise(head):
        raise FileError("this is binary data, and not text in any format that can be read; save it as CSV")
    return text


def _is_noise(head: bytes) -> bool:
    """A few random bytes may have few control characters, but then many of them are not UTF-8 either."""
    controls = len(_ANY_CONTROL.findall(head.removesuffix(b"\x1a")))  # DOS ended its files with that.
    strays = head.decode(errors="replace").count("\N{REPLACEMENT CHARACTER}")
    return 100 * controls > len(head) and 5 * strays > len(head)


def _codec(source: Source, evident: str | None) -> str:
    given = str(source.options.encoding)
    try:
        name = codecs.lookup(given).name
        if name in _NOT_FOR_FILES:
            raise LookupError
        "a".encode(name)
    except (LookupError, ValueError):
        raise source.options.ask(
            f"there is no encoding {quoted(given)}", None, "encoding", _USUAL[:4]
        ) from None
    return {"utf-16": evident or "utf-16-le", "utf-32": "utf-32-le", "utf-8-sig": "utf-8"}.get(name, name)


def _transcoded(raw: Iterator[bytes], encoding: str, source: Source) -> Iterator[bytes]:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for block in raw:
            yield (text := decoder.decode(block).encode())
            line += count_lines(text)
        if rest := decoder.decode(b"", final=True):
            yield rest.encode()
    except (UnicodeDecodeError, UnicodeEncodeError) as error:
        before = error.object[: error.start]
        line += (before if isinstance(before, str) else before.decode(encoding, "replace")).count("\n")
        raise _undecodable(source, f"is not {encoding}", line) from None


def _is_utf8(text: bytes) -> bool:
    try:
        text.decode()
    except UnicodeDecodeError:
        return False
    return True


def _mostly_utf8(text: bytes) -> bool:
    verdicts = [_is_utf8(line) for line in text.splitlines() if not line.isascii()]
    return 2 * sum(verdicts) >= len(verdicts)


def _undecodable(source: Source, fault: str, line: int) -> FileError:
    remedy = (
        f"save it as UTF-8, or name its encoding as in {source.options.spell('encoding', 'windows-1251')}"
    )
    return FileError(f"the text {fault}; {remedy}", line=line, option="encoding", choices=_USUAL)
