"""What the routes of one worker share, and the way of a GraphQL request through it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import orjson
from graphql import OperationType
from starlette.requests import HTTPConnection

from library_gql import clock
from library_gql.accounts.bearer import Gatekeeper
from library_gql.errors import Unauthenticated
from library_gql.execution import Executor, Limits, PersistedQueries, Plan
from library_gql.execution.cache import ResponseCache
from library_gql.library import Library
from library_gql.schema import build_schema
from library_gql.schema.context import Caller, Context
from library_gql.settings import MEGABYTE
from library_gql.web.errors import shown


@dataclass(frozen=True, slots=True)
class Operation:
    query: str | None
    name: str | None = None
    variables: dict[str, Any] | None = None
    extensions: dict[str, Any] | None = None


class Answer(NamedTuple):
    body: bytes
    operation: str = ""  # for the log
    outcome: str = "ok"  # or "cached", or the first error's code
    status: int = 200
    retry_after: int | None = None


class Service:
    def __init__(self, library: Library, *, stock_executor: bool = False) -> None:
        settings = library.settings
        limits = Limits(
            settings.max_tokens, settings.max_depth, settings.max_aliases, settings.max_cost
        )
        self.library = library
        self.settings = settings
        self.gatekeeper = Gatekeeper(library)
        self.executor = Executor(build_schema(), limits, stock=stock_executor)
        self.cache = ResponseCache(library.changes, settings.cache_mb * MEGABYTE)
        self._persisted = PersistedQueries()

    async def identify(self, authorization: str | None, address: str, base_url: str) -> Caller:
        """Each request begins here. It then knows of every write answered before it arrived."""
        await self.library.changes.catch_up()
        if not authorization:
            return Caller(address=address, base_url=base_url)
        scheme, _, token = authorization.partition(" ")
        try:
            if scheme.lower() != "bearer":
                raise Unauthenticated("The Authorization header must begin with `Bearer`.")
            admitted = await self.gatekeeper.admit(token.strip())
        except Unauthenticated as rejection:
            return Caller(rejection=rejection, address=address, base_url=base_url)
        return Caller(admitted.actor, None, address, base_url)

    def context(self, caller: Caller) -> Context:
        return Context(self.library, caller, clock.today(self.settings.timezone))

    def recall(self, request: bytes, caller: Caller) -> Answer | None:
        """The answer to the same bytes, if it was made for this caller's eyes and still holds."""
        if caller.rejection or not self.settings.cache_mb:
            return None
        today = clock.today(self.settings.timezone)
        kept = self.cache.get(request, (today, "all", caller.actor.audience)) or self.cache.get(
            request, (today, "one", caller.actor)
        )
        return Answer(kept.body, kept.operation, "cached") if kept else None

    def plan(self, operation: Operation) -> Plan:
        query = operation.query
        if persisted := (operation.extensions or {}).get("persistedQuery"):
            query = self._persisted.resolve(persisted, query)
        return self.executor.plan(query or "", operation.name)

    async def answer(
        self,
        request: bytes,
        plan: Plan,
        variables: dict[str, Any] | None,
        caller: Caller,
        request_id: str,
    ) -> Answer:
        version = self.library.changes.version
        context = self.context(caller)
        result = await self.executor.execute(plan, variables, context)
        name = plan.name or ",".join(sorted(plan.root_fields))
        if result.errors:
            errors = [shown(error, request_id) for error in result.errors]
            body = orjson.dumps({"data": result.data, "errors": errors})
            extensions = errors[0]["extensions"]
            return Answer(body, name, extensions["code"], 200, extensions.get("retryAfter"))
        body = orjson.dumps({"data": result.data})
        is_reusable = plan.kind is OperationType.QUERY and context.is_reusable
        if is_reusable and self.settings.cache_mb and not caller.rejection:
            eyes = ("one", caller.actor) if context.is_personal else ("all", context.audience)
            topics = context.reader.topics
            self.cache.put(request, (context.today, *eyes), body, name, version, topics)
        return Answer(body, name)


def service_of(connection: HTTPConnection) -> Service:
    service: Service = connection.app.state.service
    return service


def base_url_of(connection: HTTPConnection) -> str:
    """This server's address, as the caller reaches it."""
    if public_url := service_of(connection).settings.public_url:
        return public_url
    scheme = "https" if connection.scope["scheme"] in ("https", "wss") else "http"
    return f"{scheme}://{connection.headers.get('host', 'localhost')}"


def address_of(connection: HTTPConnection) -> str:
    return connection.client.host if connection.client else ""


async def caller_of(connection: HTTPConnection) -> Caller:
    return await service_of(connection).identify(
        connection.headers.get("authorization"), address_of(connection), base_url_of(connection)
    )
