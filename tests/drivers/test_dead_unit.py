"""One of three units on a link is silent, and all are polled as the daemon polls them."""

import asyncio
import time

from daq_service.acquisition.clock import RunClock
from daq_service.acquisition.poller import Poller
from tests.drivers.bench import MODBUS_URLS, at, modbus, wired
from tests.drivers.kinds import VISA_RESOURCES, alicat
from tests.support.waiting import eventually

TIMEOUT = 0.7


def modbus_units(link):
    units = [modbus({"x": (at(0), n)}, link, TIMEOUT, unit_id=n) for n in (1, 2, 3)]
    return *units, modbus({"x": (at(0), 0)}, url="tcp://elsewhere")


def visa_units(link):
    units = [alicat(letter, {"x": 1}, VISA_RESOURCES[link], TIMEOUT) for letter in "ABC"]
    return *units, alicat("A", {"x": 1}, "ASRL9::INSTR")


async def outage(dead, *others):
    """The least share of polls that a live unit kept, and the seconds until the dead one was back.

    The share is of the polls of the last, on a link of its own, which noise slows alike.
    """
    good = [0] * 4

    def count(block):
        good[int(block.source)] += not block.status.any()

    devices = [dead, *others]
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
    links = {f"modbus {link}": modbus_units(link) for link in MODBUS_URLS}
    links |= {f"visa {link}": visa_units(link) for link in ("serial", "socket")}
    outages = await asyncio.gather(*(outage(*units) for units in links.values()))
    found = dict(zip(links, outages, strict=True))
    assert all(share >= 0.9 and seconds <= 10 for share, seconds in found.values()), found
