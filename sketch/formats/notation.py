"""Numbers as people write them, respelled as plain numerals: 1,234.5 and 1.234,5 and ($1 234,5)."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sketch.errors import quoted
from sketch.formats.masks import as_mask, matching
from sketch.formats.report import Locate
from sketch.formats.source import Source
from sketch.jit.kernel import Mask

_SPACERS = " '’\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
_MARKS = {"point": (".", ","), "comma": (",", ".")}  # Before the decimals, and between thousands.


def _pattern(point: str, thousands: str) -> str:
    gap, point = f"[{thousands}{_SPACERS}]", re.escape(point)
    grouped = rf"[1-9]\d{{0,2}}(?:{gap}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"  # The second is India's.
    whole = rf"\d+|{grouped if thousands == ',' else grouped.partition('|')[0]}"
    return rf"^[+-]?(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?$"


_PATTERNS = {name: _pattern(*marks) for name, marks in _MARKS.items()}
_NUMBER = re.compile("|".join(_PATTERNS.values()), re.ASCII)


_CODES = "USD|EUR|GBP|JPY|CHF|CAD|AUD|CNY|INR|SEK|NOK|DKK|PLN|BRL|MXN|kr|zł|Kč"
_CURRENCY = f"(?:[A-Z]{{0,3}}[$]|[¢£¤¥\u20a0-\u20c0]|{_CODES})"
_PRICE = f"^([-+(]?){_CURRENCY}[{_SPACERS}]?|[{_SPACERS}]?{_CURRENCY}(\\)?)$"
_THOUSANDS = r"^[+-]?[1-9]\d{0,2}\.\d{3}$"


def is_number(cell: str) -> bool:
    return bool(_NUMBER.match(re.sub(_PRICE, "", cell).strip("() ").replace("\N{MINUS SIGN}", "-")))


class Notation:
    """A file's decimal mark and currency. The first value that can be read only one way settles the mark."""

    def __init__(self, source: Source) -> None:
        self._source, self._spell = source, source.options.spell
        self._decimal: str | None = source.options.decimal
        self._guessed: str | None = None
        """A value such as 1.234, for as long as every point could also mark thousands."""

    def read(self, text: pa.Array, locate: Locate, typed: bool, role: str) -> tuple[pa.Array, Mask]:
        """Plain numerals, and the rows that have none and are to be skipped. A `typed` format has points."""
        if pc.all(pc.ascii_is_decimal(pc.ascii_ltrim(text, "-")), min_count=0).as_py():
            return text, np.zeros(len(text), np.bool_)
        plain = pc.replace_substring(pc.utf8_trim_whitespace(text), "\N{MINUS SIGN}", "-")
        plain = self._without_currency(plain, locate)
        if pc.any(pc.starts_with(plain, "(")).as_py():
            plain = pc.replace_substring_regex(plain, r"^\((.*)\)$", r"-\1")
        decimal = self._decimal = self._decimal or ("point" if typed else self._settle(plain, locate))
        if decimal:
            self._source.detected["decimal"] = decimal
        if (
            self._guessed
            and pc.any(pc.and_not(pc.match_substring(plain, "."), _like(plain, _THOUSANDS))).as_py()
        ):
            self._guessed = None
        if (wrong := ~matching(plain, _PATTERNS[decimal or "point"])).any():
            self._reject(text, wrong, matching(plain, _NUMBER.pattern), locate, role)
        point, thousands = _MARKS[decimal or "point"]
        plain = pc.replace_substring_regex(plain, f"[{thousands}{_SPACERS}]", "")
        return pc.replace_substring(plain, point, "."), wrong

    def finish(self) -> None:
        if self._guessed:
            doubt = f"the points in values such as {quoted(self._guessed)} were read as decimal marks"
            remedy = f"if they group thousands, say {self._spell('decimal', 'comma')}"
            self._source.report.warn(f"{doubt}; {remedy}, and if not, {self._spell('decimal', 'point')}")

    def _without_currency(self, plain: pa.Array, locate: Locate) -> pa.Array:
        if not pc.any(priced := _like(plain, _PRICE)).as_py():
            return plain
        bare = pc.replace_substring_regex(plain, _PRICE, r"\1\2")
        priced = pc.and_(priced, _like(pc.utf8_trim(bare, "()"), _NUMBER.pattern))
        signs = pc.if_else(priced, pc.extract_regex(plain, f"(?P<sign>{_CURRENCY})").flatten()[0], None)
        for sign in pc.unique(signs.drop_null()).to_pylist():
            if (first := self._source.detected.setdefault("currency", sign)) != sign:
                cause = f"the values mix the currencies {first} and {sign}; convert them to one"
                raise locate(as_mask(pc.equal(signs, sign))).error(cause)
        return pc.if_else(priced, bare, plain)

    def _settle(self, plain: pa.Array, locate: Locate) -> str | None:
        point, comma = _like(plain, _PATTERNS["point"]), _like(plain, _PATTERNS["comma"])
        if (row := pc.xor(point, comma).index(True).as_py()) >= 0:
            return "point" if point[row].as_py() else "comma"
        for mark in ",.":
            if (marked := np.asarray(pc.and_(point, pc.match_substring(plain, mark)))).any():
                value = plain[int(marked.argmax())].as_py()
                # Semicolons go with decimal commas, and there 1.234 may well be a thousand.
                if mark == "," or self._source.detected.get("delimiter") == ";":
                    cause = f"in the value {quoted(value)}, {mark!r} may mark decimals or thousands"
                    raise self._source.ask(locate(marked), cause, "decimal", [*_MARKS])
                self._guessed = None if self._source.is_log else value
                return "point"
        return None

    def _reject(self, text: pa.Array, wrong: Mask, numeric: Mask, locate: Locate, role: str) -> None:
        value, places = text[first := int(wrong.argmax())].as_py(), locate(wrong)
        if numeric[first] and not self._source.skips_bad_rows:
            cause = f"the value {quoted(value)} does not fit the decimal {self._decimal} of the others"
            raise self._source.ask(places, cause, "decimal", [*_MARKS])
        remedy = f"correct it, choose another column with {self._spell(role)}"
        if self._source.options.value is None:
            remedy += f", count rows with {self._spell('count')}"
        if (
            "delimiter" in self._source.detected
            and places.numbers[0] == int(self._source.detected["header"] or 0) + 1
        ):
            remedy += f", say {self._spell('header', places.numbers[0])} if this is the header"
        self._source.bad(
            places, "the value is not a number", f"the value {quoted(value)} is not a number", remedy=remedy
        )


def _like(plain: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(plain, pattern)
