"""The log: one JSON object a line on standard error, or plain lines in a terminal."""

import json
import logging
import sys
from datetime import UTC, datetime
from functools import partial

_logger = logging.getLogger("stablesketch")


def _log(level: int, event: str, /, *, error: BaseException | None = None, **fields: object) -> None:
    """`event` is a fixed phrase. Whatever varies goes in a field, where it is escaped."""
    _logger.log(level, event, exc_info=error, extra={"fields": fields})


debug = partial(_log, logging.DEBUG)
info = partial(_log, logging.INFO)
warning = partial(_log, logging.WARNING)
error = partial(_log, logging.ERROR)
is_verbose = partial(_logger.isEnabledFor, logging.DEBUG)


class _Formatter(logging.Formatter):
    def __init__(self, plain: bool) -> None:
        super().__init__()
        self._plain = plain

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        head = {"time": time, "level": record.levelname.lower(), "event": record.getMessage().strip()}
        fields = getattr(record, "fields", {})
        if record.exc_info:
            fields = fields | {"traceback": self.formatException(record.exc_info)}
        if not self._plain:
            return json.dumps(head | fields)
        pairs = (f"{name}={json.dumps(value)}" for name, value in fields.items())
        return " ".join([time[11:19], head["level"], json.dumps(head["event"])[1:-1], *pairs])


def configure(level: str, logger_name: str = _logger.name) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(plain=sys.stderr.isatty()))
    logger = logging.getLogger(logger_name)
    logger.handlers, logger.propagate = [handler], False
    logger.setLevel(level.upper())
