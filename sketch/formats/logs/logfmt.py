"""logfmt: lines of name=value pairs, where a value with spaces is quoted."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sketch.errors import FileError, quoted
from sketch.formats.choice import Heading, choose, matches, note_choice, note_unread, pick
from sketch.formats.logs.escapes import AS_IN_C, unescaped
from sketch.formats.logs.lines import Lines, log_lines
from sketch.formats.logs.recognition import logfmt_fields
from sketch.formats.masks import as_mask
from sketch.formats.options import Options
from sketch.formats.report import Places, listed
from sketch.formats.source import Columns, Source
from sketch.jit.kernel import Mask

_STRING = r'(?:[^"\\]|\\.)*'
_WORD = rf'(?:[^\s="]*=)?"{_STRING}"\S*|[^\s="]*=(?:[^\s"]\S*)?|[^\s="]+(?:"[^\s=]*)?'
_VALUE = rf'"(?P<quoted>{_STRING})"|(?P<unclosed>")|(?P<plain>\S*)'
_OWN_TIME = (("time",), ("ts",))
_SAMPLE_BYTES, _MOST_SEEN, _LONGEST_NAME = 2**16, 200, 1000


def read_logfmt(source: Source) -> Iterator[Columns]:
    """Of a name that is repeated on a line, the last value counts. A name with no value is an empty cell."""
    choice: dict[str, list[str]] = {}
    seen: dict[str, None] = {}
    unseen: list[str] = []
    for lines in log_lines(source):
        if (unseen or not choice) and len(seen) < _MOST_SEEN:
            seen |= dict.fromkeys(logfmt_fields(_sample(lines)))
        if not choice:
            choice = _choose(logfmt_fields(_sample(lines).partition("\n")[0]), [*seen], source.options)
            note_choice(source, choice, str)
            note_unread(source, seen)
            unseen = [name for names in choice.values() for name in names]
        text = lines.to_arrow().view(pa.large_binary())  # As bytes, a stray one is matched like any other.
        found = {name: _field(text, name) for names in choice.values() for name in names}
        unseen = [name for name in unseen if found[name].null_count == len(text)]
        cut: Mask = np.logical_or.reduce([_is_unclosed(field) for field in found.values()])
        source.bad(Places(lines.numbers[cut]), "a quote is opened and never closed", remedy="close it")
        cells = {name: _values(field.filter(~cut)) for name, field in found.items()}
        yield Columns(pick(choice, cells.__getitem__), lines.numbers[~cut])
    if unseen:
        raise _no_such_field(unseen[0], choice, [*seen][:_MOST_SEEN], source.options)


def _sample(lines: Lines) -> str:
    return lines.text[lines.starts[0] : lines.starts[0] + _SAMPLE_BYTES].decode(errors="replace")


def _choose(first: list[str], seen: list[str], options: Options) -> dict[str, list[str]]:
    """A field that is named may first come on any line. A key or value that is not must be on the first."""
    named = [seen[at[0]] if (at := matches(seen, [name])) else name for name in options.all_columns]
    usual = [seen[at] for role in options.partitions for at in matches(seen, [role])]
    names = [*dict.fromkeys(first + named + usual)]
    choice = choose([*map(Heading, names)], options, None, _OWN_TIME)
    return {role: [names[at] for at in places] for role, places in choice.items()}


def _field(text: pa.Array, name: str) -> pa.Array:
    """Whole words are passed over on the way to the name, so it is never found inside another's value."""
    if len(name) > _LONGEST_NAME:
        raise FileError(f"{quoted(name)} is too long for a field's name; check it")
    literal = re.escape(name.encode(errors="replace").decode())
    return pc.extract_regex(text, rf"^\s*(?:(?:{_WORD})\s+)*{literal}=(?:{_VALUE})")


def _is_unclosed(field: pa.Array) -> Mask:
    return as_mask(pc.equal(pc.struct_field(field, "unclosed"), b'"'))


def _values(field: pa.Array) -> pa.Array:
    escaped, _, plain = (part.view(pa.large_string()) for part in field.flatten())
    values = pc.if_else(pc.equal(plain, ""), unescaped(escaped, AS_IN_C), plain)
    return pc.if_else(pc.equal(values, ""), None, values)


def _no_such_field(name: str, choice: dict[str, list[str]], seen: list[str], options: Options) -> FileError:
    role = next(role for role, names in choice.items() if name in names)
    remedy = f"choose one of {listed(seen, 24)} with {options.spell(role)}" if seen else "check the format"
    return FileError(f"no line gives a value for {quoted(name)}; {remedy}", option=role, choices=seen)
