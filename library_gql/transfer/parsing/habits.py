"""What one cell leaves open and its whole column settles."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from library_gql.transfer.parsing import names
from library_gql.transfer.parsing.dates import date_readings
from library_gql.transfer.parsing.numbers import number_readings
from library_gql.transfer.records import Unreadable
from library_gql.transfer.source import AuthorComma, DateOrder, DecimalMark

Way = TypeVar("Way")


@dataclass(frozen=True)
class Habits:
    """None: no cell depends on it, or, for names, each cell goes by its own look."""

    date_order: DateOrder | None
    decimal_mark: DecimalMark | None
    author_comma: AuthorComma | None
    author_comma_is_given: bool


@dataclass
class _Poll(Generic[Way]):
    question: str
    votes: Counter[Way] = field(default_factory=Counter)
    first_doubt: str | None = None

    def doubt(self, row: int, text: str) -> None:
        self.first_doubt = self.first_doubt or f"Row {row}: {text!r} {self.question}"

    def count(self, row: int, text: str, readings: Mapping[Way, object]) -> None:
        if len(readings) == 1:
            self.votes.update(readings.keys())
        elif len(set(readings.values())) > 1:
            self.doubt(row, text)

    def outcome(self, lead: int) -> Way | None:
        """The way with more than `lead` times the votes of the other."""
        for way, votes in self.votes.items():
            if votes > lead * (self.votes.total() - votes):
                return way
        if self.first_doubt:
            raise Unreadable(self.first_doubt)
        return None


class Survey:
    """Goes through a table's cells before any is read, and refuses to guess."""

    def __init__(self) -> None:
        self._dates = _Poll[DateOrder](
            "may have the day or the month first, and the other rows don't settle it. "
            "Add --date-order dmy or --date-order mdy."
        )
        self._numbers = _Poll[DecimalMark](
            "may have decimals or thousands, and the other rows don't settle it. "
            "Add --decimal-mark point or --decimal-mark comma."
        )
        self._names = _Poll[AuthorComma](
            "may be one author, surname first, or two, and the other rows don't settle it. "
            "Add --author-comma surname or --author-comma authors."
        )

    def see_date(self, row: int, text: str) -> None:
        self._dates.count(row, text, date_readings(text))

    def see_number(self, row: int, text: str) -> None:
        self._numbers.count(row, text, number_readings(text))

    def see_names(self, row: int, text: str) -> None:
        if "," not in text:
            return
        for entry in names.entries(text):
            if len(names.names(entry, AuthorComma.AUTHORS)) < 2:
                continue
            if comma := names.look(entry).comma:
                self._names.votes[comma] += 1
            else:
                self._names.doubt(row, entry)

    def habits(
        self,
        date_order: DateOrder | None,
        decimal_mark: DecimalMark | None,
        author_comma: AuthorComma | None,
    ) -> Habits:
        """The habits that are given, and the survey's outcome for the others."""
        # A few slips of the keyboard don't unsettle a column; a real mixture does.
        return Habits(
            date_order or self._dates.outcome(lead=20),
            decimal_mark or self._numbers.outcome(lead=20),
            author_comma or self._names.outcome(lead=1),
            author_comma_is_given=author_comma is not None,
        )
