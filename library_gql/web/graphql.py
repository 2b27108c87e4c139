"""GraphQL over HTTP."""

import time
from secrets import token_hex
from urllib.parse import parse_qsl

import orjson
import structlog
from graphql import OperationType
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from library_gql.errors import Failure, Invalid, LimitExceeded
from library_gql.execution import RequestError, check_nesting
from library_gql.schema.context import Caller
from library_gql.web import graphiql
from library_gql.web.errors import shown
from library_gql.web.service import Answer, Operation, caller_of, service_of

log = structlog.get_logger()


class GraphQLEndpoint:
    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        if request.method == "GET" and "text/html" in request.headers.get("accept", ""):
            await graphiql.page(request)(scope, receive, send)
            return
        began, request_id, caller = time.perf_counter(), token_hex(8), Caller()
        try:
            raw = scope["query_string"] if request.method == "GET" else await _read_body(request)
            caller = await caller_of(request)
            answer = await _answer(request, raw, caller, request_id)
        except RequestError as refusal:
            answer = _refused(refusal.errors, request_id, 400)
        except Exception as error:
            answer = _refused([error], request_id, 400 if isinstance(error, Failure) else 500)
        headers = {"x-request-id": request_id}
        if answer.retry_after:
            headers["retry-after"] = str(answer.retry_after)
        await Response(answer.body, answer.status, headers, "application/json")(
            scope, receive, send
        )
        log.info(
            "operation",
            request_id=request_id,
            operation=answer.operation,
            user=str(caller.actor.user_id or caller.actor.client_id or ""),
            duration_ms=round((time.perf_counter() - began) * 1000, 1),
            outcome=answer.outcome,
        )


async def _answer(request: Request, raw: bytes, caller: Caller, request_id: str) -> Answer:
    service = service_of(request)
    key = request.method.encode() + raw
    if answer := service.recall(key, caller):
        return answer
    operation = _operation(request, raw)
    plan = service.plan(operation)
    if request.method == "GET" and plan.kind is not OperationType.QUERY:
        return _refused([Invalid("Send a mutation by POST.")], request_id, 405)
    return await service.answer(key, plan, operation.variables, caller, request_id)


async def _read_body(request: Request) -> bytes:
    limit = service_of(request).settings.max_body_kb
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit * 1024:
            raise LimitExceeded(f"The request is larger than {limit} KB.")
    return body


def _operation(request: Request, raw: bytes) -> Operation:
    check_nesting(raw, service_of(request).executor.limits)
    try:
        if request.method == "GET":
            fields = {
                name: orjson.loads(value) if name in ("variables", "extensions") else value
                for name, value in parse_qsl(raw.decode())
            }
        else:
            fields = orjson.loads(raw)
    except ValueError as problem:
        raise Invalid(f"The request is not valid JSON: {problem}") from None
    if not isinstance(fields, dict):
        raise Invalid("The request must be a JSON object.")
    kinds = {"query": str, "operationName": str, "variables": dict, "extensions": dict}
    for name, kind in kinds.items():
        if not isinstance(fields.get(name), kind | None):
            raise Invalid(f"`{name}` must be {'a string' if kind is str else 'an object'}.")
    return Operation(*map(fields.get, kinds))


def _refused(causes: list[Exception], request_id: str, status: int) -> Answer:
    errors = [shown(cause, request_id) for cause in causes]
    extensions = errors[0]["extensions"]
    body = orjson.dumps({"errors": errors})
    return Answer(body, "", extensions["code"], status, extensions.get("retryAfter"))
