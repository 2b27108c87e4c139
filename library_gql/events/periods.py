"""Where in the log the events of a period lie.

Positions follow the clock only roughly. The planner takes a day's events to be spread over the
whole log, and would read it all for one page.
"""

from datetime import date, datetime
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Date,
    DateTime,
    Select,
    bindparam,
    func,
    literal_column,
    select,
)

from library_gql.database.reading import Reader
from library_gql.database.statements import Statement
from library_gql.events.models import Event

_FEW_EVENTS = 20_000
_SINCE, _UNTIL = (bindparam(name, type_=DateTime(timezone=True)) for name in ("since", "until"))
PERIOD = (Event.occurred_at >= _SINCE) & (Event.occurred_at < _UNTIL)

_some = select(Event.position).where(PERIOD).order_by(Event.occurred_at).limit(bindparam("most"))
_position = _some.subquery().c.position
_OF_FEW = Statement(select(func.min(_position), func.max(_position), func.count()))


def _day_of(moment: Any) -> ColumnElement[date]:
    """As the index `events_by_day` has it."""
    return func.date(func.timezone(literal_column("'UTC'"), moment), type_=Date)


def _select_by_days() -> Select[int, int]:
    """Steps along the index from day to day, and takes each day's first and last position."""
    day = _day_of(Event.occurred_at)
    days = select(func.min(day).label("day")).where(day >= _day_of(_SINCE)).cte(recursive=True)
    next_day = select(func.min(day)).where(day > days.c.day).correlate(days).scalar_subquery()
    days = days.union_all(select(next_day).where(days.c.day < _day_of(_UNTIL)))
    # Sorted by both, or the planner might walk along all positions until it meets the day.
    of_day = select(Event.position).where(day.between(days.c.day, days.c.day)).correlate(days)
    first = of_day.order_by(day, Event.position).limit(1).scalar_subquery()
    last = of_day.order_by(day.desc(), Event.position.desc()).limit(1).scalar_subquery()
    return select(func.min(first), func.max(last)).where(days.c.day <= _day_of(_UNTIL))


_OF_DAYS = Statement(_select_by_days())


async def span_of(reader: Reader, since: datetime, until: datetime) -> tuple[int, int]:
    """No event of the period lies outside these positions."""
    [(first, last, count)] = await reader.fetch(_OF_FEW, most=_FEW_EVENTS, since=since, until=until)
    if count == _FEW_EVENTS:
        [(first, last)] = await reader.fetch(_OF_DAYS, since=since, until=until)
    return first or 0, last or 0
