"""The schedule through the real libraries, some of which time their waits by the wall clock."""

import asyncio
import time

import numpy as np

from daq_service.acquisition.clock import RunClock
from daq_service.acquisition.poller import Poller
from tests.drivers.bench import wired
from tests.drivers.kinds import KINDS, POLLED, instrument
from tests.support.waiting import eventually

POLLS = 12


async def test_slow_reads_and_steps_of_the_wall_clock_leave_the_period_alone(monkeypatch):
    true_time, step = time.time, [0.0]
    monkeypatch.setattr(time, "time", lambda: true_time() + step[0])
    blocks = {kind: [] for kind in KINDS}

    def step_while_answering(times):
        step[0] = 3600.0 - step[0]
        return np.ones(len(times))

    async def poll(kind):
        async with wired(instrument(kind, {"x": step_while_answering})) as device:
            device.fail("slow", delay=0.1)
            clock, found = RunClock(wall=time.time), blocks[kind]
            poller = Poller(kind, device.driver, 0.25, clock, found.append, lambda *_: None)
            task = asyncio.create_task(poller.run())
            await eventually(lambda: len(found) >= POLLS, kind)
            task.cancel()
            await asyncio.wait([task])

    await asyncio.gather(*map(poll, KINDS))
    for kind, found in blocks.items():
        steps = np.diff(np.concatenate([block.times for block in found]))
        assert not any(block.status.any() for block in found), kind
        assert steps.min() > 0 and steps.max() < 1000, kind
        # Sleeping for the interval after each read would give 0.35 s.
        assert kind not in POLLED or 0.2 < np.median(steps) < 0.3, kind
    assert len({round(block.wall_offset) for found in blocks.values() for block in found}) > 1
