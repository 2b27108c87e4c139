"""Loans of a period, sorted by another of their dates.

They lie together, perhaps far along the order, and a walk from its start would pass most loans.
"""

from dataclasses import replace
from datetime import date, timedelta
from functools import cache

from sqlalchemy import Date, and_, bindparam, func, select
from sqlalchemy.orm import aliased

from library_gql.checks import Fields
from library_gql.circulation.models import Borrowing
from library_gql.database.listing import Between, Listing, Order

_BORROW_DATE = Between("borrow_date", Borrowing.borrow_date)
_DUE_DATE = Between("due_date", Borrowing.due_date)
_SHORT = timedelta(31)  # so few loans are best read whole, and sorted

_any = aliased(Borrowing)
_LONGEST_LOAN = select(
    func.max(func.greatest(_any.due_date, _any.return_date) - _any.borrow_date)
).scalar_subquery()


def filter_periods(loans: Listing, filter: Fields) -> None:
    order = loans.order
    for dates in (_BORROW_DATE, _DUE_DATE):
        if not (bounds := filter.get(dates.name)):
            continue
        loans.filter_range(dates, bounds)
        if any(bounds.values()) and dates.name.upper() != order.name:
            first, last = bounds.get("gte") or date.min, bounds.get("lte") or date.max
            loans.order = _near(order, dates)
            loans.parameters.update(period_first=first, period_last=last)
            loans.is_bunched |= last - first <= _SHORT


@cache
def _near(order: Order, period: Between) -> Order:
    """The stretch of the order in which the period's loans can lie.

    A loan's first date is its borrow date, and none is further from it than in the longest loan.
    """
    first, last = bindparam("period_first", type_=Date), bindparam("period_last", type_=Date)
    key, (dated, *undated) = order.keys[0], order.runs
    stretch = key.between(
        first if period is _BORROW_DATE else first - _LONGEST_LOAN,
        last if key is Borrowing.borrow_date else last + _LONGEST_LOAN,
    )
    return replace(order, runs=(stretch if dated is None else and_(dated, stretch), *undated))
