from tests.clients.conftest import launch  # noqa: F401
from tests.files.helpers import url_of
from tests.support.sockets import listening

PAGE = "<html><script>document.title = 'ran'</script>"
NAME = '源氏物語 "I".html'
UPLOAD = """async ([book, headers, content, name]) => {
  const body = new FormData();
  body.append("bookId", book);
  body.append("file", new File([content], name));
  return (await fetch("/files", { method: "POST", headers, body })).json();
}"""


async def test_a_form_uploads_and_an_anchor_saves(api, librarian, book, launch):  # noqa: F811
    async with listening(api) as server, await launch() as browser:
        page = await browser.new_page()
        await page.goto(f"{server}/healthz")
        file = await page.evaluate(UPLOAD, [book, librarian.headers, PAGE, NAME])
        assert (file["filename"], file["format"]) == (NAME, "html")

        url = (await url_of(librarian, file["id"])).replace("http://library.test", server)
        await page.set_content(f'<title>shelf</title><a href="{url}">Read</a>')
        async with page.expect_download() as coming:
            await page.click("a")
        download = await coming.value

        assert download.suggested_filename == "源氏物語 _I_.html"
        assert (await download.path()).read_text() == PAGE
        assert await page.title() == "shelf"
