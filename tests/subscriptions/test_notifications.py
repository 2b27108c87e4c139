from library_gql.actor import OPERATOR
from library_gql.circulation.holds import place_hold
from library_gql.jobs.reminders import remind_borrowers

FOLLOW = "subscription { notificationReceived { kind book { title } } }"


def ready(title):
    return {"kind": "HOLD_READY", "book": {"title": title}}


async def test_only_new_ones_and_only_the_callers_own_arrive(connect, member, librarian):
    old, theirs, ours = [await librarian.add_book(title) for title in ("Old", "Theirs", "Ours")]
    await librarian.do("placeHold", bookId=old)
    socket = await connect(librarian)
    id = await socket.subscribe(FOLLOW)

    await member.do("placeHold", bookId=theirs)
    await librarian.do("placeHold", bookId=ours)
    assert await socket.next(id) == ready("Ours")


async def test_reminders_given_together_each_arrive_once(connect, library, member, librarian):
    titles = ["Dracula", "Emma", "Ulysses"]
    for title in titles:
        book = await librarian.add_book(title)
        await member.borrow(book, reminderPreference="ONE_WEEK_BEFORE")
    await library.database.fetch("UPDATE borrowings SET due_date = borrow_date + 2")
    socket = await connect(member)
    id = await socket.subscribe(FOLLOW)

    await remind_borrowers(library)
    assert [await socket.next(id) for _ in titles] == [
        {"kind": "DUE_SOON", "book": {"title": title}} for title in titles
    ]
    await member.do("placeHold", bookId=await librarian.add_book("Last"))
    assert await socket.next(id) == ready("Last")


async def test_none_is_missed_when_commits_are_out_of_order(connect, library, member, librarian):
    slow, quick = await librarian.add_book("Slow"), await librarian.add_book("Quick")
    loan = await librarian.borrow(quick)
    await member.do("placeHold", bookId=quick)
    socket = await connect(member)
    id = await socket.subscribe(FOLLOW)

    async def hold_and_be_overtaken(desk):
        await place_hold(desk, slow, member.user.id)
        await librarian.give_back(loan)
        assert await socket.next(id) == ready("Quick")

    await library.run(OPERATOR, hold_and_be_overtaken)
    assert await socket.next(id) == ready("Slow")


async def test_none_is_missed_when_every_connection_is_cut(connect, api, member, librarian):
    book = await librarian.add_book()
    socket = await connect(member)
    id = await socket.subscribe(FOLLOW)

    await api.sql(
        "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
        "WHERE datname = current_database() AND pid <> pg_backend_pid()"
    )
    await api.library.run(OPERATOR, place_hold, book, member.user.id)
    assert await socket.next(id) == ready("Emma")


async def test_a_visitor_is_refused(connect, visitor):
    socket = await connect(visitor)
    assert await socket.failure(await socket.start(FOLLOW)) == "UNAUTHENTICATED"
