"""Expired sessions, codes and counts are cleared away by those who add new ones."""

from datetime import datetime

from sqlalchemy import delete, inspect, select
from sqlalchemy.ext.asyncio import AsyncSession
from sqlalchemy.orm import InstrumentedAttribute

_AT_A_TIME = 20


async def sweep(
    session: AsyncSession, expires_at: InstrumentedAttribute[datetime], now: datetime
) -> None:
    """Delete a few expired rows, waiting for nobody."""
    model = inspect(expires_at.class_, raiseerr=True)
    [key] = model.primary_key
    expired = select(key).where(expires_at < now).order_by(expires_at).limit(_AT_A_TIME)
    await session.execute(
        delete(model.local_table).where(key.in_(expired.with_for_update(skip_locked=True)))
    )
