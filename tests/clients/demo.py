"""The demo, as someone sees it who has only what `serve --demo` printed."""

import re
from dataclasses import dataclass

import httpx

from library_gql.demo import prepare_demo
from tests.support.api import Client


def passwords_in(output):
    return dict(re.findall(r"^ +(?:MEMBER|LIBRARIAN|ADMIN) +(\w+) +(\w+)$", output, re.MULTILINE))


@dataclass
class Demo:
    url: str
    http: httpx.AsyncClient
    passwords: dict[str, str]

    async def log_in(self, username):
        input = {"login": username, "password": self.passwords[username]}
        payload = await Client(self.http).attempt("login", "accessToken", input=input)
        assert not payload["userErrors"], payload["userErrors"]
        return Client(self.http, payload["accessToken"])


async def stocked(api, url=None):
    """The demo, in a test's own app."""
    logins = await prepare_demo(api.library)
    return Demo(url, api.http, {login.username: login.password for login in logins})


async def book_id(client, title):
    [book] = (await client.get("books", "nodes { id }", filter={"title": title}))["nodes"]
    return book["id"]
