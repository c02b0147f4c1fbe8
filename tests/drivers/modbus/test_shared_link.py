"""Several units on one gateway or serial port."""

import asyncio
import time

import pytest

from tests.drivers.bench import MODBUS_URLS, at, modbus, wired
from tests.drivers.modbus.scripted import scripted, zeros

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
