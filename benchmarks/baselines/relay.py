"""pymodbus to aiomqtt on absolute deadlines. It checks nothing and stores nothing."""

import asyncio
import json
import socket
import sys
import time

import aiomqtt
from pymodbus.client import AsyncModbusTcpClient


async def relay(broker: aiomqtt.Client, unit: int, port: int, interval: float) -> None:
    client = AsyncModbusTcpClient("127.0.0.1", port=port)
    await client.connect()
    names = [f"u{unit}_{number}" for number in range(100)]
    deadline = time.monotonic()
    while True:
        registers = []
        for start in (0, 100):
            registers += (await client.read_holding_registers(start, count=100)).registers
        values = client.convert_from_registers(registers, client.DATATYPE.FLOAT32)
        payload = {"time": time.time(), "values": dict(zip(names, values, strict=True))}
        await broker.publish(f"daq/bench/devices/u{unit}", json.dumps(payload))
        deadline += interval * (1 + max((time.monotonic() - deadline) // interval, 0))
        await asyncio.sleep(deadline - time.monotonic())


async def main(broker_port: int, interval: float, ports: list[int]) -> None:
    no_delay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    async with aiomqtt.Client("127.0.0.1", broker_port, socket_options=no_delay) as broker:
        broker.pending_calls_threshold = len(ports)
        await asyncio.gather(*(relay(broker, *each, interval) for each in enumerate(ports)))


if __name__ == "__main__":
    asyncio.run(main(int(sys.argv[1]), float(sys.argv[2]), [int(port) for port in sys.argv[3:]]))
