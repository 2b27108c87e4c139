"""Reading files. Whoever reads the catalogue sees them; downloads.py says who may have them."""

from collections.abc import Sequence

from sqlalchemy import bindparam

from library_gql.database.listing import Listing, Order, one_id
from library_gql.database.reading import Reader
from library_gql.database.rows import select_rows
from library_gql.database.statements import Statement, any_id
from library_gql.files.models import BookFile
from library_gql.ids import RecordId

_OLDEST_FIRST = Order("FILES", (BookFile.id,))
_OF_BOOK = BookFile.book_id == bindparam("book_id")
_OF_BOOKS = Statement(
    select_rows(BookFile).where(BookFile.book_id == any_id("books")).order_by(BookFile.id)
)


def list_files(book_id: str | None) -> Listing:
    book = one_id(book_id)
    return Listing(BookFile, _OLDEST_FIRST, subject=book).filter(_OF_BOOK, book_id=book)


async def files_of_books(reader: Reader, books: Sequence[RecordId]) -> list[list[BookFile]]:
    files: dict[RecordId, list[BookFile]] = {book: [] for book in books}
    for file in await reader.fetch(_OF_BOOKS, books, books=books):
        files[file.book_id].append(file)
    return [files[book] for book in books]
