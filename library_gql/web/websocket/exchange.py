"""One operation on a connection, from `subscribe` to `complete` or `error`."""

import time
from contextlib import aclosing
from functools import partial
from secrets import token_hex
from typing import Any

import orjson
import structlog
from graphql import OperationType

from library_gql.errors import Invalid
from library_gql.execution import Plan, RequestError
from library_gql.execution.errors import exceeded
from library_gql.subscriptions.following import patiently
from library_gql.web.errors import shown
from library_gql.web.service import Operation
from library_gql.web.websocket.credentials import Credentials
from library_gql.web.websocket.wire import Code, Hangup, Wire

log = structlog.get_logger()


class Exchange:
    def __init__(self, wire: Wire, credentials: Credentials, id: str) -> None:
        self.id = id
        self.is_open = True  # until either side has said its last word
        self.is_subscription = False
        self._wire = wire
        self._credentials = credentials
        self._service = credentials.service
        self._caller = credentials.caller
        self._began = time.perf_counter()
        self._request_id = token_hex(8)
        self._name, self._outcome = "", "ok"

    async def run(self, payload: dict[str, Any]) -> None:
        try:
            operation = _operation(payload)
            plan = self._service.plan(operation)
            self._name = plan.name or ",".join(sorted(plan.root_fields))
            self.is_subscription = plan.kind is OperationType.SUBSCRIPTION
            if self.is_subscription:
                await self._stream(plan, operation.variables)
            else:
                await self._answer(orjson.dumps(payload), plan, operation.variables)
            await self._send("complete")
        except Hangup as hangup:
            if hangup.code is not Code.GONE:
                self._outcome = hangup.code.name
            raise
        except RequestError as refusal:
            await self._send("error", payload=self._shown(refusal.errors))
        except Exception as error:
            await self._send("error", payload=self._shown([error]))
        finally:
            self._log()

    async def turn_away(self, most: int) -> None:
        refusal = exceeded("subscriptions", most, "The connection has too many operations running")
        errors = self._shown(refusal.errors)
        self._log()
        await self._send("error", payload=errors)

    async def _answer(self, request: bytes, plan: Plan, variables: dict[str, Any] | None) -> None:
        await self._credentials.check()
        answer = self._service.recall(request, self._caller) or await self._service.answer(
            request, plan, variables, self._caller, self._request_id
        )
        self._outcome = answer.outcome
        await self._send("next", payload=orjson.Fragment(answer.body))

    async def _stream(self, plan: Plan, variables: dict[str, Any] | None) -> None:
        make_context = partial(self._service.context, self._caller)
        results = self._service.executor.subscribe(plan, variables, make_context)
        async with aclosing(results):
            async for result in results:
                # After the reading, so that nothing written since a logout is ever sent.
                await patiently(self._credentials.check)
                body: dict[str, Any] = {"data": result.data}
                if result.errors:
                    body["errors"] = self._shown(result.errors)
                await self._send("next", payload=body)

    async def _send(self, kind: str, **fields: Any) -> None:
        if self.is_open:
            self.is_open = kind == "next"
            await self._wire.send(kind, id=self.id, **fields)

    def _shown(self, causes: list[Any]) -> list[dict[str, Any]]:
        errors = [shown(cause, self._request_id) for cause in causes]
        self._outcome = errors[0]["extensions"]["code"]
        return errors

    def _log(self) -> None:
        actor = self._caller.actor
        log.info(
            "operation",
            request_id=self._request_id,
            operation=self._name,
            user=str(actor.user_id or actor.client_id or ""),
            duration_ms=round((time.perf_counter() - self._began) * 1000, 1),
            outcome=self._outcome,
        )


def _operation(fields: dict[str, Any]) -> Operation:
    kinds = {"query": str, "operationName": str, "variables": dict, "extensions": dict}
    for name, kind in kinds.items():
        if not isinstance(fields.get(name), kind | None):
            raise Invalid(f"`{name}` must be {'a string' if kind is str else 'an object'}.")
    return Operation(*map(fields.get, kinds))
