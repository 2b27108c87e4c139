"""Storing the records of an import: all of them in one transaction, a batch at a time.

`entries` checks a record, `books` decides what a batch adds, and `ledger` writes it.
"""

import asyncio
import gc
from collections.abc import AsyncGenerator, Callable, Iterable, Iterator
from contextlib import aclosing, suppress
from typing import TypeVar

from sqlalchemy import func, select

from library_gql.actor import OPERATOR
from library_gql.circulation.shelf import Shelf
from library_gql.database.connections import outages_as_unavailable
from library_gql.desk import Desk
from library_gql.errors import Unavailable
from library_gql.library import Library
from library_gql.transfer.importing.books import FurtherCopies, store, store_further
from library_gql.transfer.importing.entries import Entry, check
from library_gql.transfer.importing.ledger import Ledger, take_turn
from library_gql.transfer.records import CatalogRecord, Rejection
from library_gql.transfer.report import Outcome, Report
from library_gql.transfer.spool import Spool

T = TypeVar("T")

BATCH_WEIGHT = 8_000  # about 2,000 ordinary books
_MANY_BOOKS = 1_000
_TABLES = (
    "books, authors, book_authors, categories, category_titles, copies, stock, "
    "book_tallies, label_tallies, totals, events"
)


async def import_books(
    library: Library, records: Iterable[CatalogRecord], *, dry_run: bool = False
) -> Report:
    """Add the books that the library doesn't have yet. `records` is read once."""
    report = Report()
    desk = Desk(library.database, library.settings, OPERATOR)
    with outages_as_unavailable():
        async with desk.session:
            await take_turn(desk)
            ledger = Ledger(desk)
            further = await _add_books(ledger, records, report)
            await _add_further_copies(ledger, further, report)
            if not dry_run:
                await desk.session.commit()
    if report.rows[Outcome.CREATED] + report.rows[Outcome.UPDATED] >= _MANY_BOOKS:
        # The books are in, whatever happens now; autovacuum would get to this in the end.
        with suppress(Unavailable), outages_as_unavailable():
            await _tidy_up(library)
    return report


async def _add_books(
    ledger: Ledger, records: Iterable[CatalogRecord], report: Report
) -> Spool[FurtherCopies]:
    desk, further = ledger.desk, Spool[FurtherCopies]()
    entries = (check(record, desk.today) for record in records)
    async with aclosing(_batches(entries, _weight)) as batches:
        async for batch in batches:
            stored = await ledger.step(store, batch)
            report.note(stored.verdicts)
            for copies in stored.further:
                further.append(copies)
    await desk.session.execute(select(func.merge_tallies()))
    await ledger.write_events()
    return further


async def _add_further_copies(
    ledger: Ledger, further: Iterable[FurtherCopies], report: Report
) -> None:
    awaited = set()
    async with aclosing(_batches(iter(further), lambda row: 1 + len(row.copies))) as batches:
        async for rows in batches:
            stored = await ledger.step(store_further, rows)
            report.note(stored.verdicts)
            awaited |= stored.awaited
    await ledger.write_events()
    for book_id in awaited:
        await Shelf.take(ledger.desk, book_id)  # keeps the new copies for those in the queue
    await ledger.desk.write_events()


def _weight(entry: Entry | Rejection) -> int:
    """Roughly the memory that an entry takes, in units of a kilobyte or so."""
    if isinstance(entry, Rejection):
        return 1
    parts = [entry.book or {}, *entry.authors, *entry.categories, *entry.copies]
    prose = (part.get(name) or "" for part in parts for name in ("description", "biography"))
    return len(parts) + sum(map(len, prose)) // 500


async def _batches(items: Iterator[T], weigh: Callable[[T], int]) -> AsyncGenerator[list[T], None]:
    """The next batch is made in the moments when its predecessor is waiting for PostgreSQL."""

    async def gather() -> list[T]:
        batch, weight = [], 0
        for item in items:
            batch.append(item)
            if (weight := weight + weigh(item)) >= BATCH_WEIGHT:
                break
            if len(batch) % 8 == 0:
                await asyncio.sleep(0)
        return batch

    coming = asyncio.create_task(gather())
    try:
        while batch := await coming:
            coming = asyncio.create_task(gather())
            yield batch
            # Spent statements hold a batch's values in cycles, too few to set off the collector.
            gc.collect(0)
    finally:
        coming.cancel()


async def _tidy_up(library: Library) -> None:
    """The planner must know the new books, and the rows of a dry run must be swept away."""
    connection = await library.database.connect(statement_timeout="0")
    try:
        await connection.execute(f"VACUUM (ANALYZE, TRUNCATE false) {_TABLES}")
    finally:
        connection.terminate()
