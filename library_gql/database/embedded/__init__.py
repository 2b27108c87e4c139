"""A private PostgreSQL in the data folder, shared by the commands that run at the same time.

Commands agree through file locks, which the kernel lets go of however a process ends.
"""

import fcntl
import os
import re
import stat
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import structlog

from library_gql.database.embedded import cluster, locks
from library_gql.database.embedded.server import Server
from library_gql.errors import StartupError

WATCH_SECONDS = 0.5
RETRY_SECONDS = 3

# Short enough for a socket's address, and spelled the same in every driver's URL.
_PLAIN_PATH = re.compile(r"[A-Za-z0-9_./-]{1,85}")

log = structlog.get_logger()


@contextmanager
def running(data_dir: Path) -> Iterator[str]:
    """Start the folder's PostgreSQL or join it, and yield its URL. The last to leave stops it."""
    with _explained(data_dir):
        home = _private_home(data_dir.expanduser().resolve())
    with _socket_folder(home / "cluster") as sockets:
        server = Server(home, sockets)
        with _joined(server), _watched(server):
            yield f"postgresql://{cluster.USER}@/{cluster.DATABASE}?host={sockets}"


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StartupError(f"Can't keep the database in {folder}: {error}") from error


def _private_home(data_dir: Path) -> Path:
    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    found = data_dir.stat()
    # A mounted volume may be someone else's, and a sticky folder is everyone's.
    if found.st_uid == os.geteuid() and not found.st_mode & stat.S_ISVTX:
        data_dir.chmod(0o700)
    home = data_dir / "postgres"
    home.mkdir(mode=0o700, exist_ok=True)
    if (owner := home.stat().st_uid) != os.geteuid():
        raise StartupError(f"{home} belongs to the user with id {owner}. Run this as that user.")
    home.chmod(0o700)
    return home


@contextmanager
def _socket_folder(folder: Path) -> Iterator[Path]:
    """A name for the folder that clients can use. The socket itself never leaves it."""
    if _PLAIN_PATH.fullmatch(str(folder)):
        yield folder
        return
    with _explained(Path("/tmp")):
        private = tempfile.TemporaryDirectory(prefix="library-gql-", dir="/tmp")
    with private:
        link = Path(private.name, "cluster")
        link.symlink_to(folder)
        # systemd's cleaner of old temporary files passes over a locked folder.
        with locks.on_folder(link.parent):
            yield link


@contextmanager
def _joined(server: Server) -> Iterator[None]:
    commands = server.home / "commands.lock"
    try:
        with _explained(server.home):
            presence = locks.acquire(commands, fcntl.LOCK_SH)
        with presence:
            with _explained(server.home), _turn(server):
                cluster.prepare(server.cluster)
                server.ensure_running()
            yield
    finally:
        # The folder may be gone by now; PostgreSQL then stops by itself.
        with suppress(OSError), _turn(server):
            if not locks.is_held(commands):
                server.stop()


def _turn(server: Server) -> locks.Lock:
    return locks.acquire(server.home / "turn.lock", fcntl.LOCK_EX)


@contextmanager
def _watched(server: Server) -> Iterator[None]:
    leaving = threading.Event()
    watcher = threading.Thread(target=_watch, args=(server, leaving), daemon=True)
    watcher.start()
    try:
        yield
    finally:
        leaving.set()
        watcher.join()


def _watch(server: Server, leaving: threading.Event) -> None:
    while not leaving.wait(WATCH_SECONDS):
        try:
            if not server.is_listening():
                with _turn(server):
                    server.ensure_running()
            server.trim_log()
        except (StartupError, OSError) as error:
            log.error("database_down", reason=str(error))
            leaving.wait(RETRY_SECONDS)
