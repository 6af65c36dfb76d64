"""The log of every process that keeps running: a line or a JSON object for each entry.

Code that must also run on a board or in a simulation is given a `log` that takes a line of text,
and begins a grave one with "error: " or "warning: ".
"""

import json
import logging
import os
import sys
from contextlib import suppress
from datetime import datetime

LEVELS = ("debug", "info", "warning", "error")
FORMATS = ("text", "json")
LEVEL_VARIABLE, FORMAT_VARIABLE = "SAFEWATT_LOG_LEVEL", "SAFEWATT_LOG_FORMAT"

_PREFIXES = {"error: ": logging.ERROR, "warning: ": logging.WARNING}
_logger = logging.getLogger("safewatt")
_chosen: dict[str, str] = {}  # the level and the format in use, by their variables


def start_logging(level: str | None = None, form: str | None = None) -> None:
    """Log to standard error, by default as the environment says. Child processes do the same."""
    complaints = []
    for variable, given, choices, default in (
        (LEVEL_VARIABLE, level, LEVELS, "info"),
        (FORMAT_VARIABLE, form, FORMATS, "text"),
    ):
        value = (given or os.environ.get(variable) or default).lower()
        if value not in choices:  # which is no reason to leave a transmitter unguarded
            complaints.append(f"warning: {variable} must be one of {', '.join(choices)}")
        _chosen[variable] = value if value in choices else default
    _logger.handlers = [_Handler()]
    _logger.setLevel(_chosen[LEVEL_VARIABLE].upper())
    for complaint in complaints:
        log(complaint)


def log_environment() -> dict[str, str]:
    """Return the environment in which a child process logs as this one does."""
    return os.environ | _chosen


def log(line: str, charger: str | None = None) -> None:
    if not _logger.handlers:
        start_logging()
    prefix = next((each for each in _PREFIXES if line.startswith(each)), "")
    extra = {"fields": {"charger": charger} if charger else {}}
    _logger.log(_PREFIXES.get(prefix, logging.INFO), "%s", line.removeprefix(prefix), extra=extra)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError, ValueError):  # a full disk or a closed pipe must stop nothing
            sys.stderr.write(self.format(record) + "\n")
            sys.stderr.flush()

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created).astimezone().isoformat("T", "milliseconds")
        level, message = record.levelname.lower(), record.getMessage()
        fields: dict[str, object] = getattr(record, "fields", {})
        if _chosen[FORMAT_VARIABLE] == "json":
            return json.dumps({"time": time, "level": level, "message": message} | fields)
        charger = printable(f"{fields['charger']}: ") if "charger" in fields else ""
        return f"{time} {level}: {charger}" + "\n  ".join(map(printable, message.split("\n")))


def printable(text: str) -> str:
    """A name from the network must not forge a line, nor steer a terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
