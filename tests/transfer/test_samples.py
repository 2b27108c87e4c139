"""Real catalogues and the exports of other programs, to the results that their README gives."""

import json

from tests.transfer.catalogue import books_by_title, has, outcomes


async def test_ten_thousand_real_books(commands, shared_data, api, librarian, member, load):
    path = shared_data / "goodbooks-10k.csv"
    ran = commands.run("import", path, "--json")
    report = json.loads(ran.stdout)
    assert ran.returncode == 0
    has(report, created=10_000, skipped=0, rejected=0, errors=[])
    assert "isbn13" in report["ignoredColumns"]
    causes = [warning["message"] for warning in report["warnings"]]
    assert [sum(word in cause for cause in causes) for word in ("ISBN", "year", "")] == [23, 38, 61]
    [counts] = await api.sql("SELECT count(isbn), count(published_year) FROM books")
    assert tuple(counts) == (9_277, 10_000 - 21 - 38)

    king = await member.get("author", "books { totalCount }", name="Stephen King")
    assert king["books"]["totalCount"] == 97
    found = await member.get(
        "books", "nodes { id title seriesName seriesNumber }", filter={"search": "the hunger games"}
    )
    has(found["nodes"][0], title="The Hunger Games", seriesName="The Hunger Games", seriesNumber=1)
    await member.give_back(await member.borrow(found["nodes"][0]["id"]))

    assert outcomes(await load(path)) == {"skipped": 10_000}
    assert (await librarian.get("books", "totalCount"))["totalCount"] == 10_000


async def test_goodreads(load, shared_data, librarian):
    await load(shared_data / "exports" / "goodreads.csv")
    books = await books_by_title(librarian)
    assert len(books) == 3
    has(
        books["Pride and Prejudice"],
        authors=["Jane Austen", "Vivien Jones", "Tony Tanner"],
        isbn="9780141439518",
        publishedYear=2003,
        totalCopies=2,
        tags=["classics", "book-club"],
    )
    has(
        books["The Hobbit"],
        format="DIGITAL",
        seriesName="Middle-earth",
        seriesNumber=0.5,
        publishedYear=1937,
        authors=["J.R.R. Tolkien"],
        totalCopies=1,
    )
    has(books["Why We Can't Wait"], format="AUDIOBOOK", authors=["Martin Luther King Jr."])


async def test_librarything(load, shared_data, librarian):
    await load(shared_data / "exports" / "librarything.tsv")
    books = await books_by_title(librarian)
    stranger = books["L'Étranger"]
    has(stranger, authors=["Albert Camus"], publisher="Gallimard", isbn="9782070360024")
    assert (stranger["totalCopies"], stranger["barcodes"][0]) == (2, "000417")
    has(
        books["Crime and Punishment"],
        authors=["Fyodor Dostoyevsky", "David McDuff", "Joseph Frank"],
        collections=["Your library", "Favourites"],
    )


async def test_storygraph(load, shared_data, librarian):
    await load(shared_data / "exports" / "storygraph.csv")
    omens = (await books_by_title(librarian))["Good Omens"]
    has(omens, authors=["Terry Pratchett", "Neil Gaiman"], format="AUDIOBOOK", isbn=None)


async def test_calibre(load, shared_data, librarian):
    await load(shared_data / "exports" / "calibre.csv")
    books = await books_by_title(librarian)
    has(
        books["Les Misérables"],
        authors=["Victor Hugo", "Lee Fahnestock"],
        isbn="9780451525260",
        description="A convict & an inspector.",
        seriesName=None,
        seriesNumber=None,
        format="DIGITAL",
    )
    has(books["The Marvelous Land of Oz"], seriesNumber=2, publishedYear=None, publishedDate=None)


async def test_a_parish_spreadsheet(load, shared_data, librarian):
    report = await load(shared_data / "exports" / "spreadsheet.csv")
    assert (outcomes(report), report.copies) == ({"created": 3, "rejected": 1}, 5)
    assert ([row for row, _ in report.warnings], [row for row, _ in report.errors]) == ([7], [8])
    books = await books_by_title(librarian)
    has(books["Candide"]["copies"][2]["acquisition"], date="2019-03-25", price="4.50")
    has(books["The Hobbit"]["copies"][0]["acquisition"], date="2020-11-04", price="1012.00")
    has(books["The Hobbit"], authors=["J. R. R. Tolkien"])
    has(books["Jane Eyre"], publishedYear=1996, isbn=None, authors=["Charlotte Brontë"])


async def test_real_marc_records(load, shared_data):
    files = sorted((shared_data / "marc").glob("*.mrc"))
    joined = b"".join(path.read_bytes() for path in files)
    assert outcomes(await load(joined)) == {"created": len(files)}
    assert outcomes(await load(joined)) == {"skipped": len(files)}
