"""How a mutation calls the desk, and turns a refusal into `userErrors`."""

from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

import strawberry
from strawberry.utils.str_converters import to_camel_case

from library_gql import checks
from library_gql.checks import Form
from library_gql.errors import ErrorCode, Fault, Refusal
from library_gql.ids import parse_id
from library_gql.schema.context import Info
from library_gql.schema.describe import enum, field
from library_gql.schema.inputs import plain

P = TypeVar("P", bound="Payload")

enum(
    ErrorCode,
    "Why the library refuses a request.",
    VALIDATION_ERROR="A value is missing, malformed or out of range.",
    NOT_FOUND="There is no such record, or the caller may not see it.",
    BOOK_NOT_FOUND="There is no such book, or it has been removed.",
    USER_NOT_FOUND="There is no such user.",
    ALREADY_EXISTS="Another record has this value, which must be unique.",
    IN_USE="Other records depend on this one.",
    INVALID_CREDENTIALS="The login, the password or the token is wrong.",
    USER_INACTIVE="The user has been deactivated.",
    LAST_ADMIN="The library would be left without an active ADMIN.",
    NO_COPIES_AVAILABLE="No copy is free to lend.",
    ALREADY_BORROWED="The borrower has this book already.",
    ALREADY_RETURNED="The loan is closed.",
    COPY_ON_LOAN="The copy must come back first.",
    LOAN_LIMIT_REACHED="The borrower has as many loans, or holds, as the library allows.",
    RENEWAL_REFUSED="The renewals are used up, or others are waiting.",
    HELD_FOR_ANOTHER="The copy is kept for someone else's hold.",
)


@strawberry.type(description="One reason why a mutation was refused.")
class UserError:
    code: ErrorCode = field("For programs.")
    message: str = field("For people, in English.")
    field: list[str] | None = field('The path of the value at fault, such as ["input", "isbn"].')


@strawberry.type
class Payload:
    user_errors: list[UserError] = strawberry.field(
        description="Every reason for a refusal. Empty on success.", default_factory=list
    )


def outcome(description: str) -> Any:
    """A payload's field, which a refusal leaves null."""
    return strawberry.field(description=description, default=None)


@strawberry.type(description="The outcome of a deletion.")
class DeletePayload(Payload):
    deleted_id: strawberry.ID | None = outcome("The id of the record that is gone.")


@strawberry.type(description="The outcome of a mutation that returns no record.")
class OkPayload(Payload):
    @strawberry.field(description="Whether it was done.")
    def ok(self) -> bool:
        return not self.user_errors


async def payload(
    payload_type: type[P], info: Info, verb: Callable[..., Awaitable[Any]], /, **arguments: Any
) -> P:
    """Run a verb with the mutation's arguments, in order, and show the record that it returns."""
    context = info.context
    try:
        result = await context.library.run(context.actor, verb, *for_the_desk(arguments))
    except Refusal as refusal:
        return refused(payload_type, refusal, arguments)
    context.forget()
    shown: Any = result if isinstance(result, str) else context.load(type(result), result.id)
    [outcome_name] = payload_type.__annotations__
    return payload_type(**{outcome_name: shown})


def for_the_desk(arguments: dict[str, Any]) -> list[Any]:
    rules = {
        name: checks.optional(parse_id) if name.rpartition("_")[2] == "id" else plain
        for name in arguments
    }
    return list(Form(arguments, rules).accept().values())


def refused(payload_type: type[P], refusal: Refusal, arguments: dict[str, Any]) -> P:
    return payload_type(user_errors=[_user_error(fault, arguments) for fault in refusal.faults])


def _user_error(fault: Fault, arguments: dict[str, Any]) -> UserError:
    path = [to_camel_case(name) for name in fault.field]
    if path and fault.field[0] not in arguments and "input" in arguments:
        path.insert(0, "input")
    return UserError(code=fault.code, message=fault.message, field=path or None)
