"""What became of each row of an import."""

from collections import Counter
from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import NamedTuple

from library_gql.transfer.records import Rejection
from library_gql.transfer.spool import Spool


class Outcome(StrEnum):
    CREATED = "created"
    UPDATED = "updated"  # a known book got further copies
    SKIPPED = "skipped"
    REJECTED = "rejected"


class Verdict(NamedTuple):
    """A row's outcome is None while it is open, and where the row is no book."""

    row: int
    outcome: Outcome | None
    warnings: Sequence[str] = ()
    error: str | None = None
    copies: int = 0

    @classmethod
    def rejecting(cls, row: int, error: str) -> "Verdict":
        return cls(row, Outcome.REJECTED, error=error)

    @classmethod
    def of(cls, rejection: Rejection) -> "Verdict":
        if rejection.is_harmless:
            return cls(rejection.row, Outcome.SKIPPED, [rejection.message])
        return cls.rejecting(rejection.row, rejection.message)


class Remark(NamedTuple):
    row: int | None  # None: the whole file
    message: str


class Report:
    def __init__(self) -> None:
        self.rows = Counter[Outcome]()
        self.copies = 0
        self.warnings = Spool[Remark]()
        self.errors = Spool[Remark]()

    def note(self, verdicts: Iterable[Verdict]) -> None:
        for row, outcome, warnings, error, copies in verdicts:
            if outcome:
                self.rows[outcome] += 1
            self.copies += copies
            for warning in dict.fromkeys(warnings):
                self.warnings.append(Remark(row, warning))
            if error:
                self.errors.append(Remark(row, error))
