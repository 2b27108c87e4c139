"""The rows of a made-up library. They depend only on its size and the day it is seeded."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from hashlib import blake2b
from random import Random
from typing import Any

from stdnum import ean

from benchmarks.library.words import Skewed, coin, names, vocabulary
from library_gql.accounts.models import user_keys
from library_gql.catalog.keys import author_keys, book_keys, category_keys

Row = dict[str, Any]

LIBRARIAN = "sample-librarian"
# The migrations add the first eight. The commonest comes first.
CATEGORIES = (
    *("Fiction", "Non-fiction", "History", "Children", "Science", "Biography", "Reference"),
    *("Poetry", *(word.title() for word in coin("categories", 42))),
)

_FIRST_MILLISECOND = 1_500_000_000_000
_DAYS_OF_LOANS = 5 * 365
_COPIES = (1, 1, 1, 1, 1, 1, 1, 2, 2, 4)
_FORMATS = ("PHYSICAL",) * 17 + ("DIGITAL", "DIGITAL", "AUDIOBOOK")
_LANGUAGES = Skewed(("en", "es", "fr", "de", "it"))
_GENRES = Skewed(coin("genres", 60))
_TAGS = Skewed(coin("tags", 5_000))
_PUBLISHERS = Skewed([f"{word.title()} Press" for word in coin("publishers", 2_000)])


@dataclass(frozen=True)
class Size:
    books: int

    @property
    def authors(self) -> int:
        return self.books // 5

    @property
    def users(self) -> int:
        return max(self.books // 20, 500)

    @property
    def loans(self) -> int:
        return self.books * 2

    @property
    def open_loans(self) -> int:
        return self.loans // 50


@dataclass(frozen=True)
class Outline:
    size: Size
    today: date
    category_ids: tuple[str, ...]
    password_hash: str

    def moment(self, share: float) -> datetime:
        """A time between the library's opening (0) and the start of today (1)."""
        midnight = datetime.combine(self.today, time(), UTC)
        return midnight - timedelta(_DAYS_OF_LOANS * (1 - share))


def id_of(kind: str, number: int) -> str:
    """A version 7 UUID that rises with `number`, as the library's own ids rise with time."""
    noise = blake2b(f"{kind} {number}".encode(), digest_size=9).hexdigest()
    return f"{_FIRST_MILLISECOND + number:012x}7{noise[:3]}8{noise[3:]}"


@cache
def by_popularity(kind: str, count: int, flattened: int) -> Skewed[int]:
    """The numbers up to `count`. The popular ones are scattered, as they are in a table."""
    return Skewed(Random(kind).sample(range(count), count), flattened)


