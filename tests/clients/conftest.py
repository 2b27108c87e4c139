"""The demo library, as the real command serves it and as each test's own app holds it."""

import shutil

import httpx
import pytest
from playwright.async_api import async_playwright, expect

from tests.clients.demo import Demo, passwords_in
from tests.support.commands import Commands

expect.set_options(timeout=30_000)


@pytest.fixture(scope="session")
async def demo(tmp_path_factory):
    """One `serve --demo` for all the browser's tests, so each gives back what it borrows."""
    with Commands(tmp_path_factory.mktemp("demo")) as commands:
        server = commands.serve("--demo", max_loans=3)  # the sample member has two
        async with httpx.AsyncClient(base_url=server.url, trust_env=False, timeout=60) as http:
            yield Demo(server.url, http, passwords_in(server.output))


@pytest.fixture(scope="session")
async def launch():
    """Starts Chromium. It reaches 127.0.0.1, and other hosts only as the given rules map them."""
    if not (program := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    async with async_playwright() as playwright:

        def launch(*rules):
            hosts = ", ".join([*rules, "MAP * ~NOTFOUND", "EXCLUDE 127.0.0.1"])
            flags = ["--no-proxy-server", f"--host-resolver-rules={hosts}"]
            return playwright.chromium.launch(executable_path=program, args=flags)

        yield launch
