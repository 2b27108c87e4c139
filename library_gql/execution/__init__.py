"""Runs GraphQL operations on any Strawberry schema: planned once, executed level by level."""

from library_gql.execution.errors import RequestError
from library_gql.execution.executor import Executor
from library_gql.execution.limits import Limits, check_nesting
from library_gql.execution.persisted import PersistedQueries
from library_gql.execution.plan import Plan

__all__ = ["Executor", "Limits", "PersistedQueries", "Plan", "RequestError", "check_nesting"]
