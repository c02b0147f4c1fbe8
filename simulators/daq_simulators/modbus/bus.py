"""The units on one link: framing, and the faults of the wire and of timing."""

import asyncio
import struct
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial

from daq_simulators.faults import Fault
from daq_simulators.modbus.unit import Unit

Write = Callable[[bytes], object]
RTU_REQUEST_SIZE = 8
PIECE_DELAY = 0.005


def _crc_of_byte(value: int) -> int:
    for _ in range(8):
        value = (value >> 1) ^ (0xA001 if value & 1 else 0)
    return value


_CRC = [_crc_of_byte(byte) for byte in range(256)]


def with_crc(frame: bytes) -> bytes:
    """Append CRC-16/MODBUS, whose catalogued check value is 0x4B37, low byte first.

    >>> with_crc(b"123456789")[-2:].hex()
    '374b'
    """
    crc = 0xFFFF
    for byte in frame:
        crc = (crc >> 8) ^ _CRC[(crc ^ byte) & 0xFF]
    return frame + crc.to_bytes(2, "little")


def _delay(fault: Fault | None, default: float) -> float:
    return 0.0 if fault is None else default if fault.delay is None else fault.delay


class Bus:
    def __init__(self, units: Mapping[int, Unit], rtu: bool) -> None:
        self.units, self.rtu = units, rtu
        self._loop = asyncio.get_running_loop()
        self._waiting: dict[int, deque[tuple[float, Callable[[], None]]]] = {}
        self._timers: dict[int | None, asyncio.TimerHandle] = {}
        self._second_piece: Callable[[], object] | None = None
        self._last_reply = float("-inf")

    @property
    def is_off(self) -> bool:
        return all("disconnect" in unit.faults for unit in self.units.values())

    def has(self, kind: str) -> bool:
        return any(kind in unit.faults for unit in self.units.values())

    def forget_replies(self) -> None:
        for timer in self._timers.values():
            timer.cancel()
        self._timers.clear()
        self._waiting.clear()
        self._second_piece = None

    def receive(self, data: bytes, write: Write) -> bytes:
        """Answer each whole request, and return the rest."""
        while len(data) >= RTU_REQUEST_SIZE:
            if self.rtu:
                size = RTU_REQUEST_SIZE
                if with_crc(data[: size - 2]) != data[:size]:
                    data = data[1:]
                    continue
                self._answer(data[:size], data[0], data[1 : size - 2], write)
            else:
                protocol, length = struct.unpack_from(">HH", data, 2)
                if protocol or not 2 <= length <= 254:
                    return b""
                if len(data) < (size := 6 + length):
                    break
                self._answer(data[:size], data[6], data[7:size], write)
            data = data[size:]
        return data

    def _answer(self, request: bytes, unit_id: int, pdu: bytes, write: Write) -> None:
        unit = self.units.get(unit_id)
        if unit is None or "silent" in unit.faults or "disconnect" in unit.faults:
            return
        faults, now = unit.faults, self._loop.time()
        if now - self._last_reply < _delay(faults.get("needs_pause"), 0.02):
            return
        body = bytes([unit_id]) + unit.answer(pdu)
        frame = with_crc(body) if self.rtu else request[:4] + len(body).to_bytes(2) + body
        if "bad_crc" in faults:
            at = len(frame) - 3 if self.rtu else 2
            frame = frame[:at] + bytes([frame[at] ^ 0x10]) + frame[at + 1 :]
        if "truncated" in faults:
            frame = frame[:-2]
        if "noise" in faults and self.rtu:
            frame = b"\x00\xff" + frame
        if "echo" in faults and self.rtu:
            write(request)
        send = partial(self._send, write, frame, "slow" in faults)
        delay = _delay(faults.get("late"), 3.0) + _delay(faults.get("slow"), 0.05)
        # A serial unit answers in order. On TCP a reply may overtake one that is held up.
        if self.rtu and self._waiting.get(unit_id):
            self._waiting[unit_id].append((now + delay, send))
        elif delay:
            queue = unit_id if self.rtu else -id(send)
            self._waiting[queue] = deque([(now + delay, send)])
            self._timers[queue] = self._loop.call_later(delay, self._send_next, queue)
        else:
            send()

    def _send_next(self, queue: int) -> None:
        waiting = self._waiting[queue]
        waiting.popleft()[1]()
        if waiting:
            self._timers[queue] = self._loop.call_at(waiting[0][0], self._send_next, queue)
        else:
            del self._waiting[queue], self._timers[queue]

    def _send(self, write: Write, frame: bytes, in_pieces: bool) -> None:
        self._finish_frame()
        if in_pieces:
            frame, rest = frame[: len(frame) // 2], frame[len(frame) // 2 :]
            self._second_piece = partial(write, rest)
            self._timers[None] = self._loop.call_later(PIECE_DELAY, self._finish_frame)
        self._last_reply = self._loop.time()
        write(frame)

    def _finish_frame(self) -> None:
        if self._second_piece:
            self._timers.pop(None).cancel()
            self._second_piece()
            self._second_piece = None
