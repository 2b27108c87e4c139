import pytest

from library_gql.database.connections import Database

pytestmark = pytest.mark.settings(cache_mb=0)

NESTED = """query ($size: Int) {
    authors(first: $size) { totalCount nodes {
        books(first: $size) { totalCount edges { node {
            isAvailable authors { name } categories { name } files { filename }
            copies(first: $size) { nodes { dueDate } }
            borrowings(first: $size) { totalCount nodes { user { name } copy { barcode } } }
        } } }
    } }
    categories(first: $size) { nodes { books(first: $size) { totalCount nodes { title } } } }
}"""


@pytest.fixture
def statements_of(librarian, monkeypatch):
    sent, fetch = [], Database.fetch

    def counted(database, sql, *arguments, **options):
        sent.append(sql)
        return fetch(database, sql, *arguments, **options)

    async def statements_of(query, **variables):
        await librarian.query("{ __typename }")  # the session is known from here on
        sent.clear()
        await librarian.query(query, **variables)
        return list(sent)

    monkeypatch.setattr(Database, "fetch", counted)
    return statements_of


async def test_statements_do_not_grow_with_the_page(librarian, statements_of):
    fiction = await librarian.get("category", "id", name="Fiction")
    for number in range(18):
        names = [f"Author {number % 6}"]
        book = await librarian.add_book(copies=3, authorNames=names, categoryIds=[fiction["id"]])
        for borrower in ("One", "Two"):
            await librarian.borrow(book, borrowerName=borrower)
    counts = {len(await statements_of(NESTED, size=size)) for size in (1, 3, 10)}
    assert len(counts) == 1 and 10 < counts.pop() < 20


async def test_a_count_costs_nothing_unless_asked_for(statements_of):
    assert len(await statements_of("{ books { nodes { id } pageInfo { endCursor } } }")) == 1
    assert len(await statements_of("{ books { totalCount } }")) == 1
    assert len(await statements_of("{ books { totalCount nodes { id } } }")) == 2
