"""Checks for what callers type. A check returns the value to store, or raises Invalid."""

from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any
from urllib.parse import urlsplit

from library_gql.errors import ErrorCode, Fault, Invalid, Refusal
from library_gql.text import clean, is_storable

Check = Callable[[Any], Any]
# A request's fields by name. In an update, an absent field stays and None clears.
Fields = Mapping[str, Any]

NAME_LENGTH = 200
NOTE_LENGTH = 2_000
PROSE_LENGTH = 20_000
URL_LENGTH = 2_000
MAX_MONEY = Decimal("9999999999.99")
_CENT = Decimal("0.01")


class Form:
    """Checks a request's fields, and gathers the faults so that the caller hears all at once."""

    def __init__(self, fields: Fields, checks: Mapping[str, Check]) -> None:
        self.values: dict[str, Any] = {}
        self.faults: list[Fault] = []
        for name, value in fields.items():
            try:
                self.values[name] = checks[name](value)
            except Invalid as problem:
                self.refuse(name, str(problem))

    def get(self, name: str) -> Any:
        return self.values.get(name)

    def is_faulty(self, *names: str) -> bool:
        return any(fault.field[0] in names for fault in self.faults)

    def refuse(self, name: str, message: str, code: ErrorCode = ErrorCode.VALIDATION_ERROR) -> None:
        self.faults.append(Fault(code, message, (name,)))

    def include(self, part: "Form", *path: str) -> None:
        """Take over the faults of a form nested in this one."""
        self.faults += [fault._replace(field=(*path, *fault.field)) for fault in part.faults]

    def accept(self) -> dict[str, Any]:
        """The values to store, unless there was a fault."""
        if self.faults:
            raise Refusal(*self.faults)
        return self.values


def as_given(value: Any) -> Any:
    return value


def optional(check: Check) -> Check:
    return lambda value: None if value is None else check(value)


def required(check: Check = as_given) -> Check:
    def check_present(value: Any) -> Any:
        if value is None or (checked := check(value)) is None:
            raise Invalid("A value is required.")
        return checked

    return check_present


def list_of(check: Check, most: int, key: Callable[[Any], Any] = as_given) -> Check:
    """A list in which blanks and repeats are dropped. None is an empty list."""

    def check_list(values: list[Any] | None) -> list[Any]:
        if len(values or ()) > most:
            raise Invalid(f"The list can have at most {most} entries.")
        distinct: dict[Any, Any] = {}
        for value in map(check, values or ()):
            if value is not None:
                distinct.setdefault(key(value), value)
        return list(distinct.values())

    return check_list


def text(most: int) -> Callable[[str | None], str | None]:
    """Trimmed NFC text. Blank text is None."""

    def check_text(value: str | None) -> str | None:
        if value is None:
            return None
        if not is_storable(value):
            raise Invalid("Text can't contain a NUL or a lone surrogate.")
        if len(value := clean(value)) > most:
            raise Invalid(f"The text has {len(value):,} characters; the limit is {most:,}.")
        return value or None

    return check_text


def search_text(value: str | None) -> str | None:
    """Text to filter or look up by."""
    return None if value is None else text(500)(value)


def url(value: str | None) -> str | None:
    if (value := text(URL_LENGTH)(value)) is None:
        return None
    try:
        parts = urlsplit(value)
        if parts.scheme in ("http", "https") and parts.hostname and value.isprintable():
            return value
    except ValueError:
        pass
    raise Invalid("A URL must begin with http:// or https:// and name a host.")


def money(value: Decimal | None) -> Decimal | None:
    if value is None:
        return None
    if not value.is_finite() or not 0 <= value <= MAX_MONEY:
        raise Invalid(f"An amount must be between 0 and {MAX_MONEY}.")
    if value != (cents := value.quantize(_CENT)):
        raise Invalid("An amount can have at most two decimal places.")
    return abs(cents)


def day(value: date | None) -> date | None:
    """The bounds leave room to add loan periods, and keep clear of PostgreSQL's infinite dates."""
    if value is not None and not date.min < value < date(9000, 1, 1):
        raise Invalid("The date is out of range.")
    return value
