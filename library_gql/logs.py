"""The log: one line for each thing that happens, as JSON unless a person is watching."""

import logging
import sys
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime
from functools import partial
from typing import Any

import orjson
import structlog
from structlog.typing import EventDict, Processor

from library_gql.settings import Settings

# Every line written on behalf of a request carries its id.
current_request: ContextVar[str] = ContextVar("current_request", default="")

# What an exception says of its cause without quoting anyone's data.
_SAFE_DETAILS = ("sqlstate", "constraint_name", "strerror")
_LONGEST_CHAIN = 10


def configure_logging(settings: Settings) -> None:
    is_text = settings.log_format == "text" or (
        settings.log_format == "auto" and sys.stderr.isatty()
    )
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    render: Processor = structlog.dev.ConsoleRenderer() if is_text else _as_json
    structlog.configure(
        processors=[partial(_complete, level == logging.DEBUG), render],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
        cache_logger_on_first_use=True,
    )
    # Below WARNING, libraries log URLs, frames and statements, with whatever secrets are in them.
    logging.basicConfig(handlers=[_FromLibraries()], level=max(level, logging.WARNING), force=True)
    logging.captureWarnings(True)


def _complete(is_debugging: bool, _: Any, level: str, fields: EventDict) -> EventDict:
    line = {"timestamp": datetime.now(UTC), "level": level, "event": fields["event"], **fields}
    if request_id := current_request.get():
        line.setdefault("request_id", request_id)
    if failure := line.pop("exc_info", None):
        error = failure[1] if isinstance(failure, tuple) else failure
        if error := error if isinstance(error, BaseException) else sys.exception():
            describe = traceback.format_exception if is_debugging else _without_messages
            line["exception"] = "".join(describe(error)).rstrip()
    return line


def _without_messages(error: BaseException) -> list[str]:
    """A traceback, cause first. An exception's message may quote a password, so it is left out."""
    chain = [error]
    while len(chain) < _LONGEST_CHAIN and (cause := _cause_of(chain[-1])):
        chain.append(cause)
    lines = []
    for link in reversed(chain):
        details = [str(detail) for name in _SAFE_DETAILS if (detail := getattr(link, name, None))]
        lines += ["Traceback (most recent call last):\n", *traceback.format_tb(link.__traceback__)]
        lines.append(": ".join([type(link).__qualname__, *details]) + "\n")
    return lines


def _cause_of(error: BaseException) -> BaseException | None:
    if isinstance(error, BaseExceptionGroup):
        first: BaseException = error.exceptions[0]
        return first
    return error.__cause__ if error.__suppress_context__ else error.__context__


def _as_json(_: Any, __: str, line: EventDict) -> str:
    try:
        return orjson.dumps(line, str, orjson.OPT_UTC_Z).decode()
    except TypeError:  # a lone surrogate, as in a file's name
        escaped = {k: str(v).encode(errors="backslashreplace").decode() for k, v in line.items()}
        return orjson.dumps(escaped).decode()


class _FromLibraries(logging.Handler):
    """Brings the records of uvicorn, asyncio and others into our log."""

    def emit(self, record: logging.LogRecord) -> None:
        level = logging.WARNING if record.levelno < logging.ERROR else logging.ERROR
        message = record.getMessage().strip()
        if record.name == "asyncio":  # it goes on to print the task, with its exception's message
            message = message.partition("\n")[0]
        if record.levelno >= logging.WARNING:
            structlog.get_logger().log(level, message, logger=record.name, exc_info=record.exc_info)
