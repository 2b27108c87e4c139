"""Waiting for the futures and coroutines in columns of values."""

from asyncio import Future, ensure_future, gather
from collections.abc import Awaitable, Callable, Sequence
from functools import lru_cache
from typing import Any

from graphql import GraphQLResolveInfoHelpers
from graphql.pyutils import is_awaitable


def _is_pending(type_: type) -> bool:
    return hasattr(type_, "__await__")


is_pending: Callable[[type], bool] = lru_cache(maxsize=1024)(_is_pending)


def take_finished(column: list[Any]) -> list[Any] | None:
    """The column with outcomes in place of its futures, or None if that means waiting."""
    for value in column:
        if not value.done() if isinstance(value, Future) else is_pending(type(value)):
            return None
    return _outcomes(column)


async def wait_for_all(columns: list[list[Any]]) -> list[list[Any]]:
    """The columns with a result or an exception in place of each awaitable."""
    unstarted = [
        (column, index)
        for column in columns
        for index, value in enumerate(column)
        if not isinstance(value, Future) and is_pending(type(value))
    ]
    # Futures make progress by themselves, so one coroutine can run in this very task. Others need
    # their own: they must overlap, and a time-out inside one cancels the task that it runs in.
    tasks = []
    for column, index in unstarted[1:]:
        column[index] = ensure_future(column[index])
        tasks.append(column[index])
    try:
        for column, index in unstarted[:1]:
            column[index] = await _outcome(column[index])
        for column in columns:
            for value in column:
                if isinstance(value, Future) and not value.done():
                    await _outcome(value)
        return [_outcomes(column) for column in columns]
    except BaseException:
        for task in tasks:
            task.cancel()
        await gather(*tasks, return_exceptions=True)
        raise


async def _outcome(awaitable: Awaitable[Any]) -> Any:
    try:
        return await awaitable
    except Exception as error:
        return error


def _outcomes(column: list[Any]) -> list[Any]:
    return [(v.exception() or v.result()) if isinstance(v, Future) else v for v in column]


def _track(values: Sequence[Any]) -> None:
    gather(*filter(is_awaitable, values), return_exceptions=True)


# graphql-core's default type resolver expects these in its Info.
HELPERS = GraphQLResolveInfoHelpers(gather=lambda values: gather(*values), track=_track)
