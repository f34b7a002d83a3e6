"""Finding the columns of an access log's lines.

    [host] client ident user [time] "method url protocol" status bytes ["referer" "agent"] [more]

A regular expression would say this more briefly, but RE2 is many times slower at finding groups.
"""

import numpy as np

from sketch.formats.logs.lines import Lines, find
from sketch.jit.kernel import Bytes, Ints, i64, inline, kernel, u64

CLIENT, USER, TIME, METHOD, URL, PATH, STATUS, BYTES, REFERER, AGENT = range(10)
ABSENT = -1

FOREIGN, CUT, COMMON, LONGER = range(4)
"""A line's shape: not of this format, cut short, ending at the column `bytes`, or going on after it."""

_SPACE, _QUOTE, _BACKSLASH, _DASH, _COMMA, _DOT, _COLON, _QUERY, _OPEN, _CLOSE, _LEFT, _SLASH = (
    b' "\\-,.:?[](/'
)
_PROTOCOL = tuple(b"HTTP/")


def find_spans(lines: Lines) -> tuple[Ints, Ints, int]:
    """The start and stop of each line's whole columns, its shape, and how many give several addresses."""
    spans = np.full((len(lines.starts), AGENT + 1, 2), ABSENT, np.int64)
    shapes = np.empty(len(lines.starts), np.int64)
    return spans, shapes, _find_spans(lines.data, lines.starts, lines.stops, spans, shapes)


@inline
def _byte(text: Bytes, at: int, stop: int) -> int:
    return i64(text[u64(at)]) if at < stop else ABSENT


@inline
def _is_digit(byte: int) -> bool:
    return 0x30 <= byte <= 0x39


@inline
def _is_letter(byte: int) -> bool:
    return 0x61 <= byte | 0x20 <= 0x7A


@inline
def _past_spaces(text: Bytes, at: int, stop: int) -> int:
    while _byte(text, at, stop) == _SPACE:
        at += 1
    return at


@inline
def _word_start(text: Bytes, start: int, at: int) -> int:
    while at > start and text[u64(at - 1)] != _SPACE:
        at -= 1
    return at


@inline
def _before_spaces(text: Bytes, start: int, at: int) -> int:
    while at > start and text[u64(at - 1)] == _SPACE:
        at -= 1
    return at


@inline
def _is_dash(text: Bytes, at: int, stop: int) -> bool:
    return _byte(text, at, stop) == _DASH and (at + 1 == stop or text[u64(at + 1)] == _SPACE)


@inline
def _address(text: Bytes, start: int, stop: int) -> tuple[bool, bool]:
    """Whether this looks like an IP address, and whether like the end of one, as `tail -c` leaves it."""
    dots = colons = letters = 0
    for at in range(start, stop):
        byte = i64(text[u64(at)])
        if 0x61 <= byte | 0x20 <= 0x66:
            letters += 1
        elif not (_is_digit(byte) or byte in (_DOT, _COLON)):
            return False, False
        dots, colons = dots + (byte == _DOT), colons + (byte == _COLON)
    whole = colons > 1 or (dots == 3 and not letters and text[u64(start)] != _DOT)
    return whole, not (whole or colons or letters)


@inline
def _put(spans: Ints, row: int, column: int, start: int, stop: int) -> None:
    spans[u64(row), column, 0], spans[u64(row), column, 1] = start, stop


@inline
def _ident(text: Bytes, start: int, stop: int) -> tuple[int, bool]:
    """Where the ident is, and whether it is a dash.

    Any words may come before the client, and a user may be several, so the ident's dash is the landmark.
    """
    at = _past_spaces(text, find(text, start, stop, _SPACE), stop)
    while at + 1 < stop and not _is_dash(text, at, stop):
        at = _past_spaces(text, find(text, at, stop, _SPACE), stop)
    if at + 1 < stop:
        return at, True
    return _word_start(text, start, _before_spaces(text, start, _word_start(text, start, stop))), False


@inline
def _client_and_user(text: Bytes, start: int, stop: int, spans: Ints, row: int) -> bool:
    """From the words before the time. Returns whether they have several addresses."""
    ident, dashed = _ident(text, start, stop)
    if ident == start:
        return False
    end = _before_spaces(text, start, ident)
    client = _word_start(text, start, end)
    while client - 2 > start and text[u64(client - 2)] == _COMMA:  # X-Forwarded-For has the client first.
        client = _word_start(text, start, client - 1)
    before, first = _before_spaces(text, start, client), find(text, client, end, _COMMA)
    several = first < end or _address(text, _word_start(text, start, before), before)[0]
    if text[u64(client)] == _QUOTE or text[u64(client)] == _LEFT:
        client, first = client + 1, max(first - (first == end), client + 1)
    is_address, is_fragment = _address(text, client, first)
    if not (dashed or is_address or before == start):
        return False
    user = _past_spaces(text, find(text, ident, stop, _SPACE), stop)
    if dashed and user + 1 < stop and _is_dash(text, user, stop):  # A host, and a dash for the client.
        user = _past_spaces(text, user + 1, stop)
        if not is_address:
            client, first, is_fragment = ident, ident + 1, False
    if not is_fragment:
        _put(spans, row, CLIENT, client, first)
    if _is_dash(text, _word_start(text, user, stop), stop):  # No user, after whatever else was logged.
        user = stop - 1
    _put(spans, row, USER, user, stop)
    return several


