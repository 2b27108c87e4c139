"""Storing a batch of entries: which are new books, which are further copies, which are known."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sqlalchemy import select

from library_gql.accounts.models import User
from library_gql.catalog.fields import generate_barcode
from library_gql.catalog.keys import book_keys
from library_gql.catalog.models import Author, Book, Category, Copy
from library_gql.circulation.models import HOLD_IS_ACTIVE, Hold
from library_gql.desk import FOR_CHANGE
from library_gql.events.models import EventType
from library_gql.ids import RecordId, new_id
from library_gql.transfer.importing.entries import Entry, Values
from library_gql.transfer.importing.headings import Register
from library_gql.transfer.importing.holdings import Holdings, Known, among
from library_gql.transfer.importing.ledger import Ledger
from library_gql.transfer.records import Rejection
from library_gql.transfer.report import Outcome, Verdict


class FurtherCopies(NamedTuple):
    """Copies of a book that is stored already. To add them locks it, so they wait until the end."""

    row: int
    book_id: RecordId
    copies: list[Values]


@dataclass
class Stored:
    verdicts: list[Verdict] = field(default_factory=list)
    further: list[FurtherCopies] = field(default_factory=list)
    awaited: set[RecordId] = field(default_factory=set)
    """The books that got a copy while someone is waiting for one."""


def _barcodes(copies: Iterable[Values]) -> Iterator[str]:
    return (copy["barcode"] for copy in copies if copy.get("barcode"))


def _taken(row: int, barcode: str, owner: Known) -> Verdict:
    return Verdict.rejecting(row, f"The barcode {barcode!r} is on a copy of {owner.title!r}.")


def _new_copies(holdings: Holdings, book: Known, wanted: Iterable[Values]) -> list[Values]:
    copies: list[Values] = [copy | {"id": new_id(), "book_id": book.id} for copy in wanted]
    for copy in copies:
        copy["barcode"] = copy.get("barcode") or generate_barcode(copy["id"])
        holdings.owners[copy["barcode"]] = book
    return copies


@dataclass
class _Batch:
    ledger: Ledger
    holdings: Holdings
    authors: Register
    categories: Register
    books: list[Values] = field(default_factory=list)
    copies: list[Values] = field(default_factory=list)
    further: list[FurtherCopies] = field(default_factory=list)

    def place(self, entry: Entry) -> Verdict:
        if (book := entry.book) is None:
            self._headings(entry)
            return Verdict(entry.row, None, entry.warnings)
        known, owners = self.holdings.find(book), self.holdings.owners
        for barcode in _barcodes(entry.copies):
            if (owner := owners.get(barcode)) and owner is not known:
                if not owner.has_title_of(book):
                    return _taken(entry.row, barcode, owner)
                known = known or owner
        new = [copy for copy in entry.copies if copy.get("barcode") not in owners]
        # Without its barcode, a copy can't be told from those that the book has already.
        labelled = [copy for copy in new if copy.get("barcode")]
        if known is None or (known.is_removed and labelled and not entry.is_exported):
            self._create(entry, book, new)
            return Verdict(entry.row, Outcome.CREATED, entry.warnings, copies=len(new))

        warnings = list(entry.warnings)
        if not known.has_title_of(book):
            warnings.append(f"The library has this book as {known.title!r}.")
        if labelled:
            owners.update(dict.fromkeys(_barcodes(labelled), known))
            self.further.append(FurtherCopies(entry.row, known.id, labelled))
            return Verdict(entry.row, None, warnings)
        if known.is_from_this_file:
            warnings.append("An earlier row has this book. A further copy needs its own barcode.")
        return Verdict(entry.row, Outcome.SKIPPED, warnings)

    def _headings(self, entry: Entry) -> tuple[list[Values], list[Values]]:
        authors = [self.authors.find_or_add(a, exactly=entry.is_exported) for a in entry.authors]
        return (
            list({author["id"]: author for author in authors}.values()),
            [self.categories.find_or_add(category, exactly=True) for category in entry.categories],
        )

    def _create(self, entry: Entry, described: Values, wanted: list[Values]) -> None:
        authors, categories = self._headings(entry)
        now = self.ledger.desk.now
        book = {
            "id": new_id(),
            "created_at": now,
            "updated_at": now,
            "priority": 0,
            "author_ids": [author["id"] for author in authors],
            "category_ids": [category["id"] for category in categories],
            **described,
        }
        names = [author["name"] for author in authors]
        if names != [author["name"] for author in entry.authors]:  # the library's spelling counts
            book |= book_keys(book, names)
        copies = _new_copies(self.holdings, self.holdings.add(book), wanted)
        self.ledger.record(EventType.BOOK_ADDED, {Book: [book], Copy: copies}, book["id"])
        self.books.append(book)
        self.copies += copies


async def store(ledger: Ledger, rows: Sequence[Entry | Rejection]) -> Stored:
    entries = [row for row in rows if isinstance(row, Entry)]
    batch = _Batch(
        ledger,
        await Holdings.look_up(
            ledger.desk,
            [entry.book for entry in entries if entry.book],
            _barcodes(copy for entry in entries for copy in entry.copies),
        ),
        await Register.look_up(ledger, Author, [a for e in entries for a in e.authors]),
        await Register.look_up(ledger, Category, [c for e in entries for c in e.categories]),
    )
    verdicts = [batch.place(row) if isinstance(row, Entry) else Verdict.of(row) for row in rows]
    await batch.authors.write()
    await batch.categories.write()
    await ledger.insert(Book, batch.books)
    await ledger.insert(Copy, batch.copies)
    return Stored(verdicts, batch.further)


async def store_further(ledger: Ledger, rows: Sequence[FurtherCopies]) -> Stored:
    """The books and barcodes are looked at again: the library has been open in the meantime."""
    session, ids = ledger.desk.session, [row.book_id for row in rows]
    books = select(Book.id).where(among(Book.id, ids)).order_by(Book.id)
    await session.execute(books.with_for_update(**FOR_CHANGE))
    # Whoever may get a notice must stay until the commit.
    waiting = select(Hold.book_id).join(User).where(among(Hold.book_id, ids), HOLD_IS_ACTIVE)
    awaited = await session.scalars(waiting.with_for_update(read=True, key_share=True, of=User))
    barcodes = _barcodes(copy for row in rows for copy in row.copies)
    holdings = await Holdings.look_up(ledger.desk, [{"id": id} for id in ids], barcodes)

    added: list[Values] = []

    def place(row: int, book_id: RecordId, wanted: list[Values]) -> Verdict:
        book = holdings.find({"id": book_id})
        if book is None or book.is_removed:
            return Verdict.rejecting(row, "The book has been removed, and takes no new copy.")
        for barcode in _barcodes(wanted):
            if (owner := holdings.owners.get(barcode, book)) is not book:
                return _taken(row, barcode, owner)
        copies = _new_copies(
            holdings, book, [c for c in wanted if c["barcode"] not in holdings.owners]
        )
        for copy in copies:
            ledger.record(EventType.COPY_ADDED, {Copy: [copy]}, book_id)
        added.extend(copies)
        return Verdict(row, Outcome.UPDATED if copies else Outcome.SKIPPED, copies=len(copies))

    verdicts = [place(*row) for row in rows]
    await ledger.insert(Copy, added)
    return Stored(verdicts, awaited=set(awaited))