def popular_books(size: Size) -> Skewed[int]:
    return by_popularity("books", size.books, size.books // 1_000)


def _created(moment: datetime) -> Row:
    return {"created_at": moment, "updated_at": moment}


def category(name: str) -> Row:
    return {"id": id_of("category", CATEGORIES.index(name)), "name": name, **category_keys(name)}


def authors(outline: Outline, numbers: range, random: Random) -> Iterator[Row]:
    all_names = names("authors", outline.size.authors)
    for number in numbers:
        born = date(1850, 1, 1) + timedelta(random.randrange(55_000))
        yield {
            "id": id_of("author", number),
            "name": all_names[number],
            "birth_date": born if random.random() < 0.4 else None,
            **_created(outline.moment(number / outline.size.authors)),
            **author_keys(all_names[number]),
        }


def users(outline: Outline, numbers: range, _: Random) -> Iterator[Row]:
    all_names = names("users", outline.size.users)
    for number in numbers:
        username = f"sample-member-{number}" if number else LIBRARIAN
        email = f"{username}@example.org"
        yield {
            "id": id_of("user", number),
            "name": all_names[number],
            "username": username,
            "email": email,
            "role": "MEMBER" if number else "LIBRARIAN",
            "is_active": True,
            "password_hash": outline.password_hash,
            **_created(outline.moment(0)),
            **user_keys(all_names[number], username, email),
        }


def describe_book(number: int, random: Random) -> Row:
    words = vocabulary()
    isbn = f"9781{number * 7_919 % 10**8:08}"
    year = 2025 - min(int(random.expovariate(1 / 22)), 300)
    in_series = random.random() < 0.1
    description = " ".join(words.several(random, random.randint(10, 40))).capitalize() + "."
    return {
        "title": " ".join(words.several(random, random.randint(2, 6))).title(),
        "isbn": isbn + ean.calc_check_digit(isbn) if random.random() < 0.9 else None,
        "description": description if random.random() < 0.6 else None,
        "publisher": _PUBLISHERS.one(random),
        "published_year": year if random.random() < 0.97 else None,
        "language": _LANGUAGES.one(random),
        "format": random.choice(_FORMATS),
        "genres": _GENRES.distinct(random, random.randint(0, 2)),
        "tags": _TAGS.distinct(random, random.randint(0, 3)),
        "collections": [],
        "series_name": f"{random.choice(words.items).title()} Saga" if in_series else None,
        "series_number": random.randint(1, 9) if in_series else None,
        "priority": random.randint(1, 5) if random.random() < 0.02 else 0,
    }


def authors_of(size: Size, number: int, random: Random) -> list[int]:
    """Every author has a book, most have few, and a few have thousands."""
    prolific = by_popularity("authors", size.authors, flattened=50)
    drawn = prolific.several(random, random.choice((1, 1, 1, 1, 1, 1, 2, 3)))
    if number % 5 == 0:
        drawn[0] = number // 5 % size.authors
    return list(dict.fromkeys(drawn))


def books(outline: Outline, numbers: range, random: Random) -> Iterator[Row]:
    all_names = names("authors", outline.size.authors)
    categories = Skewed(outline.category_ids)
    for number in numbers:
        book = describe_book(number, random)
        writers = authors_of(outline.size, number, random)
        yield {
            "id": id_of("book", number),
            **book,
            "author_ids": [id_of("author", writer) for writer in writers],
            "category_ids": categories.distinct(random, random.choice((1, 1, 2))),
            **_created(outline.moment(number / outline.size.books)),
            **book_keys(book, [all_names[writer] for writer in writers]),
        }


def _copies_of(book: int) -> range:
    first = book * max(_COPIES)
    return range(first, first + _COPIES[book % len(_COPIES)])


def copies(_: Outline, books: range, random: Random) -> Iterator[Row]:
    for book in books:
        for number in _copies_of(book):
            yield {
                "id": id_of("copy", number),
                "book_id": id_of("book", book),
                "barcode": f"B{number:09}",
                "status": "AVAILABLE",
                "shelf_location": f"Shelf {random.randrange(400)}",
                "purchase_price": f"{random.randint(4, 60)}.99",
            }


def _loan(outline: Outline, number: int, began: datetime, random: Random) -> Row:
    size = outline.size
    book = popular_books(size).one(random)
    reader = by_popularity("users", size.users, size.users // 20).one(random)
    return {
        "id": id_of("loan", number),
        "book_id": id_of("book", book),
        "copy_id": id_of("copy", random.choice(_copies_of(book))),
        "user_id": id_of("user", reader),
        "borrow_date": began.date(),
        "due_date": began.date() + timedelta(14),
        "renewal_count": 0,
        "reminder_preference": "ONE_DAY_BEFORE",
        **_created(began),
    }


def past_loans(outline: Outline, numbers: range, random: Random) -> Iterator[Row]:
    for number in numbers:
        loan = _loan(outline, number, outline.moment(number / outline.size.loans), random)
        ended = min(loan["borrow_date"] + timedelta(random.randint(1, 18)), outline.today)
        is_lost = random.random() < 0.001
        yield loan | {
            "return_date": None if is_lost else ended,
            "lost_date": ended if is_lost else None,
        }


def open_loans(outline: Outline, numbers: range, random: Random) -> Iterator[Row]:
    """All at once, as each must know of the others. One in eight is overdue."""
    taken: set[object] = set()
    out: Counter[str] = Counter()
    for number in numbers:
        began = outline.moment(1) - timedelta(16 * (numbers.stop - number) / len(numbers))
        while True:
            loan = _loan(outline, number, began, random)
            claims = {loan["copy_id"], (loan["user_id"], loan["book_id"])}
            if taken.isdisjoint(claims) and out[loan["user_id"]] < 10:
                break
        taken |= claims
        out[loan["user_id"]] += 1
        yield loan
