"""File locks. Each lasts until every process that has the file open has closed it."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path

Lock = FileIO


def acquire(path: Path, mode: int) -> Lock:
    lock = FileIO(path, "a+")
    try:
        fcntl.flock(lock, mode)
    except BaseException:
        lock.close()
        raise
    return lock


def is_held(path: Path) -> bool:
    try:
        acquire(path, fcntl.LOCK_EX | fcntl.LOCK_NB).close()
    except BlockingIOError:
        return True
    return False


@contextmanager
def on_folder(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH)
        yield
    finally:
        os.close(descriptor)
