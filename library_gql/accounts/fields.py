"""Checks for a user's details."""

import re

import email_validator
import phonenumbers

from library_gql import checks
from library_gql.accounts import passwords
from library_gql.checks import NAME_LENGTH
from library_gql.errors import Invalid

EMAIL_LENGTH = 254
USERNAME_LENGTH = 100
PHONE_LENGTH = 50

_LOCAL_NUMBER = re.compile(r"[ ()./-]*(\d[ ()./-]*){5,15}((x|ext\.?) ?\d{1,6})?", re.IGNORECASE)
# Schools and offices have mail on their own network.
email_validator.SPECIAL_USE_DOMAIN_NAMES.remove("local")


def email(value: str | None) -> str | None:
    if (value := checks.text(EMAIL_LENGTH)(value)) is None:
        return None
    try:
        email_validator.validate_email(value, check_deliverability=False, test_environment=True)
    except email_validator.EmailNotValidError as problem:
        raise Invalid(f"That is not an email address. {problem}") from None
    return value


def phone(value: str | None) -> str | None:
    """A number with a country code must suit that country. Of others, only the form is known."""
    if (value := checks.text(PHONE_LENGTH)(value)) is None or _LOCAL_NUMBER.fullmatch(value):
        return value
    try:
        number = phonenumbers.parse(value)
        if value.lstrip("(")[0] == "+" and phonenumbers.is_possible_number(number):
            return value
    except phonenumbers.NumberParseException:
        pass
    raise Invalid("That is not a phone number. Write it like +44 20 7946 0958 or 020 7946 0958.")


def username(value: str | None) -> str | None:
    value = checks.text(USERNAME_LENGTH)(value)
    if value and ("@" in value or not value.isprintable()):
        raise Invalid("A username can't contain @ or invisible characters.")
    return value


USER: dict[str, checks.Check] = {
    "name": checks.required(checks.text(NAME_LENGTH)),
    "username": username,
    "email": email,
    "phone": phone,
    "role": checks.required(),
    "is_active": checks.required(),
    "password": passwords.check_password,
    "password_hash": checks.optional(passwords.check_hash),
}
