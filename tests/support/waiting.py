"""Waiting on a condition, with patience enough for a busy machine."""

import asyncio
import time

PATIENCE = 90.0


def wait_until(condition, what="the condition", patience=PATIENCE):
    """Return the first truthy value of `condition()`."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


async def eventually(condition, what="the condition", patience=PATIENCE):
    """`wait_until` for a test that runs on an event loop."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        await asyncio.sleep(0.01)
    return value
