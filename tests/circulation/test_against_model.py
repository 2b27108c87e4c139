"""Random days at the desk: no copy is lent twice, counts agree, and no one is passed over."""

import asyncio
from collections import Counter
from datetime import date, timedelta
from itertools import count

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from library_gql.actor import OPERATOR
from library_gql.circulation.holds import books_with_unclaimed_holds
from library_gql.circulation.shelf import Shelf
from tests.circulation.model import Model

MEMBERS = 4
members = st.integers(0, MEMBERS - 1)
choices = st.integers(0, 100)

STATE = """query ($id: ID!) {
    book(id: $id) {
        availableCopies totalCopies copies(first: 100) { nodes { status } }
        borrowings(filter: {status: [BORROWED, OVERDUE]}) { nodes { user { id } copy { id } } }
    }
    holds(filter: {bookId: $id, status: [READY, WAITING]}) { nodes { position user { id } } }
}"""


class Desk(RuleBasedStateMachine):
    def __init__(self, api, librarian, wait, move_clock):
        super().__init__()
        self.api, self.librarian, self.wait, self.move_clock = api, librarian, wait, move_clock
        self.loans, self.holds = {}, {}  # the latest of each member

    @initialize(copies=st.integers(0, 2))
    def open(self, copies):
        self.model = Model(shelved=copies)
        self.book = self.wait(self.librarian.add_book(copies=copies))
        self.members = [self.wait(self.api.sign_up()) for _ in range(MEMBERS)]

    def agree(self, expected, client, mutation, selection="", **arguments):
        payload = self.wait(client.attempt(mutation, selection, **arguments))
        assert [error["code"] for error in payload["userErrors"]] == [expected] * bool(expected)
        self.model.serve_queue()
        return None if expected else payload

    def pick(self, latest, choice):
        return list(latest.items())[choice % len(latest)]

    @rule(at=members)
    def borrow(self, at):
        member, input = self.members[at], {"bookId": self.book}
        expected = self.model.borrow(member)
        if done := self.agree(expected, member, "borrowBook", "borrowing { id }", input=input):
            self.loans[member] = done["borrowing"]["id"]

    @rule(at=members)
    def hold(self, at):
        member = self.members[at]
        expected = self.model.hold(member)
        if done := self.agree(expected, member, "placeHold", "hold { id }", bookId=self.book):
            self.holds[member] = done["hold"]["id"]

    @precondition(lambda self: self.loans)
    @rule(choice=choices, ending=st.sampled_from(["return", "return", "renew", "lose"]))
    def handle_loan(self, choice, ending):
        member, loan = self.pick(self.loans, choice)
        if ending == "return":
            input = {"borrowingId": loan}
            self.agree(self.model.give_back(member), member, "returnBook", input=input)
        elif ending == "renew":
            self.agree(self.model.renew(member), member, "renewBorrowing", id=loan)
        else:
            self.agree(self.model.lose(member), self.librarian, "declareLost", borrowingId=loan)

    @precondition(lambda self: self.holds)
    @rule(choice=choices)
    def cancel(self, choice):
        member, hold = self.pick(self.holds, choice)
        self.agree(self.model.cancel(member), member, "cancelHold", id=hold)

    @precondition(lambda self: self.holds)
    @rule(at=members)
    def leave(self, at):
        member = self.members[at]
        if self.agree(self.model.leave(member), self.librarian, "deleteUser", id=member.id):
            self.loans.pop(member, None)
            self.holds.pop(member, None)
            self.members[at] = self.wait(self.api.sign_up())

    @precondition(lambda self: self.model.waiting)
    @rule()
    def add_copy(self):
        self.agree(self.model.add_copy(), self.librarian, "createCopy", bookId=self.book, input={})

    @precondition(lambda self: self.model.kept_until or self.model.withdrawn)
    @rule(is_available=st.booleans())
    def set_availability(self, is_available):
        expected = self.model.set_availability(is_available)
        arguments = {"id": self.book, "isAvailable": is_available}
        self.agree(expected, self.librarian, "setBookAvailability", **arguments)

    @precondition(lambda self: self.model.kept_until)
    @rule(days=st.sampled_from([1, 7, 8]))
    def pass_days(self, days):
        library, today = self.api.library, self.move_clock(days)
        for book_id in self.wait(books_with_unclaimed_holds(library.reader(), today)):
            self.wait(library.run(OPERATOR, Shelf.take, book_id))
        self.model.pass_days(days)
        self.model.serve_queue()

    @invariant()
    def the_desk_agrees(self):
        model, seen = self.model, self.wait(self.librarian.query(STATE, id=self.book))
        book, loans = seen["book"], seen["book"]["borrowings"]["nodes"]
        copies = Counter(
            AVAILABLE=model.shelved,
            UNAVAILABLE=model.withdrawn,
            LOANED=len(model.renewals),
            ON_HOLD=len(model.kept_until),
        )
        assert Counter(copy["status"] for copy in book["copies"]["nodes"]) == copies
        assert (book["availableCopies"], book["totalCopies"]) == (model.shelved, copies.total())
        assert len({loan["copy"]["id"] for loan in loans}) == len(loans)
        assert {loan["user"]["id"] for loan in loans} == {member.id for member in model.renewals}
        assert [(hold["user"]["id"], hold["position"]) for hold in seen["holds"]["nodes"]] == [
            *((member.id, None) for member in model.kept_until),
            *zip((member.id for member in model.waiting), count(1)),
        ]


async def test_the_desk_does_as_the_model(api, librarian, clock):
    loop, today = asyncio.get_running_loop(), date(2027, 3, 1)

    def wait(work):
        return asyncio.run_coroutine_threadsafe(work, loop).result()

    def move_clock(days):
        nonlocal today
        today += timedelta(days)
        clock(today.isoformat())
        return today

    await asyncio.to_thread(
        run_state_machine_as_test,
        lambda: Desk(api, librarian, wait, move_clock),
        settings=settings(max_examples=20, stateful_step_count=30),
    )
