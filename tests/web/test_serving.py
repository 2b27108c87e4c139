"""The real `serve`: several workers, and how they stop."""

import asyncio
import json
import signal
import socket
from urllib.parse import urlsplit

import httpx
import psutil
import pytest

from tests.support.waiting import is_gone, wait_for

TOKEN = "a sample token"


def is_listening(server):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", urlsplit(server.url).port)) == 0


def workers_of(server):
    children = psutil.Process(server.process.pid).children()
    return [child for child in children if "--multiprocessing-fork" in child.cmdline()]


@pytest.mark.parametrize(("workers", "sign"), [(1, signal.SIGTERM), (2, signal.SIGINT)])
async def test_requests_in_flight_finish_and_the_stop_is_quiet(
    commands, librarian, jam, workers, sign
):
    book_id = await librarian.add_book()
    server = commands.serve("--workers", workers)
    async with httpx.AsyncClient(base_url=server.url, trust_env=False, timeout=60) as http:
        async with jam("events"):
            loan = asyncio.create_task(librarian.at(http).borrow(book_id))
            await jam.until_waiting()
            for process in (server.process, *workers_of(server)):  # as Ctrl-C reaches them all
                process.send_signal(sign)
            wait_for(lambda: not is_listening(server), seconds=120)
        assert await loan
    assert server.process.wait(60) == 0
    address, *log = server.output.splitlines()
    assert address == f"GraphiQL: {server.url}/graphql"
    assert {json.loads(line)["level"] for line in log} == {"info"}


def test_ctrl_c_stops_the_embedded_database(commands):
    server = commands.serve(database_url=None)
    [pid_file] = commands.folder.rglob("postmaster.pid")
    postgres = psutil.Process(int(pid_file.read_text().split()[0]))
    server.process.send_signal(signal.SIGINT)
    assert server.process.wait(60) == 0
    wait_for(lambda: is_gone(postgres), seconds=120)
    assert not pid_file.exists()
    assert "Traceback" not in server.output


def test_a_port_in_use_is_named(commands):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = commands.run("serve", "--port", port)
    assert done.returncode == 2
    assert done.stderr.startswith(f"Can't listen on 127.0.0.1:{port}")


def test_metrics_add_up_over_workers_and_no_worker_outlives_the_server(commands, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(commands.folder))  # a killed server can't tidy up
    server = commands.serve("--workers", 2, metrics_token=TOKEN)
    headers = {"authorization": f"Bearer {TOKEN}", "connection": "close"}
    with httpx.Client(base_url=server.url, trust_env=False, headers=headers, timeout=60) as http:
        wait_for(lambda: "library_workers 2.0" in http.get("/metrics").text, seconds=120)
        for resting in (workers := workers_of(server)):
            resting.suspend()  # so that the other one answers
            for _ in range(3):
                http.post("/graphql", json={"query": "{ __typename }"})
            resting.resume()
        assert 'library_operations_total{outcome="ok"} 6.0' in http.get("/metrics").text

        workers[0].kill()
        wait_for(lambda: not workers[0].is_running(), seconds=120)
        figures = http.get("/metrics").text
        assert 'library_operations_total{outcome="ok"} 6.0' in figures
        assert "library_workers 1.0" in figures
        wait_for(lambda: "library_workers 2.0" in http.get("/metrics").text, seconds=120)

    workers = workers_of(server)
    server.process.kill()
    wait_for(lambda: all(map(is_gone, workers)), seconds=120)
    assert not is_listening(server)