@inline
def _closing_quote(text: Bytes, at: int, stop: int) -> int:
    """The next quote that is not escaped, or `stop`."""
    quote = find(text, at, stop, _QUOTE)
    while quote < stop:
        escapes = quote
        while escapes > at and text[u64(escapes - 1)] == _BACKSLASH:
            escapes -= 1
        if (quote - escapes) % 2 == 0:
            break
        quote = find(text, quote + 1, stop, _QUOTE)
    return quote


@inline
def _request(text: Bytes, start: int, stop: int, whole: bool, spans: Ints, row: int) -> None:
    """What is no request, such as TLS sent to a plain port, has an empty method and URL."""
    at = start
    while _is_letter(_byte(text, at, stop)) or _byte(text, at, stop) == _DASH:
        at += 1
    is_none = at == stop == start + 1 and text[u64(start)] == _DASH
    if is_none or at == start or (at < stop and text[u64(at)] != _SPACE):
        if whole:
            for column in (METHOD, URL, PATH):
                _put(spans, row, column, start, start + is_none)
        return
    if whole or at < stop:
        _put(spans, row, METHOD, start, at)
    url = _past_spaces(text, at, stop)
    last = _word_start(text, url, stop)
    has_protocol = url < last and stop - last >= (len(_PROTOCOL) if whole else 1)
    for place in range(min(len(_PROTOCOL), stop - last)):
        has_protocol &= text[u64(last + place)] == _PROTOCOL[place]
    end = _before_spaces(text, url, last if has_protocol else stop)
    query = find(text, url, end, _QUERY)
    if whole or has_protocol:
        _put(spans, row, URL, url, end)
    if whole or has_protocol or query < end:
        _put(spans, row, PATH, url, query)


@inline
def _after_request(text: Bytes, at: int, stop: int, spans: Ints, row: int) -> int:
    for column in (STATUS, BYTES):
        start = at = _past_spaces(text, at, stop)
        while _is_digit(_byte(text, at, stop)) or _byte(text, at, stop) == _DASH:
            at += 1
        if at == stop and (column == STATUS or at == start):
            return CUT
        if at < stop and text[u64(at)] != _SPACE:
            return LONGER
        _put(spans, row, column, start, at)
    if at == stop:
        return COMMON
    for column in (REFERER, AGENT):
        start = _past_spaces(text, at, stop) + 1
        if _byte(text, start - 1, stop) != _QUOTE:
            break
        at = _closing_quote(text, start, stop)
        while at + 1 < stop and text[u64(at + 1)] != _SPACE:  # Old servers do not escape quotes.
            at = _closing_quote(text, at + 1, stop)
        if at == stop:
            return CUT
        _put(spans, row, column, start, at)
        at += 1
    return LONGER


@inline
def _from_time(text: Bytes, time: int, stop: int, spans: Ints, row: int) -> int:
    """Returns the line's shape."""
    at = find(text, time, stop, _CLOSE)
    if at == stop:
        return CUT
    _put(spans, row, TIME, time + 1, at)
    start = _past_spaces(text, at + 1, stop) + 1
    if start > stop:
        return CUT
    if text[u64(start - 1)] != _QUOTE:
        return FOREIGN
    at = _closing_quote(text, start, stop)
    while at + 2 < stop:
        status = _byte(text, _past_spaces(text, at + 1, stop), stop)
        if text[u64(at + 1)] == _SPACE and (_is_digit(status) or status == _DASH):
            break
        if text[u64(at - 2)] == _CLOSE and text[u64(at - 1)] == _SPACE:  # Another line was written into it.
            return FOREIGN
        at = _closing_quote(text, at + 1, stop)
    _request(text, start, at, at < stop, spans, row)
    return _after_request(text, at + 1, stop, spans, row) if at < stop else CUT


@inline
def _time(text: Bytes, start: int, stop: int) -> int:
    """The bracket that opens a date, or `stop`. Others may hold an address or a process's number."""
    at = find(text, start, stop, _OPEN)
    while at < stop:
        after = at + 1
        while _is_digit(_byte(text, after, stop)):
            after += 1
        is_date = after == stop or (
            after > at + 1 and (text[u64(after)] == _SLASH or text[u64(after)] == _DASH)
        )
        if is_date and (at == start or text[u64(at - 1)] == _SPACE):
            break
        at = find(text, at + 1, stop, _OPEN)
    return at


@inline
def _cut_before_time(text: Bytes, start: int, stop: int, spans: Ints, row: int) -> int:
    """Only an address, a dash and at most one more word are taken for the start of a line."""
    ident, dashed = _ident(text, start, stop)
    if not dashed:
        ident = stop - 1
    end = _before_spaces(text, start, ident)
    client = _word_start(text, start, end)
    if not (end < ident and _is_dash(text, ident, stop) and _address(text, client, end)[0]):
        return FOREIGN
    if find(text, ident + 2, stop, _SPACE) < stop or find(text, start, end, _COMMA) < end:
        return FOREIGN
    _put(spans, row, CLIENT, client, end)
    return CUT


@kernel
def _find_spans(text: Bytes, starts: Ints, stops: Ints, spans: Ints, shapes: Ints) -> int:
    several = 0
    for row in range(len(starts)):
        start = _past_spaces(text, starts[row], stops[row])
        stop = _before_spaces(text, start, stops[row])
        time = _time(text, start, stop)
        if time == stop:
            shapes[row] = _cut_before_time(text, start, stop, spans, row)
        else:
            shapes[row] = _from_time(text, time, stop, spans, row)
            end = _before_spaces(text, start, time)
            if spans[row, METHOD, 0] == ABSENT and not _ident(text, start, end)[1]:  # Any text has brackets.
                shapes[row] = FOREIGN
            if shapes[row] != FOREIGN:
                several += _client_and_user(text, start, end, spans, row)
    return several
