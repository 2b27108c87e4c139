"""A range of dates gives the right rows in any order, and its page is found by reading few."""

import itertools
from datetime import date, timedelta

import orjson
import pytest

from library_gql.database.connections import Database
from library_gql.events import periods

pytestmark = pytest.mark.settings(cache_mb=0)

ROWS = 20_000
START = date(2100, 1, 1)  # after the events of the test's own preparations
# Four a day. They are due in 1 to 40 days; most come back within 50, and a few are lost.
LOANS = f"""
    INSERT INTO borrowings (
        id, book_id, copy_id, borrow_date, due_date, return_date, lost_date,
        renewal_count, reminder_preference, created_at, updated_at
    )
    SELECT md5(n::text)::uuid, book_id, id, day, day + 1 + n % 40,
        CASE WHEN n % 97 > 0 THEN day + n % 51 END, CASE WHEN n % 97 = 0 THEN day END,
        0, 'NONE', now(), now()
    FROM copies, generate_series(1, {ROWS}) n, LATERAL (SELECT date '{START}' + n / 4) loan(day)
"""
# One every six hours, but every 500th is recorded long after it began, as an import's are.
EVENTS = f"""
    INSERT INTO events (id, type, occurred_at, data)
    SELECT md5(n::text)::uuid, 'CLIENT_ADDED', timestamptz '{START}Z'
        + interval '6 hours' * CASE WHEN n % 500 = 0 THEN n - 100 ELSE n END, '{{}}'
    FROM generate_series(1, {ROWS}) n
"""
COLUMNS = {"BORROW_DATE": "borrow_date", "DUE_DATE": "due_date", "RETURN_DATE": "return_date"}
# In days from the start: a week, years in the middle, and open at either end.
PERIODS = [(2500, 2506), (1500, 3500), (2500, None), (None, 2500)]


@pytest.fixture
def rows_read(monkeypatch):
    """How many rows each query's scans visit."""
    counts, fetch = [], Database.fetch

    def visited(node):
        rows = node["Actual Rows"] + node.get("Rows Removed by Filter", 0)
        own = rows * node["Actual Loops"] if "Relation Name" in node else 0
        return own + sum(map(visited, node.get("Plans", ())))

    async def explained(database, sql, *arguments, **options):
        if sql.startswith(("SELECT", "WITH")):
            explain = f"EXPLAIN (ANALYZE, FORMAT JSON) {sql}"
            [(plan,)] = await fetch(database, explain, *arguments, **options)
            counts.append(visited(orjson.loads(plan)[0]["Plan"]))
        return await fetch(database, sql, *arguments, **options)

    monkeypatch.setattr(Database, "fetch", explained)
    return counts


def days_of(period):
    first, last = (day and START + timedelta(day) for day in period)
    return (
        {"gte": first and str(first), "lte": last and str(last)},
        first or START,
        last or date.max,
    )


async def test_loans_of_a_period_in_every_order(api, librarian, rows_read):
    await librarian.add_book()
    await api.sql(LOANS)
    await api.sql("ANALYZE borrowings")
    filters = {"borrowDate": "borrow_date", "dueDate": "due_date"}
    for name, order, way, period in itertools.product(filters, COLUMNS, ["ASC", "DESC"], PERIODS):
        days, *bounds = days_of(period)
        expected = await api.sql(
            f"SELECT id::text FROM borrowings WHERE {filters[name]} BETWEEN $1 AND $2 "
            f"ORDER BY {COLUMNS[order]} {way} NULLS LAST, id {way}",
            *bounds,
        )
        asked = {"filter": {name: days}, "orderBy": {"field": order, "direction": way}}
        for window, wanted in (("first", expected[:20]), ("last", expected[-20:])):
            rows_read.clear()
            page = await librarian.get("borrowings", "nodes { id }", **{window: 20}, **asked)
            assert page["nodes"] == [{"id": id} for (id,) in wanted], (window, asked)
            assert max(rows_read) < ROWS / 20, (window, asked)


async def test_events_of_a_period(api, librarian, rows_read, monkeypatch):
    monkeypatch.setattr(periods, "_FEW_EVENTS", 100)
    await api.sql(EVENTS)
    await api.sql("ANALYZE events")
    for period in PERIODS:
        days, *bounds = days_of(period)
        expected = await api.sql(
            "SELECT id::text FROM events WHERE type = 'CLIENT_ADDED' "
            "AND (occurred_at AT TIME ZONE 'UTC')::date BETWEEN $1 AND $2 ORDER BY position",
            *bounds,
        )
        filter = {"occurredOn": days, "types": ["CLIENT_ADDED"]}
        for window, wanted in (("first", expected[:20]), ("last", expected[-20:])):
            page = await librarian.get("events", "nodes { id }", filter=filter, **{window: 20})
            assert page["nodes"] == [{"id": id} for (id,) in wanted], (window, days)
            assert rows_read[-1] < ROWS / 20, (window, days)
