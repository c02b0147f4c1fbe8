"""Measures any program that relays the float server to a broker, from the outside alone."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import orjson

from benchmarks.figures import require
from benchmarks.float_server import FLOATS, floats_of
from benchmarks.processes import PYTHON, Usage, watch
from daq_service.store.reader import StoreReader
from tests.support.brokers import Mosquitto, Subscriber
from tests.support.daemons import Running


@dataclass
class Stand:
    folder: Path
    broker: Mosquitto
    ports: list[int]
    interval: float


Contender = Callable[[Stand], AbstractContextManager[Running]]


@dataclass
class Outcome:
    delivered: float
    """Per cent of the polls due that reached the subscriber."""
    cpu: float
    """Milliseconds a poll."""
    lateness: float
    latency: float
    """Milliseconds at the 99th percentile: deadline to request, and request to subscriber."""
    memory: float


class _Listener(Subscriber):
    """Only stamps each message, so that parsing does not delay the next."""

    def _keep(self, message) -> None:
        self.messages.append((time.monotonic(), message.topic, message.payload))


def race(
    contender: Contender,
    folder: Path,
    *,
    units: int,
    interval: float,
    seconds: float,
    tolerance: float = 0.0,
) -> Outcome:
    folder.mkdir()
    with (
        Mosquitto(folder) as broker,
        Running("benchmarks.float_server", units, command=PYTHON) as server,
        _Listener(broker.port, "daq/bench/devices/+") as listener,
    ):
        (ports,) = server.wait_until(server.json_lines)
        with contender(Stand(folder, broker, ports, interval)) as program:
            program.wait_until(lambda: listener.messages, "a first message")
            usage = watch(program, seconds)
            time.sleep(1)
        server.process.stdin.close()
        server.wait()
        polls = [np.array(times) for times in json.loads(server.stdout[1])]
    heard = [np.full(len(times), np.nan) for times in polls]
    for moment, topic, payload in listener.messages:
        unit, message = int(topic.rpartition("/u")[2]), orjson.loads(payload)
        values = np.array(list(message.get("values", message).values()), float)
        error = np.abs(values - floats_of(unit, int(values[0]))).max()
        require(error <= tolerance, f"a wrong value on {topic}")
        heard[unit][int(values[0])] = moment
    return _judge(polls, heard, interval, usage)


def _judge(
    polls: list[np.ndarray], heard: list[np.ndarray], interval: float, usage: Usage
) -> Outcome:
    lateness, latency, due = [], [], 0
    for asked, received in zip(polls, heard, strict=True):
        within = (asked >= usage.start) & (asked < usage.end)
        asked, received = asked[within], received[within]
        # The deadlines are the latest even grid that no poll came before.
        phase = np.angle(np.exp(2j * np.pi * asked / interval).mean()) / (2 * np.pi) * interval
        offsets = (asked - phase + interval / 4) % interval
        lateness.append(offsets - offsets.min())
        latency.append((received - asked)[~np.isnan(received)])
        due += round((asked[-1] - asked[0] - offsets[-1] + offsets[0]) / interval) + 1
    count = sum(map(len, latency))
    late, slow = (1000 * np.percentile(np.concatenate(each), 99) for each in (lateness, latency))
    return Outcome(100 * count / due, 1000 * usage.cpu / count, late, slow, usage.memory)


def rig_text(stand: Stand) -> str:
    lines = [
        '[rig]\nname = "bench"\n[dashboard]\nlisten = "127.0.0.1:0"',
        f'[mqtt]\nurl = "{stand.broker.url}"\npublish_interval = "{stand.interval} s"',
    ]
    for unit, port in enumerate(stand.ports):
        lines.append(
            f'[devices.u{unit}]\ndriver = "modbus"\nurl = "tcp://127.0.0.1:{port}"\n'
            f'interval = "{stand.interval} s"'
        )
        lines += [
            f'[channels.u{unit}_{number}]\ndevice = "u{unit}"\nunit = "kPa"\n'
            f'read = {{ address = {2 * number}, type = "float32" }}'
            for number in range(FLOATS)
        ]
    return "\n".join(lines)


@contextmanager
def daemon(stand: Stand) -> Iterator[Running]:
    rig = stand.folder / "rig.toml"
    rig.write_text(rig_text(stand))
    with Running("run", rig) as program:
        yield program
        require(program.stop() == 0, f"the daemon failed:\n{program.log}")
    _check_store(stand.folder / "data")


def _check_store(folder: Path) -> None:
    next_poll: dict[int, int] = {}
    with StoreReader(folder) as store:
        for stretch in store.stretches(store.run().id):
            unit = int(stretch.source[1:])
            for row in stretch.values:
                poll = next_poll.get(unit, 0)
                require((row == floats_of(unit, poll)).all(), f"poll {poll} is not in the store")
                next_poll[unit] = poll + 1
    require(next_poll, "nothing was stored")


def relay(stand: Stand) -> Running:
    arguments = (stand.broker.port, stand.interval, *stand.ports)
    return Running("benchmarks.baselines.relay", *arguments, command=PYTHON)
