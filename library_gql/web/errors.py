"""Errors as callers see them: always with a code, never with our internals."""

from typing import Any

import structlog
from graphql import GraphQLError

from library_gql.errors import Failure, Invalid, Refusal

log = structlog.get_logger()


def shown(error: Exception, request_id: str) -> dict[str, Any]:
    located = error if isinstance(error, GraphQLError) else GraphQLError("", original_error=error)
    cause = located.original_error
    extensions: dict[str, Any]
    if cause is None and "code" in (located.extensions or {}):
        return dict(located.formatted)
    if isinstance(cause, Failure):
        message, extensions = str(cause), {"code": cause.code}
        if cause.retry_after:
            extensions["retryAfter"] = cause.retry_after
    elif isinstance(cause, Refusal):
        message, extensions = str(cause), {"code": Invalid.code}
    else:
        log.error("internal error", request_id=request_id, exc_info=cause or error)
        message = f"Something went wrong on our side. The request's id is {request_id}."
        extensions = {"code": "INTERNAL_ERROR", "requestId": request_id}
    return {**located.formatted, "message": message, "extensions": extensions}
