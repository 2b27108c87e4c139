"""ISBNs, which are stored as 13 digits."""

from stdnum import isbn
from stdnum.exceptions import ValidationError


def parse_isbn(text: str) -> str | None:
    """The 13 digits of an ISBN-10 or -13 with a right check digit; otherwise None."""
    if len(text) == 13 and text.isascii() and text.isdigit() and text[:3] in ("978", "979"):
        # The stored form, which an import meets a million times, needs none of stdnum's cleaning.
        weighted = sum(map(int, text[::2])) + 3 * sum(map(int, text[1::2]))
        return None if weighted % 10 else text
    digits = "".join(character for character in text if character.isalnum())
    # stdnum would also take nine digits, as the older SBN.
    if len(digits) not in (10, 13) or not digits.isascii():
        return None
    try:
        return str(isbn.validate(text, convert=True))
    except ValidationError:
        return None
