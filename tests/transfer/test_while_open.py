"""Imports while the library lends, catalogues and imports."""

import asyncio
import signal
from contextlib import suppress

import pytest

from library_gql.actor import OPERATOR
from library_gql.catalog.authors import authors_named
from library_gql.checks import Form
from library_gql.errors import Unavailable
from tests.transfer.catalogue import books_by_title, has, outcomes

pytestmark = pytest.mark.usefixtures("small_batches")

HEADER = "Title,Author,ISBN,Barcode,Category\n"
EMMA = "9780141439587"
EMMA_ROW = f"Emma,Jane Austen,{EMMA},new,\n"
POEMS_ROW = "Odes,John Keats,,,Poetry\n"


async def test_no_answer_is_older_than_the_import(load, librarian):
    emma = await librarian.add_book("Emma", isbn=EMMA)

    async def seen():
        books = await librarian.get("books", "totalCount")
        return books["totalCount"], (await librarian.get("book", "totalCopies", id=emma))[
            "totalCopies"
        ]

    assert await seen() == await seen() == (1, 1)
    await load(HEADER + EMMA_ROW)
    assert await seen() == (1, 2)
    await load(HEADER + POEMS_ROW)
    assert await seen() == (2, 2)


async def test_a_new_copy_goes_to_whoever_waits(api, load, librarian, member):
    emma = await librarian.add_book("Emma", isbn=EMMA)
    await librarian.borrow(emma)
    await member.do("placeHold", bookId=emma)
    await load(HEADER + EMMA_ROW)
    assert (await member.get("holds", "nodes { status }"))["nodes"] == [{"status": "READY"}]
    assert (await librarian.get("copy", "status", barcode="new"))["status"] == "ON_HOLD"
    events = await api.sql("SELECT type FROM events ORDER BY position DESC LIMIT 2")
    assert [event["type"] for event in events] == ["HOLD_READY", "COPY_ADDED"]


async def test_the_desk_stays_open(api, load, stall, librarian, member):
    emma = await librarian.add_book("Emma", isbn=EMMA)
    async with stall() as until_waiting:
        running = asyncio.create_task(
            load(HEADER + EMMA_ROW + "Lady Susan,Jane Austen,,,\n" + POEMS_ROW)
        )
        await until_waiting()
        await member.give_back(await member.borrow(emma))
        await librarian.add_book("Persuasion")
        assert set(await books_by_title(librarian)) == {"Emma", "Persuasion"}
        [(drawn, settled)] = await api.sql("SELECT * FROM event_positions()")
        assert drawn == settled  # no reader of the log is kept waiting
    assert outcomes(await running) == {"created": 2, "updated": 1}
    assert (await librarian.get("books", "totalCount"))["totalCount"] == 4


async def test_what_the_desk_does_meanwhile_is_respected(load, stall, librarian):
    emma = await librarian.add_book("Emma", isbn=EMMA)
    async with stall() as until_waiting:
        running = asyncio.create_task(
            load(HEADER + EMMA_ROW + "Odes,John Keats,0486266893,,Poetry\n")
        )
        await until_waiting()  # by now it has found that nobody has these Odes, or their author
        await librarian.add_book("Odes", isbn="0486266893", authorNames=["John Keats"])
        await librarian.do("removeBook", id=emma, input={"reason": "SOLD"})
    report = await running
    assert outcomes(report) == {"skipped": 1, "rejected": 1}
    assert list(report.errors) == [(2, "The book has been removed, and takes no new copy.")]
    assert list(await books_by_title(librarian)) == ["Odes"]


async def test_an_import_outlasts_a_deadlock_with_the_desk(library, load, stall, librarian):
    async def add_both(desk):
        for name in ("John Keats", "Homer"):
            await authors_named(desk, [name], Form({}, {}))

    async with stall() as until_waiting:
        running = asyncio.create_task(load(HEADER + "Iliad,Homer,,,\n" + POEMS_ROW))
        await until_waiting()
        rival = asyncio.create_task(library.run(OPERATOR, add_both))
        await until_waiting(2)  # the desk has Keats and wants Homer; the import will want Keats
    assert outcomes(await running) == {"created": 2}
    with suppress(Unavailable):  # the desk may have run out of patience
        await rival
    assert (await librarian.get("authors", "totalCount"))["totalCount"] == 2


async def test_two_imports_take_turns(load, stall, librarian):
    rows = ["Iliad,Homer,,,\n", POEMS_ROW, "Beowulf,,,,\n"]
    async with stall() as until_waiting:
        first = asyncio.create_task(load(HEADER + "".join(rows)))
        await until_waiting()
        second = asyncio.create_task(load(HEADER + "".join(reversed(rows))))
        await until_waiting(2)
    assert [outcomes(await first), outcomes(await second)] == [{"created": 3}, {"skipped": 3}]
    has((await books_by_title(librarian))["Odes"], totalCopies=1)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
async def test_an_interrupted_import_leaves_nothing(api, commands, save, stall, load, stop):
    volumes = "".join(f"Volume {number},Homer,,,\n" for number in range(3000))
    async with stall() as until_waiting:
        with commands.start("import", save(HEADER + volumes + POEMS_ROW)) as process:
            await until_waiting()
            [(written,)] = await api.sql("SELECT pg_relation_size('books')")
            process.send_signal(stop)
            output, _ = process.communicate(timeout=60)
    assert written and process.returncode and "Traceback" not in output, output
    assert not await api.sql("SELECT FROM books UNION ALL SELECT FROM authors")
    assert outcomes(await load(HEADER + POEMS_ROW)) == {"created": 1}
