import asyncio
from collections import Counter

import pytest

from tests.accounts.logging_in import faults, is_signed_in, outcome, try_login
from tests.support.api import PASSWORD, document

ERRORS = "userErrors { code }"
CREATE = document("createUser", ERRORS, ["input"])
UPDATE = document("updateUser", ERRORS, ["id", "input"])
DELETE = document("deleteUser", ERRORS, ["id"])


async def names(client, **filter):
    users = await client.get("users", "nodes { name }", filter=filter)
    return [user["name"] for user in users["nodes"]]


async def test_a_borrower_needs_only_a_name(librarian):
    user = await librarian.do("createUser", "name role hasAccount email", input={"name": " Bo "})
    assert user == {"name": "Bo", "role": "MEMBER", "hasAccount": False, "email": None}


async def test_borrowers_may_share_an_email_and_accounts_may_not(librarian, member):
    shared = {"name": "Kin", "email": member.user.email}
    await librarian.do("createUser", input=shared)
    await librarian.do("createUser", input=shared)
    account = shared | {"password": PASSWORD}
    assert await librarian.refusal("createUser", input=account) == "ALREADY_EXISTS"


async def test_an_account_needs_something_to_log_in_with(visitor, librarian):
    account = {"name": "Bo", "password": PASSWORD}
    assert await librarian.refusal("createUser", input=account) == "VALIDATION_ERROR"
    bo = await librarian.do("createUser", input=account | {"username": "bo"})
    assert await librarian.refusal("updateUser", **bo, input={"username": None})
    assert await try_login(visitor, "bo") == "OK"


async def test_details_are_valid_if_given(librarian):
    good = {
        "name": ["x" * 200, "李"],
        "email": ["o'neil+x@example.org", "zoë@bücher.example", "desk@school.local"],
        "phone": ["+44 20 7946 0958", "(020) 7946-0958", "555-0100 x12", "+1 202 555 0100"],
        "username": ["zoë.o-1", "000417"],
    }
    bad = {
        "name": ["x" * 201, " ", "a\0"],
        "email": ["a", "a@b", "a b@example.org", "a@example.org\nBcc: b@example.org"],
        "phone": ["call me", "12", "+44 1", "+999 1234567", "1" * 30],
        "username": ["a@b", "a\u200bb", "a\nb", "x" * 101],
    }
    for field in good:
        for value in good[field]:
            input = {"name": "Bo", field: value}
            assert await librarian.do("createUser", field, input=input) == {field: value}
        for value in bad[field]:
            payload = await librarian.attempt("createUser", input={"name": "Bo", field: value})
            assert faults(payload) == {f"input.{field}": "VALIDATION_ERROR"}, value


async def test_in_an_update_an_absent_field_stays_and_a_null_clears(member):
    await member.do("updateUser", id=member.id, input={"phone": "555 0100"})
    user = await member.do("updateUser", "phone username", id=member.id, input={"username": None})
    assert user == {"phone": "555 0100", "username": None}
    input = {"name": None, "role": None, "isActive": None}
    assert faults(await member.attempt("updateUser", id=member.id, input=input)) == {
        f"input.{name}": "VALIDATION_ERROR" for name in input
    }


@pytest.mark.parametrize("role", ["MEMBER", "ADMIN"])
async def test_a_new_email_of_ones_own_needs_the_password(api, visitor, role):
    user = await api.sign_up(role)

    async def change(**input):
        input = {"email": "new@example.org", **input}
        return faults(await user.attempt("updateUser", id=user.id, input=input))

    assert await change() == {"input.currentPassword": "VALIDATION_ERROR"}
    assert await change(currentPassword="no") == {"input.currentPassword": "INVALID_CREDENTIALS"}
    assert await change(email=user.user.email, role=role, isActive=True) == {}
    assert await change(currentPassword=PASSWORD) == {}
    assert await try_login(visitor, "new@example.org") == "OK"


