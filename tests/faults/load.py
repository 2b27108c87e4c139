"""Members and an importer, who know exactly what the library must say, and check that it does."""

import asyncio
from collections import Counter
from itertools import count

import httpx

from tests.support.api import PASSWORD, Client, document

IMPORT_ROWS = 500
PAUSE_SECONDS = 0.1
OPEN_LOANS = "{ borrowings(filter: {status: [BORROWED]}) { edges { node { id } } } }"
FREE_COPIES = "query ($id: ID!) { book(id: $id) { availableCopies } }"
BOOK_COUNT = "{ books { totalCount } }"


async def ask(client, query, **variables):
    """The one field's answer; None if the server is down or says UNAVAILABLE."""
    try:
        response = await client.post(query, **variables)
    except (httpx.NetworkError, httpx.RemoteProtocolError):
        return None
    body = response.json()
    if codes := {error["extensions"]["code"] for error in body.get("errors", ())}:
        assert codes == {"UNAVAILABLE"}, body
        return None
    [answer] = body["data"].values()
    return answer


class Load:
    def __init__(self, rig):
        self.rig = rig
        self.tally = Counter()
        self.writes_at = Counter()
        self.loans = set()  # all of them are returned in the end
        self.books = 0
        self.is_ending = False

    async def prepare(self, members):
        options = ["--name", "Sample", "--email", "desk@example.org", "--role", "LIBRARIAN"]
        made = await asyncio.to_thread(
            self.rig.commands.run, "create-user", *options, "--password-stdin", input=PASSWORD
        )
        assert made.returncode == 0, made.stderr
        self.librarian = await self._enter("login", login="desk@example.org")
        contested = await self.librarian.add_book("Contested", copies=members // 3)
        self.members = []
        for number in range(members):
            email = f"member{number}@example.org"
            client = await self._enter(
                "register", name="Sample", username=f"m{number}", email=email
            )
            own = await self.librarian.add_book(f"Only for {email}")
            self.members.append(Member(self, client, own, contested))
        self.books = members + 1

    async def _enter(self, mutation, **fields):
        visitor = Client(self.rig.http[0])
        entry = await visitor.attempt(
            mutation, "accessToken", input={"password": PASSWORD, **fields}
        )
        assert not entry["userErrors"], entry
        return Client(visitor.http, entry["accessToken"])

    async def expect(self, client, query, *allowed, **variables):
        """Each server is asked twice, so that the answer is in its cache at the next change."""
        for http in self.rig.http * 2:
            if (answer := await ask(client.at(http), query, **variables)) is not None:
                assert answer in allowed, f"{http.base_url} said {answer}, not one of {allowed}"
                self.tally["answers checked"] += 1

    async def keep_importing(self):
        for number in count():
            if self.is_ending:
                return
            rows = (f"Volume {row} of set {number},Author {row % 50}" for row in range(IMPORT_ROWS))
            (self.rig.commands.folder / "set.csv").write_text("\n".join(["title,author", *rows]))
            before, after = ({"totalCount": self.books + more} for more in (0, IMPORT_ROWS))
            while not await self._import("set.csv"):
                self.tally["imports broken off"] += 1
                await self.expect(self.librarian, BOOK_COUNT, before, after)
            self.books += IMPORT_ROWS
            self.tally["imports"] += 1
            await self.expect(self.librarian, BOOK_COUNT, after)

    async def _import(self, file):
        self.rig.importer = importer = self.rig.commands.start("import", file)
        try:
            output, _ = await asyncio.to_thread(importer.communicate, timeout=600)
        finally:
            importer.kill()
        assert importer.returncode in (0, 2, -9) and "Traceback" not in output, output
        return importer.returncode == 0


class Member:
    """Borrows and returns one book at a time, at either server, and asks again until answered."""

    def __init__(self, load, client, own, contested):
        self.load, self.client, self.own, self.contested = load, client, own, contested
        self.chance = load.rig.chance

    async def keep_borrowing(self):
        while not self.load.is_ending:
            book = self.chance.choice([self.own, self.contested])
            if loan := await self._borrow(book):
                assert loan not in self.load.loans
                self.load.loans.add(loan)
                await self._check([loan], own_is_free=book != self.own)
                await self._change("returnBook", "ALREADY_RETURNED", borrowingId=loan)
            await self._check([], own_is_free=True)

    async def _borrow(self, book):
        payload = await self._change("borrowBook", "ALREADY_BORROWED", bookId=book)
        if payload["borrowing"]:
            return payload["borrowing"]["id"]
        if payload["userErrors"][0]["code"] == "NO_COPIES_AVAILABLE":
            assert book == self.contested
            return None
        while not (
            found := await ask(self.client.at(self.chance.choice(self.load.rig.http)), OPEN_LOANS)
        ):
            await asyncio.sleep(PAUSE_SECONDS)
        [edge] = found["edges"]
        return edge["node"]["id"]

    async def _change(self, mutation, done_before, **input):
        query = document(mutation, "borrowing { id } userErrors { code }", ["input"])
        allowed = [[], [{"code": "NO_COPIES_AVAILABLE"}]]
        while True:
            await asyncio.sleep(PAUSE_SECONDS)
            http = self.chance.choice(self.load.rig.http)
            if payload := await ask(self.client.at(http), query, input=input):
                break
            self.load.tally["writes unanswered"] += 1
            allowed[2:] = [[{"code": done_before}]]
        assert payload["userErrors"] in allowed, payload
        if payload["borrowing"]:
            self.load.tally["writes acknowledged"] += 1
            self.load.writes_at[http] += 1
        elif payload["userErrors"] in allowed[2:]:
            self.load.tally["unanswered, yet done"] += 1
        return payload

    async def _check(self, loans, own_is_free):
        edges = [{"node": {"id": loan}} for loan in loans]
        await self.load.expect(self.client, OPEN_LOANS, {"edges": edges})
        free = {"availableCopies": int(own_is_free)}
        await self.load.expect(self.client, FREE_COPIES, free, id=self.own)
