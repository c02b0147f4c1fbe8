"""The units on one link: framing, and the faults of the wire."""

import struct
from collections.abc import Mapping

from daq_simulators.links.line import Line, Write, delay_of
from daq_simulators.modbus.unit import Unit

RTU_REQUEST_SIZE = 8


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


class Bus(Line):
    def __init__(self, units: Mapping[int, Unit], rtu: bool) -> None:
        super().__init__([unit.switches for unit in units.values()], is_serial=rtu)
        self.units, self.rtu = units, rtu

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
        faults = unit.faults
        if self.quiet_for < delay_of(faults.get("needs_pause"), 0.02):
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
        # A serial unit answers in order. On TCP a reply may overtake one that is held up.
        queue = unit_id if self.rtu else object()
        self.reply(queue, write, frame, faults.get("late"), faults.get("slow"))