async def test_who_may_manage_whom(api, member, librarian, admin):
    allowed = {member: [], librarian: ["MEMBER"], admin: ["MEMBER", "LIBRARIAN", "ADMIN"]}
    for actor, roles in allowed.items():
        for role in ("MEMBER", "LIBRARIAN", "ADMIN"):
            id = (await api.sign_up(role)).id
            outcomes = [
                outcome(await actor.post(CREATE, input={"name": "New", "role": role})),
                outcome(await actor.post(UPDATE, id=id, input={"email": f"{id}@example.org"})),
                outcome(await actor.post(UPDATE, id=id, input={"isActive": False})),
                outcome(await actor.post(DELETE, id=id)),
            ]
            assert outcomes == ["OK" if role in roles else "FORBIDDEN"] * 4, (actor.user.role, role)


async def test_only_an_admin_gives_roles_or_deactivates_themselves(member, librarian):
    for actor, target in ((member, member), (librarian, member), (librarian, librarian)):
        assert await actor.failure(UPDATE, id=target.id, input={"role": "ADMIN"}) == "FORBIDDEN"
    for actor in (member, librarian):
        assert await actor.failure(UPDATE, id=actor.id, input={"isActive": False}) == "FORBIDDEN"


async def test_a_member_finds_only_themselves(member, librarian):
    assert await member.get("user", "id", username=member.user.username.upper()) == {
        "id": member.id
    }
    assert await member.get("user", "id", username=librarian.user.username) is None
    assert await member.get("user", "id", id=librarian.id) is None
    assert await member.get("node", "id", id=librarian.id) is None
    assert await librarian.get("user", "id", username=member.user.username) == {"id": member.id}
    nobody = "00000000-0000-7000-8000-000000000000"
    assert await member.failure(UPDATE, id=nobody, input={}) == "FORBIDDEN"
    assert await librarian.refusal("updateUser", id=nobody, input={}) == "USER_NOT_FOUND"


async def test_users_are_listed_by_name_and_filtered(api):
    staff = await api.sign_up("LIBRARIAN", "Zed")
    await staff.do("createUser", input={"name": "Émile", "email": "kin@family.example"})
    await staff.do("createUser", input={"name": "ada", "username": "100%"})
    gone = await staff.do("createUser", input={"name": "Gone"})
    await staff.do("updateUser", **gone, input={"isActive": False})
    assert await names(staff) == ["ada", "Émile", "Zed"]
    assert await names(staff, isActive=False) == ["Gone"]
    assert await names(staff, isActive=None) == ["ada", "Émile", "Gone", "Zed"]
    assert await names(staff, hasAccount=False) == ["ada", "Émile"]
    assert await names(staff, role="LIBRARIAN") == ["Zed"]
    assert await names(staff, search="EMIL") == await names(staff, search="kin@fam") == ["Émile"]
    assert await names(staff, search="%") == ["ada"]


async def test_the_last_admin_stays(api, admin):
    # Neither of these could log in and take over.
    await admin.do("createUser", input={"name": "No Account", "role": "ADMIN"})
    await admin.do("updateUser", id=(await api.sign_up("ADMIN")).id, input={"isActive": False})
    for input in ({"role": "LIBRARIAN"}, {"isActive": False}):
        assert await admin.refusal("updateUser", id=admin.id, input=input) == "LAST_ADMIN"
    assert await admin.refusal("deleteUser", id=admin.id) == "LAST_ADMIN"
    await api.sign_up("ADMIN")
    assert await admin.do("deleteUser", id=admin.id) == admin.id
    assert not await is_signed_in(admin)


async def test_of_admins_who_all_step_down_at_once_one_stays(api):
    admins = [await api.sign_up("ADMIN") for _ in range(6)]
    inputs = [{"role": "MEMBER"}, {"isActive": False}, None] * 2
    responses = await asyncio.gather(
        *(
            admin.post(UPDATE, id=admin.id, input=input)
            if input
            else admin.post(DELETE, id=admin.id)
            for admin, input in zip(admins, inputs, strict=True)
        )
    )
    assert Counter(map(outcome, responses)) == {"OK": 5, "LAST_ADMIN": 1}
    assert len(await api.sql("SELECT FROM users WHERE role = 'ADMIN' AND is_active")) == 1


