"""Log lines, for a person or for a collector. What a call passes as `extra` becomes fields."""

from __future__ import annotations

import json
import logging
import textwrap
from datetime import UTC, datetime
from typing import Any

_NOT_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "request", "data"}


def formatter(form: str) -> logging.Formatter:
    return JsonFormatter() if form == "json" else TextFormatter()


def _fields(record: logging.LogRecord) -> dict[str, Any]:
    return {name: value for name, value in vars(record).items() if name not in _NOT_FIELDS}


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **_fields(record),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


class TextFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        named = _fields(record)
        trace = textwrap.indent(named.pop("trace", ""), "    ").splitlines()
        fields = "".join(f" {name}={value}" for name, value in named.items())
        start = f"{self.formatTime(record, '%Y-%m-%d %H:%M:%S')} {record.levelname:<7}"
        return "\n".join(map(_printable, [f"{start} {record.message}{fields}", *trace]))


def _printable(line: str) -> str:
    """A line break or an escape in a user's text must not forge a line."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in line)
