"""No value goes to the wrong channel or passes for fresh, whatever goes wrong.

A reply holds 1000 times its channel's number, plus the number of the poll during which the
instrument took the request. So a good value has exactly one right answer.
"""

import asyncio
import random
from collections import Counter

import numpy as np

from daq_drivers import DriverError
from tests.drivers.bench import wired
from tests.drivers.kinds import POLLED, instrument

POLLS = 80
TIMEOUT = 0.05
FAULTS = {
    "modbus": ["short_reply", "truncated", "bad_crc", "noise", "busy", "gateway_timeout"],
    "visa": [],
}


class Witness:
    def __init__(self, kind, unit):
        self.poll = 0
        self.codes = [1000 * (3 * unit + n) for n in range(3)]
        signals = {f"c{code}": self.signal(code) for code in self.codes}
        self.device = instrument(kind, signals, TIMEOUT, unit)
        self.chance = random.Random(f"{kind} {unit}")
        self.seen = Counter()

    def signal(self, code):
        return lambda times: np.full(len(times), float(code + self.poll))

    def switch_faults(self):
        self.device.faults.clear()
        if self.chance.random() < 0.3:
            kinds = ["late"] * 6 + ["slow", "silent", "disconnect", *FAULTS[self.device.protocol]]
            self.device.fail(self.chance.choice(kinds), delay=TIMEOUT * self.chance.uniform(0.8, 4))

    async def run(self):
        for _ in range(POLLS):
            self.poll += 1
            # Some faults strike between two requests of one poll.
            switch = asyncio.get_running_loop().call_later(
                self.chance.choice([0, 0, 0.001]), self.switch_faults
            )
            self.check(await self.device.poll())
            switch.cancel()
        self.device.faults.clear()
        self.check(await self.device.recovered())

    def check(self, reading):
        if isinstance(reading, DriverError):
            self.seen[reading.status.reason] += 1
            return
        good = reading.status[0] == 0
        assert reading.values[0, good].tolist() == (np.array(self.codes) + self.poll)[good].tolist()
        self.seen["good"] += good.sum()


async def shake(kind):
    witnesses = [Witness(kind, unit) for unit in ((1, 2) if "modbus" in kind else (1,))]
    async with wired(*(witness.device for witness in witnesses)), asyncio.TaskGroup() as group:
        for witness in witnesses:
            group.create_task(witness.run(), name=kind)
    return sum((witness.seen for witness in witnesses), Counter())


async def test_every_good_value_answers_its_own_request():
    async with asyncio.TaskGroup() as group:
        runs = {kind: group.create_task(shake(kind)) for kind in POLLED}
    for kind, run in runs.items():
        assert run.result()["good"] >= 10 and run.result()["timeout"] >= 3, (kind, run.result())
