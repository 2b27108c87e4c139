import pytest

from tests.oauth.apps import new_app


@pytest.fixture
async def app(api):
    return await new_app(api)
