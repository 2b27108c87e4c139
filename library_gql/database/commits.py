"""Tells whether a piece of work went as far as a commit. If it didn't, it can safely be retried."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Engine, event


@dataclass
class Commits:
    # Counted when sent: a commit whose reply is lost may still have happened.
    sent: int = 0


_watched: ContextVar[Commits] = ContextVar("commits")


@contextmanager
def counting_commits() -> Iterator[Commits]:
    """Counts those of this task, and of the tasks that it starts."""
    token = _watched.set(commits := Commits())
    try:
        yield commits
    finally:
        _watched.reset(token)


@event.listens_for(Engine, "commit")
def _count(_: Any) -> None:
    if commits := _watched.get(None):
        commits.sent += 1
