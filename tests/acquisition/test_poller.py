"""The schedule, on an event loop whose time jumps ahead. Expected times are worked by hand."""

import asyncio
import selectors
from contextlib import suppress

import numpy as np
import pytest

from daq_drivers import Driver, DriverError, Reading, Settings, Status
from daq_service.acquisition.clock import RunClock
from daq_service.acquisition.poller import Poller

START = 1_800_000_000.0


class JumpingSelector(selectors.DefaultSelector):
    now = 0.0

    def select(self, timeout=None):
        self.now += timeout or 1e-6
        return super().select(0)


class Bench:
    """Polls a driver whose every read is `await behave(bench)`."""

    def __init__(self, behave, interval, seconds):
        self.selector = JumpingSelector()
        self.wall_step = 0.0
        self.blocks, self.states, self.reads = [], [], []
        self.opens = 0
        self.is_open = False
        bench = self

        class Scripted(Driver):
            async def open(self):
                bench.opens += 1
                bench.is_open = True

            async def read(self):
                began = bench.now
                bench.reads.append(began)
                values = np.array([await behave(bench) or [1.0]])
                return Reading(values, np.zeros(values.shape, np.uint8), began)

            async def close(self):
                bench.is_open = False

        loop = asyncio.SelectorEventLoop(self.selector)
        loop.time = lambda: self.now
        clock = RunClock(loop.time, lambda: START + self.now + self.wall_step)
        driver = Scripted(Settings(), {"x": Settings()}, timeout=0.5)
        self.poller = Poller("d", driver, interval, clock, self.blocks.append, self._on_health)
        with suppress(TimeoutError):
            loop.run_until_complete(asyncio.wait_for(self.poller.run(), seconds))
        loop.close()
        self.times = np.array([block.times[0] for block in self.blocks]) - START
        self.status = [Status(block.status[0, 0]) for block in self.blocks]

    @property
    def now(self):
        return self.selector.now

    def _on_health(self, _name, health):
        self.states.append(health.state)


def taking(seconds):
    return lambda _bench: asyncio.sleep(seconds)


def test_a_100_ms_read_keeps_a_250_ms_period():
    bench = Bench(taking(0.1), interval=0.25, seconds=99.9)
    assert bench.times == pytest.approx(np.arange(400) * 0.25, abs=1e-3)
    assert bench.poller.health.missed == 0
    assert not bench.is_open


def test_an_overrun_skips_and_counts_with_no_burst():
    bench = Bench(lambda b: asyncio.sleep(0.35 if len(b.reads) == 3 else 0), 0.1, seconds=0.95)
    assert bench.times == pytest.approx([0, 0.1, 0.2, 0.6, 0.7, 0.8, 0.9], abs=1e-3)
    assert bench.poller.health.missed == 3


def test_a_stalled_loop_is_not_caught_up_on():
    async def stall_later(bench):
        def stall():
            bench.selector.now += 0.38

        if len(bench.reads) == 2:
            asyncio.get_running_loop().call_later(0.05, stall)

    bench = Bench(stall_later, 0.1, seconds=0.85)
    assert bench.times == pytest.approx([0, 0.1, 0.53, 0.6, 0.7, 0.8], abs=1e-3)
    assert bench.poller.health.missed == 3


@pytest.mark.parametrize("step", [3600.0, -3600.0, 2.0])
def test_a_step_of_the_wall_clock_changes_only_labels(step):
    async def step_the_clock(bench):
        bench.wall_step = step if bench.now > 2 else 0.0
        await asyncio.sleep(0.1)

    bench = Bench(step_the_clock, 0.25, seconds=4.9)
    assert bench.times == pytest.approx(np.arange(20) * 0.25, abs=1e-3)
    assert set(bench.status) == {Status.GOOD}
    assert bench.blocks[0].wall_offset == 0
    assert bench.blocks[-1].wall_offset == pytest.approx(step, abs=1e-3)


def test_a_silent_device_is_bad_at_every_poll_backed_off_and_soon_back():
    async def silent_for_a_minute(bench):
        if 1 < bench.now < 61:
            await asyncio.sleep(0.5)
            raise DriverError(Status.TIMEOUT, "no answer")

    bench = Bench(silent_for_a_minute, 0.1, seconds=75)
    down = (bench.times > 2) & (bench.times < 61)
    assert {bench.status[index] for index in np.flatnonzero(down)} == {Status.TIMEOUT}
    assert all(np.isnan(bench.blocks[index].values).all() for index in np.flatnonzero(down))
    assert down.sum() > 450
    assert sum(20 < began < 60 for began in bench.reads) <= 8
    assert set(np.array(bench.status)[bench.times > 67]) == {Status.GOOD}
    assert bench.states == ["online", "offline", "online"]


async def hang(_bench):
    await asyncio.sleep(1000)


async def crash(_bench):
    raise KeyError("a bug")


async def miscount(_bench):
    return [1.0, 2.0]


@pytest.mark.parametrize(
    ("fault", "status"),
    [(hang, Status.TIMEOUT), (crash, Status.DISCONNECTED), (miscount, Status.BAD_REPLY)],
)
def test_a_faulty_driver_gives_one_bad_poll_and_is_reopened(fault, status):
    bench = Bench(lambda b: fault(b) if len(b.reads) == 2 else asyncio.sleep(0), 1.0, seconds=6.5)
    assert bench.status[:3] == [Status.GOOD, status, Status.GOOD]
    assert bench.opens == 2


def test_infinity_that_a_driver_calls_good_is_bad():
    bench = Bench(lambda _: asyncio.sleep(0, [np.inf]), 1.0, seconds=0.5)
    assert bench.status == [Status.DEVICE_FAULT]
    assert np.isnan(bench.blocks[0].values).all()
