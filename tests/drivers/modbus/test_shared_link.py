"""Several units on one gateway or serial port."""

import asyncio
import time

import pytest

from daq_service.acquisition.clock import RunClock
from daq_service.acquisition.poller import Poller
from tests.drivers.bench import MODBUS_URLS, at, modbus, wired
from tests.drivers.modbus.scripted import scripted, zeros
from tests.support.waiting import eventually

every_transport = pytest.mark.parametrize("transport", MODBUS_URLS)


def units(count, transport, **settings):
    return [
        modbus({"x": (at(0), n)}, transport, unit_id=n, **settings) for n in range(1, count + 1)
    ]


async def poll_all(devices):
    return [found["x"] for found in await asyncio.gather(*(one.values() for one in devices))]


@every_transport
async def test_15_units_share_one_connection(transport):
    devices = units(15, transport)
    async with wired(*devices) as first:
        first.fail("one_connection")
        for _ in range(3):
            assert await poll_all(devices) == list(range(1, 16))


@every_transport
async def test_a_pause_separates_the_requests_of_different_units(transport):
    devices = units(3, transport, pause=0.03)
    async with wired(*devices):
        for device in devices:
            device.fail("needs_pause", delay=0.02)
        assert await poll_all(devices) == [1, 2, 3]


async def test_without_a_pause_a_fragile_unit_misses_a_request():
    async with wired(modbus({"a": (at(0), 1), "b": (at(9), 2)}, timeout=0.2)) as device:
        device.fail("needs_pause", delay=30)
        assert await device.values() == {"a": "timeout", "b": "timeout"}


@every_transport
async def test_one_request_at_a_time_and_the_wait_is_not_part_of_the_timeout(transport):
    asked = []

    def note_time(times):
        asked.append(time.perf_counter())
        return times * 0 + 1

    slow = modbus({"x": (at(0), note_time)}, transport, unit_id=1)
    quick = modbus({"x": (at(0), note_time)}, transport, unit_id=2, timeout=0.4)
    async with wired(slow, quick):
        await poll_all([slow, quick])
        asked.clear()
        slow.fail("slow", delay=0.6)
        assert await poll_all([slow, quick]) == [1, 1]
    assert asked[1] - asked[0] >= 0.6


@every_transport
@pytest.mark.parametrize("fault", ["disconnect", "gateway_timeout"])
async def test_only_the_unit_that_is_off_goes_bad(transport, fault):
    off, on = modbus({"x": (at(0), 1)}, transport, 0.05), units(2, transport)[1]
    async with wired(off, on):
        off.fail(fault)
        for _ in range(4):
            assert await poll_all([off, on]) == ["timeout", 2]
        off.faults.clear()
        assert (await off.recovered()).values.tolist() == [[1]]


async def test_a_dead_unit_does_not_make_the_others_reconnect():
    def answer(function, address, count):
        return zeros(function, address, count) if script.headers[-1][-1] == 1 else None

    async with scripted(answer, {"x": at(0)}) as (alive, script):
        settings = alive.driver.device.model_copy(update={"unit_id": 2})
        dead = modbus({"x": None})
        dead.driver = type(alive.driver)(settings, alive.driver.reads, 0.02)
        for _ in range(8):
            assert await poll_all([alive, dead]) == [0, "timeout"]
        assert len(script.writers) == 1


@every_transport
async def test_a_slow_unit_is_heard_when_it_comes_back(transport):
    """It answers after the link has gone back to the others, but within its own timeout."""
    slow, other = modbus({"x": (at(0), 1)}, transport, 0.05), units(2, transport)[1]
    async with wired(slow, other):
        slow.fail("silent")
        for _ in range(2):
            await poll_all([other, slow])
        slow.faults.clear()
        slow.fail("late", delay=0.3)
        slow.driver = type(slow.driver)(slow.driver.device, slow.driver.reads, 20.0)
        assert await slow.values() == {"x": 1}


async def outage(transport):
    """The least share of polls that a live unit kept, and the seconds until the dead one was back.

    The share is of the polls of a unit on a link of its own, which a busy machine slows alike.
    """
    dead, *alive = units(3, transport, timeout=0.7)
    control = modbus({"x": (at(0), 0)}, url="tcp://elsewhere")
    good = [0] * 4

    def count(block):
        good[int(block.source)] += not block.status.any()

    devices = [dead, *alive, control]
    async with wired(*devices):
        dead.fail("silent")
        pollers = [
            Poller(str(n), device.driver, 0.05, RunClock(), count, lambda *_: None)
            for n, device in enumerate(devices)
        ]
        tasks = [asyncio.create_task(poller.run()) for poller in pollers]
        try:
            await eventually(lambda: pollers[0].health.failures >= 5, "the longest back-off")
            good[:] = [0] * 4
            await eventually(lambda: pollers[0].health.failures >= 6, "one whole cycle")
            assert good[0] == 0
            share = min(good[1:3]) / good[3]
            dead.faults.clear()
            answering = time.perf_counter()
            await eventually(lambda: good[0], "the unit's return")
            return share, time.perf_counter() - answering
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)


async def test_the_others_keep_their_pace_and_the_dead_unit_returns():
    found = dict(zip(MODBUS_URLS, await asyncio.gather(*map(outage, MODBUS_URLS)), strict=True))
    assert all(share >= 0.9 and seconds <= 10 for share, seconds in found.values()), found
