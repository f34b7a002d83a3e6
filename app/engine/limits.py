"""The limits on what one request may ask for."""

from sketch import LimitError
from sketch.batch import Events
from sketch.columns.keys import Keys
from sketch.formats.json.shape import shape_of
from sketch.formats.source import Guard
from sketch.parameters import Parameters

from ..settings import Settings, variable
from .traffic import Allowance


class Limits(Guard):
    """Each check raises `LimitError`, with the setting that would lift the limit."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self.most_bytes = settings, settings.max_body_bytes

    def check_json(self, text: bytes) -> None:
        """Call this before decoding, which takes ten times the body's memory or more."""
        shape = shape_of(text)
        if shape.depth > (limit := self._settings.max_json_depth):
            cause = f"the JSON is nested too deeply, and the limit is {limit} levels"
            raise LimitError(f"{cause}; flatten it, or raise SKETCH_MAX_JSON_DEPTH", shape.row)
        self.check_size(shape.length, 0)

    def check_size(self, rows: int, nbytes: int) -> None:
        self._check("max_rows", rows, "the body has {:,} rows", "split it")
        self._check("max_body_bytes", nbytes, "unpacked, the body has at least {:,} bytes", "split it")

    def check_keys(self, keys: Keys) -> None:
        self.check_size(keys.size, 0)
        lengths = keys.lengths
        if lengths.max(initial=0) > self._settings.max_key_bytes:
            row = int((lengths > self._settings.max_key_bytes).argmax())
            self._check("max_key_bytes", lengths[row], "the key has {:,} bytes", "shorten it", row)

    def allow(self, parameters: Parameters, events: Events) -> bool:
        """Whether `check_keys` and `check_work` would surely pass these."""
        settings, longest = self._settings, max(map(len, events.keys), default=0)
        return (
            events.size <= settings.max_rows
            and 4 * longest <= settings.max_key_bytes  # A character has at most four bytes.
            and parameters.work(events.size) <= settings.max_work
        )

    def check_sketch(self, parameters: Parameters, nbytes: int) -> None:
        self._check("max_sketch_bytes", nbytes, "the sketch would take {:,} bytes", "ask for a smaller one")
        cause = "any query of this sketch could draw {:,} design entries"
        self._check("max_work", parameters.work(0), cause, "lower density, measurements or tracked_keys")

    def check_points(self, keys: int, work: int) -> None:
        self._check("max_point_keys", keys, "the query has {:,} keys", "split it")
        self.check_work(work, "ask for fewer keys at once")

    def check_items(self, items: int, remedy: str) -> None:
        self._check("max_rows", items, "the reply could have {:,} items", remedy)

    def check_work(self, work: int, remedy: str) -> None:
        self._check("max_work", work, "the request's work could be {:,} design entries", remedy)

    def _check(self, setting: str, amount: int, cause: str, remedy: str, row: int | None = None) -> None:
        if amount > (limit := getattr(self._settings, setting)):
            excess = f"{cause.format(amount)} and the limit is {limit:,}"
            raise LimitError(f"{excess}; {remedy}, or raise {variable(setting)}", row)


class BodyLimits(Limits):
    """The limits for reading one body. Its unpacked bytes also count against its request's allowance."""

    def __init__(self, settings: Settings, allowance: Allowance) -> None:
        super().__init__(settings)
        self._allowance, self._taken = allowance, 0

    def check_size(self, rows: int, nbytes: int) -> None:
        super().check_size(rows, nbytes)
        if nbytes > self._taken:
            self._allowance.take(nbytes - self._taken)
            self._taken = nbytes
