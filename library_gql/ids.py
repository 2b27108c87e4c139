"""Ids. Every record has a UUID, and that is also its id in the API."""

import re
import secrets
import time
from uuid import UUID

from library_gql.errors import Invalid

_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)
_last_tick = 0


def new_id() -> UUID:
    """A version 7 UUID. They rise with time, which keeps indexes compact and breaks ties by age."""
    global _last_tick
    _last_tick = max(_last_tick + 1, time.time_ns() * 4096 // 1_000_000)
    millisecond, fraction = divmod(_last_tick, 4096)
    return UUID(int=millisecond << 80 | 7 << 76 | fraction << 64 | 2 << 62 | secrets.randbits(62))


def parse_id(text: str | UUID) -> UUID:
    if isinstance(text, UUID):
        return text
    if not _UUID.fullmatch(text):
        raise Invalid(f"{text[:50]!r} is not an id.")
    return UUID(text)
