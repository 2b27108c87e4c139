"""The log: one line for each thing that happens, as JSON unless a person is watching."""

import logging
import sys

import orjson
import structlog

from library_gql.settings import Settings


def configure_logging(settings: Settings) -> None:
    is_text = settings.log_format == "text" or (
        settings.log_format == "auto" and sys.stderr.isatty()
    )
    renderers: list[structlog.typing.Processor] = [
        structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)
    ]
    if not is_text:
        renderers = [
            structlog.processors.format_exc_info,
            structlog.processors.JSONRenderer(
                lambda line, **options: orjson.dumps(line, **options).decode()
            ),
        ]
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("iso"),
            *renderers,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(
            logging.getLevelNamesMapping()[settings.log_level.upper()]
        ),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
        cache_logger_on_first_use=True,
    )