async def test_of_two_admins_who_delete_each_other_one_stays(api):
    one, other = await api.sign_up("ADMIN"), await api.sign_up("ADMIN")
    responses = await asyncio.gather(one.post(DELETE, id=other.id), other.post(DELETE, id=one.id))
    assert set(map(outcome, responses)) - {"LAST_ADMIN", "UNAUTHENTICATED"} == {"OK"}
    assert len(await api.sql("SELECT FROM users")) == 1


@pytest.mark.parametrize("leave", ["deactivate", "delete"])
async def test_a_copy_kept_for_someone_who_leaves_passes_on(api, member, librarian, leave):
    book, next_in_line = await librarian.add_book(), await api.sign_up()
    kept = await member.do("placeHold", bookId=book)
    await next_in_line.do("placeHold", bookId=book)
    if leave == "delete":
        await librarian.do("deleteUser", id=member.id)
    else:
        await librarian.do("updateUser", id=member.id, input={"isActive": False})
    assert await librarian.get("node", "... on Hold { status }", **kept) == {"status": "CANCELLED"}
    assert await next_in_line.get("holds", "nodes { status }") == {"nodes": [{"status": "READY"}]}


async def test_a_user_with_a_book_out_is_not_deleted(member, librarian):
    await member.borrow(await librarian.add_book())
    assert await librarian.refusal("deleteUser", id=member.id) == "IN_USE"
    assert await is_signed_in(member)


async def test_a_loan_racing_a_deletion_never_loses_its_borrower(api, librarian):
    book = await librarian.add_book(copies=6)
    borrow = document("borrowBook", ERRORS, ["input"])
    for _ in range(6):
        user = await librarian.do("createUser", input={"name": "Racer"})
        responses = await asyncio.gather(
            librarian.post(borrow, input={"bookId": book, "userId": user["id"]}),
            librarian.post(DELETE, **user),
        )
        assert list(map(outcome, responses)) in (["OK", "IN_USE"], ["USER_NOT_FOUND", "OK"])
    assert not await api.sql("SELECT FROM borrowings WHERE user_id IS NULL")


async def test_deleting_erases_the_person_everywhere_and_keeps_their_loans(api, librarian):
    quill = await api.sign_up(name="Quillon Sample")
    assert await try_login(api.visitor, quill.user.email) == "OK"
    await quill.do("updateUser", id=quill.id, input={"name": "Quillon Two", "phone": "555 0177"})
    book = await librarian.add_book()
    loan = await librarian.borrow(book, userId=quill.id, conditionNotes="Quillon's own bag")
    await quill.give_back(loan, borrowerFeedback="Loved it. Quillon")
    await quill.do("placeHold", bookId=book)
    history = "status user { name }"
    assert (await librarian.get("borrowing", history, id=loan))["user"]

    async def tables_that_tell():
        traces = f"{quill.id}|quillon|{quill.user.username}|555 0177"
        tables = await api.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
        return {
            table
            for (table,) in tables
            if await api.sql(f"SELECT FROM {table} entry WHERE entry::text ~* $1", traces)
        }

    assert await tables_that_tell() >= {"users", "events", "borrowings", "holds", "sessions"}
    await librarian.do("deleteUser", id=quill.id)
    assert await tables_that_tell() == set()
    assert await librarian.get("borrowing", history, id=loan) == {
        "status": "RETURNED",
        "user": None,
    }
    assert not await is_signed_in(quill)


async def test_first_loans_to_one_name_at_once_make_one_borrower(librarian):
    books = [await librarian.add_book(f"Book {number}") for number in range(4)]
    await asyncio.gather(*(librarian.borrow(book, borrowerName="Bo Sample") for book in books))
    assert await names(librarian, hasAccount=False) == ["Bo Sample"]
