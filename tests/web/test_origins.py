"""Whom the server believes: pages of other origins, and proxies."""

import httpx
import pytest
from structlog.testing import capture_logs

APP = "https://app.example.org"
PING = {"query": "{ __typename }"}


def preflight(api, path, origin):
    headers = {
        "origin": origin,
        "access-control-request-method": "POST",
        "access-control-request-headers": "authorization,content-type,range",
    }
    return api.http.options(path, headers=headers)


@pytest.mark.settings(cors_origins=f"{APP.upper()}/, http://localhost:5173")
async def test_only_the_listed_origins_may_call(api):
    for path in ("/graphql", "/oauth/token", "/files"):
        allowed = await preflight(api, path, APP)
        assert allowed.is_success
        assert allowed.headers["access-control-allow-origin"] == APP
        assert "authorization" in allowed.headers["access-control-allow-headers"]
        assert "access-control-allow-credentials" not in allowed.headers
        for stranger in (f"{APP}.example.com", "null"):
            refused = await preflight(api, path, stranger)
            assert "access-control-allow-origin" not in refused.headers
        # A page can read why it was refused, too.
        response = await api.http.post(path, headers={"origin": APP})
        assert response.is_client_error
        assert response.headers["access-control-allow-origin"] == APP
        assert "Retry-After" in response.headers["access-control-expose-headers"]


async def test_by_default_no_other_origin_may_call(api):
    assert "access-control-allow-origin" not in (await preflight(api, "/graphql", APP)).headers
    response = await api.http.post("/graphql", json=PING, headers={"origin": APP})
    assert "access-control-allow-origin" not in response.headers


@pytest.mark.parametrize(
    ("proxies", "peer", "address", "scheme"),
    [
        ("", "127.0.0.1", "127.0.0.1", "http"),
        ("10.0.0.0/8", "192.0.2.9", "192.0.2.9", "http"),
        ("10.0.0.0/8", "10.0.0.1", "203.0.113.7", "https"),
        ("10.0.0.1", "10.0.0.1", "10.0.0.2", "https"),
    ],
)
async def test_forwarded_headers_count_only_from_a_trusted_proxy(
    open_api, proxies, peer, address, scheme
):
    api = await open_api(trusted_proxies=proxies)
    # The first address is the caller's own claim; each proxy adds the one that it saw.
    headers = {
        "x-forwarded-for": "198.51.100.1, 203.0.113.7, 10.0.0.2",
        "x-forwarded-proto": "https",
    }
    transport = httpx.ASGITransport(api.app, client=(peer, 1))
    async with httpx.AsyncClient(transport=transport, base_url="http://library.test") as http:
        with capture_logs() as lines:
            await http.post("/graphql", json=PING, headers=headers)
        metadata = await http.get("/.well-known/oauth-authorization-server", headers=headers)
    assert [line["address"] for line in lines] == [address]
    assert metadata.json()["token_endpoint"].startswith(f"{scheme}://library.test/")
