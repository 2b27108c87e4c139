"""What the fields of books and copies may hold. The API and the importer share these checks."""

import base64
import math
from uuid import UUID

from library_gql import checks
from library_gql.catalog.isbn import parse_isbn
from library_gql.catalog.models import BookFormat, CopyStatus
from library_gql.checks import NAME_LENGTH, NOTE_LENGTH, PROSE_LENGTH, Check, Form
from library_gql.errors import Invalid
from library_gql.ids import RecordId, parse_id
from library_gql.text import label_key, name_key

TITLE_LENGTH = 500
SHORT_LENGTH = 100  # a barcode, a shelf, a language, a label
FIRST_YEAR = 1000
MOST_PER_BOOK = 200  # authors, categories, or labels of one kind
MOST_NEW_COPIES = 500
SET_BY_STAFF = (CopyStatus.AVAILABLE, CopyStatus.READING, CopyStatus.UNAVAILABLE)


def isbn(value: str | None) -> str | None:
    if (value := checks.text(SHORT_LENGTH)(value)) is None:
        return None
    if (digits := parse_isbn(value)) is None:
        raise Invalid(f"{value!r} is not an ISBN-10 or ISBN-13 with a right check digit.")
    return digits


def _series_number(value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and 0 <= value <= 1_000_000):
        raise Invalid("A series number must be between 0 and 1,000,000.")
    return value


def _status(value: CopyStatus | None) -> CopyStatus:
    if value not in SET_BY_STAFF:
        raise Invalid("A copy can be set to AVAILABLE, READING or UNAVAILABLE.")
    return value


_ids = checks.list_of(parse_id, MOST_PER_BOOK)
_labels = checks.list_of(checks.text(SHORT_LENGTH), MOST_PER_BOOK, key=label_key)

BOOK: dict[str, Check] = {
    "title": checks.required(checks.text(TITLE_LENGTH)),
    "author_ids": _ids,
    "author_names": checks.list_of(checks.text(NAME_LENGTH), MOST_PER_BOOK, key=name_key),
    "category_ids": _ids,
    "isbn": isbn,
    "description": checks.text(PROSE_LENGTH),
    "publisher": checks.text(NAME_LENGTH),
    "published_year": checks.as_given,
    "published_date": checks.as_given,
    "language": checks.text(SHORT_LENGTH),
    "cover_url": checks.url,
    "format": lambda value: value or BookFormat.PHYSICAL,
    "genres": _labels,
    "tags": _labels,
    "collections": _labels,
    "series_name": checks.text(NAME_LENGTH),
    "series_number": _series_number,
    "priority": lambda value: value or 0,
}
COPY: dict[str, Check] = {
    "barcode": checks.text(SHORT_LENGTH),
    "status": _status,
    "shelf_location": checks.text(SHORT_LENGTH),
    "acquisition_date": checks.day,
    "acquisition_source": checks.text(NAME_LENGTH),
    "purchase_price": checks.money,
}
REMOVAL: dict[str, Check] = {
    "reason": checks.required(),
    "recipient": checks.text(NAME_LENGTH),
    "sale_price": checks.money,
    "notes": checks.text(NOTE_LENGTH),
}


def check_publication(form: Form, this_year: int) -> None:
    """A date sets the year."""
    day, year = form.get("published_date"), form.get("published_year")
    for name, given in (("published_date", day and day.year), ("published_year", year)):
        if given is not None and not FIRST_YEAR <= given <= this_year + 1:
            form.refuse(name, f"The year must be between {FIRST_YEAR} and {this_year + 1}.")
    if day:
        form.values["published_year"] = day.year


def generate_barcode(copy_id: RecordId) -> str:
    """Made from the moment in the copy's id. The letter keeps it text in a spreadsheet."""
    return "C" + base64.b32hexencode(UUID(copy_id).bytes[:8]).decode().rstrip("=")
