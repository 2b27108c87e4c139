"""Sleeping lightly."""

import asyncio


async def pause(seconds: float, *alarms: asyncio.Event) -> None:
    """Sleep for so long, or until one of the alarms is set."""
    waits = [asyncio.create_task(alarm.wait()) for alarm in alarms]
    try:
        await asyncio.wait(waits, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for wait in waits:
            wait.cancel()
