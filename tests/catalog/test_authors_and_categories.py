async def test_author_names_find_or_create_authors(librarian):
    await librarian.add_book(authorNames=["J. R. R. Tolkien"])
    await librarian.add_book(authorNames=["j.r.r.  tolkien", "Christopher Tolkien"])
    assert (await librarian.get("authors", "nodes { name books { totalCount } }"))["nodes"] == [
        {"name": "Christopher Tolkien", "books": {"totalCount": 1}},
        {"name": "J. R. R. Tolkien", "books": {"totalCount": 2}},
    ]


async def test_namesakes_need_different_birth_dates(librarian):
    father = {"name": "Alexandre Dumas", "birthDate": "1802-07-24"}
    await librarian.do("createAuthor", input=father)
    twin = father | {"name": "ALEXANDRE  DUMAS"}
    assert await librarian.refusal("createAuthor", input=twin) == "ALREADY_EXISTS"
    son = await librarian.do("createAuthor", input=father | {"birthDate": "1824-07-27"})
    assert await librarian.refusal("updateAuthor", id=son["id"], input=father) == "ALREADY_EXISTS"
    unclear = {"title": "Camille", "authorNames": ["Alexandre Dumas"]}
    assert await librarian.refusal("createBook", input=unclear) == "VALIDATION_ERROR"


async def test_a_renamed_author_is_found_by_the_new_name(librarian):
    book = await librarian.add_book("Jane Eyre", authorNames=["Currer Bell"])
    author = await librarian.get("author", "id", name="currer bell")
    for filter in ({"search": "bronte"}, {"author": "bront"}):
        assert await librarian.get("books", "totalCount", filter=filter) == {"totalCount": 0}
    await librarian.do("updateAuthor", id=author["id"], input={"name": "Charlotte Brontë"})
    for filter in ({"search": "bronte"}, {"author": "bront"}):
        assert await librarian.get("books", "nodes { id }", filter=filter) == {
            "nodes": [{"id": book}]
        }
    assert await librarian.get("books", "totalCount", filter={"search": "bell"}) == {
        "totalCount": 0
    }


async def test_authors_are_filtered_and_sorted_without_case_or_accents(librarian):
    for name, nationality in {"Zola": "French", "émile 100%": "french", "Eco": "Italian"}.items():
        await librarian.do("createAuthor", input={"name": name, "nationality": nationality})

    async def names(**filter):
        found = await librarian.get("authors", "nodes { name }", filter=filter)
        return [author["name"] for author in found["nodes"]]

    assert await names() == ["Eco", "émile 100%", "Zola"]
    assert await names(nationality="FRENCH") == ["émile 100%", "Zola"]
    assert await names(name="EMI") == await names(name="%") == ["émile 100%"]
    assert await names(name="_") == []


async def test_a_new_library_has_categories_with_unique_names(librarian):
    found = await librarian.get("categories", "nodes { name }")
    assert {"Fiction", "Non-fiction", "Science", "History"} < {c["name"] for c in found["nodes"]}
    for name in ("FICTION", "non-fiction"):
        assert await librarian.refusal("createCategory", input={"name": name}) == "ALREADY_EXISTS"
    travel = await librarian.do("createCategory", input={"name": "Travel", "description": "Away"})
    changed = {"name": "travel", "description": None}
    fields = "name description"
    assert await librarian.do("updateCategory", fields, id=travel["id"], input=changed) == changed


async def test_an_author_or_category_with_books_is_in_use(librarian):
    author = (await librarian.do("createAuthor", input={"name": "Homer"}))["id"]
    category = (await librarian.do("createCategory", input={"name": "Epic"}))["id"]
    book = await librarian.add_book("Iliad", authorIds=[author], categoryIds=[category])
    await librarian.do("removeBook", id=book, input={"reason": "LOST"})
    assert await librarian.refusal("deleteAuthor", id=author) == "IN_USE"
    assert await librarian.refusal("deleteCategory", id=category) == "IN_USE"
    await librarian.do("deleteBook", id=book)
    assert await librarian.do("deleteAuthor", id=author) == author
    assert await librarian.do("deleteCategory", id=category) == category
    assert await librarian.refusal("deleteAuthor", id=author) == "NOT_FOUND"
