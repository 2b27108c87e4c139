from itertools import count
from pathlib import Path

import pytest

from library_gql.transfer.formats import read_catalog
from library_gql.transfer.source import Options, Source


@pytest.fixture
def shared_data():
    folder = Path(__file__).parents[3] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside test data is not in ../shared/data")
    return folder


@pytest.fixture
def save(tmp_path):
    """Writes text or bytes to a file whose name says nothing of its format."""
    numbers = count()

    def save(content):
        if isinstance(content, Path):
            return content
        path = tmp_path / f"file-{next(numbers)}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(save):
    def read(content, **options):
        return list(read_catalog(Source(save(content), Options(**options))))

    return read
