"""Starts a bus for each link of a rig."""

import os
from collections.abc import AsyncIterator, Sequence
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import parse_qs, urlsplit

from daq_simulators.modbus.bus import Bus
from daq_simulators.modbus.ports import LOOPBACK, SocketPort, TerminalPort
from daq_simulators.modbus.unit import Unit
from daq_simulators.stand_in import Addresses, Clock, StandIn

Place = tuple[str, str, int]
"""The scheme, the host or serial port, and the port number or baud rate."""


@asynccontextmanager
async def serve(
    devices: Sequence[StandIn], clock: Clock, *, keep_ports: bool = False
) -> AsyncIterator[Addresses]:
    links: dict[Place, list[StandIn]] = {}
    for device in devices:
        links.setdefault(_place(device.settings["url"]), []).append(device)
    addresses: Addresses = {}
    with ExitStack() as cleanup:
        for place, members in links.items():
            url = _start(place, members, clock, keep_ports, cleanup)
            addresses.update({device.name: {"url": url} for device in members})
        yield addresses


def _place(url: str) -> Place:
    parts = urlsplit(url)
    if parts.scheme == "rtu":
        baud = parse_qs(parts.query).get("baud", ["19200"])[-1]
        return "rtu", (parts.netloc + parts.path).strip("/").upper(), int(baud)
    host = LOOPBACK if parts.hostname == "localhost" else parts.hostname or ""
    return parts.scheme, host, parts.port or 502


def _start(
    place: Place, devices: Sequence[StandIn], clock: Clock, keep_ports: bool, cleanup: ExitStack
) -> str:
    scheme, host, number = place
    by_id: dict[int, list[StandIn]] = {}
    for device in devices:
        by_id.setdefault(device.settings.get("unit_id", 1), []).append(device)
    bus = Bus({unit_id: Unit(same, clock) for unit_id, same in by_id.items()}, scheme != "tcp")
    port: SocketPort | TerminalPort
    if scheme == "rtu" and hasattr(os, "openpty"):
        folder = cleanup.enter_context(TemporaryDirectory(prefix="daq-modbus-"))
        port = TerminalPort(bus, Path(folder, "tty"), str(number))
    else:
        port = SocketPort(bus, number if keep_ports and host == LOOPBACK else 0)
    serving = True

    def follow_faults() -> None:
        if bus.is_off and serving:
            bus.forget_replies()
            port.unplug()
        elif serving:
            port.plug_in()

    def stop() -> None:
        nonlocal serving
        serving = False
        bus.forget_replies()
        port.close()

    cleanup.callback(stop)
    for device in devices:
        device.faults.watch(follow_faults)
    follow_faults()
    return port.url
