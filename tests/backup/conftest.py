import pytest

from library_gql.backup.saving import back_up
from tests.backup.helpers import ODD_TITLE
from tests.support.api import serving


@pytest.fixture
async def book(librarian, member):
    """A book with one copy lent and one returned, beside another that is held."""
    book = await librarian.add_book(
        "Emma",
        copies=[{"barcode": "000417", "purchasePrice": "12.50"}, {}],
        description=f"{ODD_TITLE}\nand a second line",
        tags=["{odd}", "NULL", 'a,"b"'],
    )
    await librarian.give_back(await librarian.borrow(book))
    await member.borrow(book)
    held = await librarian.add_book("Persuasion")
    await librarian.borrow(held)
    await member.do("placeHold", bookId=held)
    return book


@pytest.fixture
async def saved(book, library, tmp_path):
    await back_up(library, path := tmp_path / "library.zip")
    return path


@pytest.fixture
async def other_url(databases):
    async with databases.new() as url:
        yield url


@pytest.fixture
async def other(library, other_url, tmp_path):
    """A new library elsewhere."""
    settings = library.settings.model_copy(update={"data_dir": tmp_path / "other"})
    async with serving(settings, other_url) as api:
        yield api
