"""ISBNs, which are stored as 13 digits."""

from stdnum import isbn
from stdnum.exceptions import ValidationError


def parse_isbn(text: str) -> str | None:
    """The 13 digits of an ISBN-10 or -13 with a right check digit; otherwise None."""
    digits = "".join(character for character in text if character.isalnum())
    # stdnum would also take nine digits, as the older SBN.
    if len(digits) not in (10, 13) or not digits.isascii():
        return None
    try:
        return str(isbn.validate(text, convert=True))
    except ValidationError:
        return None
