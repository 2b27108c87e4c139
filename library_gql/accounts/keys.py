"""The keys that sign access tokens. They live in the database, so replicas and backups agree."""

from datetime import timedelta
from typing import Any

from cachetools import LRUCache, cached
from joserfc.jwk import ECKey
from sqlalchemy import delete, func, select

from library_gql.accounts.models import SigningKey
from library_gql.database.changes import announce
from library_gql.database.reading import Reader
from library_gql.database.rows import select_rows
from library_gql.database.statements import Statement
from library_gql.desk import Desk
from library_gql.events.models import EventType

ALGORITHM = "ES256"
_NEWEST_FIRST = (SigningKey.created_at.desc(), SigningKey.id.desc())
_ALL = Statement(select_rows(SigningKey).order_by(*_NEWEST_FIRST))
_NEWEST = select(SigningKey).order_by(*_NEWEST_FIRST).limit(1)


async def signing_key(desk: Desk) -> ECKey:
    """The first login makes the first key. If two do at once, both keys are good."""
    return _imported(await desk.session.scalar(_NEWEST) or await _add_key(desk))


async def verifying_keys(reader: Reader) -> list[ECKey]:
    return [_imported(key) for key in await reader.fetch(_ALL)]


async def public_keys(reader: Reader) -> dict[str, Any]:
    return {"keys": [key.as_dict(private=False) for key in await verifying_keys(reader)]}


async def rotate(desk: Desk, *, revoke: bool = False) -> str:
    """Sign with a new key from now on. Returns its id.

    Older keys stay while their tokens may be in use, unless `revoke` says otherwise.
    Refresh tokens depend on no key, so nobody is logged out either way.
    """
    long_ago = desk.now - timedelta(days=1, minutes=desk.settings.access_token_minutes)
    in_use_then = select(func.max(SigningKey.created_at)).where(SigningKey.created_at < long_ago)
    retired = SigningKey.created_at < in_use_then.correlate(None).scalar_subquery()
    await desk.session.execute(delete(SigningKey) if revoke else delete(SigningKey).where(retired))
    announce(desk.session, SigningKey.__tablename__)
    key = await _add_key(desk)
    await desk.record(EventType.SIGNING_KEY_ROTATED, keyId=key.id, revoked=revoke)
    return key.id


async def _add_key(desk: Desk) -> SigningKey:
    key = SigningKey()
    about: Any = {"kid": key.id, "use": "sig", "alg": ALGORITHM}
    key.jwk = ECKey.generate_key("P-256", about).as_dict(private=True)
    desk.session.add(key)
    await desk.session.flush()
    return key


@cached(LRUCache(32), key=lambda key: key.id)
def _imported(key: SigningKey) -> ECKey:
    return ECKey.import_key(key.jwk)
