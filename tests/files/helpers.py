PDF = b"%PDF-1.7\n" + bytes(range(256)) * 4


async def send(client, book, content=PDF, name="emma.pdf", **fields):
    return await client.http.post(
        "/files",
        data={"bookId": book, **fields},
        files={"file": (name, content)},
        headers=client.headers,
    )


async def upload(client, *arguments, **fields):
    """The id of the new file."""
    response = await send(client, *arguments, **fields)
    assert response.status_code == 201, response.text
    return response.json()["id"]


async def url_of(client, file):
    return (await client.get("file", "url", id=file))["url"]


def refusal(response):
    return response.status_code, response.json()["errors"][0]["extensions"]["code"]
