"""The real command starts, or says why it can't."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest

from library_gql.database.connections import Database
from library_gql.database.migrations import migrate
from library_gql.errors import StartupError
from tests.support.commands import Commands, free_port


@pytest.fixture
def embedded(tmp_path):
    with Commands(tmp_path, public_catalog=True) as commands:
        yield commands


def import_book(commands, title):
    (commands.folder / f"{title}.csv").write_text(f"Title,Author\n{title},Jane Austen\n")
    imported = commands.run("import", "--json", f"{title}.csv")
    assert imported.returncode == 0, imported.stderr
    return json.loads(imported.stdout)["created"]


def book_count(server):
    request = {"query": "{ books { totalCount } }"}
    answer = httpx.post(f"{server.url}/graphql", json=request, trust_env=False, timeout=60)
    return answer.json()["data"]["books"]["totalCount"]


def pid_file(commands):
    return commands.folder / "data/postgres/cluster/postmaster.pid"


def complaint(done):
    assert done.returncode == 2 and "Traceback" not in done.stderr, done.stderr
    return done.stderr


def test_commands_start_at_once_on_a_new_data_folder(embedded):
    with ThreadPoolExecutor() as threads:
        imports = [threads.submit(import_book, embedded, title) for title in ("Emma", "Sanditon")]
        migration = threads.submit(embedded.run, "migrate")
        server = embedded.serve()
    assert [done.result() for done in imports] == [1, 1]
    assert migration.result().returncode == 0
    assert book_count(server) == 2
    server.stop()
    assert not pid_file(embedded).exists()


def test_serve_starts_again_after_it_and_its_database_were_killed(embedded):
    server = embedded.serve()
    import_book(embedded, "Emma")
    postmaster = psutil.Process(int(pid_file(embedded).read_text().split()[0]))
    server.process.kill()
    server.process.wait()
    postmaster.kill()
    assert book_count(embedded.serve(port=httpx.URL(server.url).port)) == 1


def test_a_killed_server_leaves_no_worker_on_its_port(commands):
    server = commands.serve("--workers", 2)
    workers = psutil.Process(server.process.pid).children()
    server.process.kill()
    try:
        _, left = psutil.wait_procs(workers, timeout=60)
        assert not [worker for worker in left if worker.status() != psutil.STATUS_ZOMBIE]
    finally:
        for worker in filter(psutil.Process.is_running, workers):
            worker.kill()


def test_every_bad_setting_is_named_before_anything_is_made(embedded):
    (embedded.folder / ".env").write_text("LIBRARY_CLOSED_DAYS=someday\n")
    bad = {"loan_days": "0", "timezone": "Mars/Olympus", "database_url": "mysql://a:secret@b/c"}
    said = complaint(embedded.run("serve", "--port", free_port(), **bad))
    for name in (*bad, "closed_days"):
        assert f"LIBRARY_{name.upper()}: " in said
    assert "secret" not in said
    assert not (embedded.folder / "data").exists()


@pytest.mark.parametrize("address", ["127.0.0.1:{port}/library", "127.0.0.1:port/library"])
def test_a_database_out_of_reach_stops_the_start(embedded, address):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = "postgres://library:secret@" + address.format(port=closed.getsockname()[1])
        said = complaint(embedded.run("serve", "--port", free_port(), database_url=url))
    assert "Can't connect to the database" in said and "secret" not in said


def test_a_missing_database_is_named(commands, database_url):
    url = database_url.replace("/test_", "/absent_")
    assert '"absent_' in complaint(commands.run("migrate", database_url=url))


def test_a_port_in_use_is_named(embedded):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"127.0.0.1:{port}" in complaint(embedded.run("serve", "--port", port))


async def test_newer_data_is_refused_and_left_alone(api, commands):
    await api.sql("UPDATE alembic_version SET version_num = '9999'")
    assert "newer library-gql" in complaint(commands.run("serve", "--port", free_port()))
    assert [tuple(row) for row in await api.sql("TABLE alembic_version")] == [("9999",)]


async def test_a_pooler_in_transaction_mode_is_refused(database_url, monkeypatch):
    async with Database(database_url) as database:
        shared = await database.connect()

        async def connect_as_a_pooler_does():
            return shared

        monkeypatch.setattr(database, "connect", connect_as_a_pooler_does)
        with pytest.raises(StartupError, match="session mode"):
            await migrate(database)
