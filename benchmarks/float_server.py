"""Modbus TCP units of 100 floats that note when each poll came. Lean, so as to add little noise.

Float 0 is the poll's number and the others follow from it, so every value can be checked.
It prints its ports, and after standard input closes, the times of each unit's polls.
"""

import json
import selectors
import socket
import struct
import sys
import time

import numpy as np
from numpy.typing import NDArray

FLOATS = 100


def floats_of(unit: int, poll: int) -> NDArray[np.float32]:
    values = np.sin(np.arange(FLOATS) + poll * 0.01 + unit) * 100
    values[0] = poll
    return values.astype(np.float32)


def serve(units: int) -> list[list[float]]:
    selector = selectors.DefaultSelector()
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(units)]
    for unit, listener in enumerate(listeners):
        selector.register(listener, selectors.EVENT_READ, unit)
    selector.register(sys.stdin, selectors.EVENT_READ)
    print(json.dumps([listener.getsockname()[1] for listener in listeners]), flush=True)
    polls: list[list[float]] = [[] for _ in range(units)]
    registers = [b""] * units
    while True:
        for key, _ in selector.select():
            peer, unit = key.fileobj, key.data
            if not isinstance(peer, socket.socket):
                return polls
            if peer is listeners[unit]:
                peer = peer.accept()[0]
                peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                selector.register(peer, selectors.EVENT_READ, unit)
                continue
            try:
                head, address, start, count = struct.unpack(">4s2xBxHH", peer.recv(12))
                if start == 0:
                    polls[unit].append(time.monotonic())
                    registers[unit] = floats_of(unit, len(polls[unit]) - 1).astype(">f4").tobytes()
                data = registers[unit][2 * start : 2 * (start + count)]
                peer.send(struct.pack(">4sHBBB", head, len(data) + 3, address, 3, len(data)) + data)
            except (struct.error, OSError):
                selector.unregister(peer)
                peer.close()


if __name__ == "__main__":
    print(json.dumps(serve(int(sys.argv[1]))))
