"""One open connection: frames out and in. The only module that imports pymodbus.

It uses pymodbus's requests, framers and serial transport, but not its client, which has one
timeout for all units, hangs up on them all when one is silent, and decodes register by register.
"""

import asyncio
import errno
import os
import socket
from collections.abc import Container
from concurrent.futures import Future, ThreadPoolExecutor
from time import perf_counter
from typing import Protocol, cast

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message
from pymodbus.transport.serialtransport import SerialTransport

from daq_drivers.modbus.endpoint import Endpoint, SerialPort
from daq_drivers.modbus.requests import Request
from daq_drivers.modbus.unit import EXCEPTION_FLAG

_REQUESTS: dict[int, type[ModbusPDU]] = {
    1: bit_message.ReadCoilsRequest,
    2: bit_message.ReadDiscreteInputsRequest,
    3: register_message.ReadHoldingRegistersRequest,
    4: register_message.ReadInputRegistersRequest,
}
_CODEC = DecodePDU(is_server=False)
_TCP, _RTU = FramerSocket(_CODEC), FramerRTU(_CODEC)
_MBAP_PREFIX = 6
_LONGEST_PDU = 253


class Listener(Protocol):
    transaction: int
    """The last id used. It runs on across connections, as a gateway's late replies may."""

    @property
    def units(self) -> Container[int]: ...
    def on_reply(self, unit_id: int, reply: bytes, is_current: bool) -> None: ...
    def on_damage(self, unit_id: int | None, what: str) -> None: ...
    def on_lost(self, wire: "Wire", cause: str) -> None: ...


class Wire(asyncio.Protocol):
    transport: asyncio.Transport

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self.unframed = b""
        """Received, and not yet a whole frame."""
        self.noise = 0
        """Bytes since the last request that belonged to no frame."""
        self.last_heard = 0.0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def connection_lost(self, exc: Exception | None) -> None:
        self._listener.on_lost(self, describe(exc) if exc else "the other end closed it")

    def send(self, unit_id: int, request: Request) -> None:
        if not request.pdu:
            message = _REQUESTS[request.function](address=request.whole.start, count=request.count)
            request.pdu = bytes([request.function]) + _CODEC.encode(message)
        self.noise = 0
        self.transport.write(self._frame(unit_id, request.pdu))

    def _frame(self, unit_id: int, pdu: bytes) -> bytes:
        raise NotImplementedError


class TcpWire(Wire):
    def _frame(self, unit_id: int, pdu: bytes) -> bytes:
        self._listener.transaction = _TCP.next_transaction_id(self._listener.transaction)
        return _TCP.encode(pdu, unit_id, self._listener.transaction)

    def data_received(self, data: bytes) -> None:
        self.last_heard = perf_counter()
        self.unframed = data = self.unframed + data
        frames = []
        while len(data) >= _MBAP_PREFIX:
            if data[2:5] != b"\0\0\0" or not 3 <= data[5] <= _LONGEST_PDU + 1:
                # The frames before it go too: one may be a cut frame filled up by the next.
                self.unframed = b""
                self._listener.on_damage(None, "the reply is not a Modbus TCP frame")
                return
            size = _MBAP_PREFIX + data[5]
            if len(data) < size:
                break
            frames.append(_TCP.decode(data[:size]))
            data = data[size:]
        if 0 < len(data) < _MBAP_PREFIX:
            # Too little to tell whether a frame starts here, and so whether the last was whole.
            return
        self.unframed = data
        for _, unit_id, transaction, reply in frames:
            self._listener.on_reply(unit_id, reply, transaction == self._listener.transaction)


class RtuWire(Wire):
    _echo = b""

    def _frame(self, unit_id: int, pdu: bytes) -> bytes:
        self.unframed = b""
        self._echo = _RTU.encode(pdu, unit_id, 0)
        return self._echo

    def data_received(self, data: bytes) -> None:
        self.last_heard = perf_counter()
        data = self.unframed + data
        if self._echo:
            # A two-wire RS-485 adapter may hear its own request.
            if len(data) < len(self._echo) and self._echo.startswith(data):
                self.unframed = data
                return
            data, self._echo = data.removeprefix(self._echo), b""
        while len(data) >= 3:
            if data[0] not in self._listener.units or data[1] & ~EXCEPTION_FLAG not in _REQUESTS:
                data = data[1:]
                self.noise += 1
                continue
            size = 5 if data[1] & EXCEPTION_FLAG else 5 + data[2]
            if len(data) < size:
                break
            frame, data = data[:size], data[size:]
            if _RTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:])):
                self._listener.on_reply(frame[0], frame[1:-2], True)
            else:
                self.noise += size
                self._listener.on_damage(frame[0], "the reply has a bad CRC")
        self.unframed = data


def describe(error: BaseException) -> str:
    number = getattr(error, "errno", None)
    if number == errno.EAGAIN:
        return "another program has it open"
    # asyncio words every failure to connect alike; a resolver's numbers are not the system's.
    if number and not isinstance(error, socket.gaierror) and os.name != "nt":
        return os.strerror(number).lower()
    return str(getattr(error, "strerror", None) or error)


async def connect(endpoint: Endpoint, listener: Listener) -> Wire:
    """Raises OSError."""
    wire = RtuWire(listener) if endpoint.rtu else TcpWire(listener)
    if isinstance(endpoint, SerialPort):
        await _open_serial(endpoint, wire)
    else:
        loop = asyncio.get_running_loop()
        transport, _ = await loop.create_connection(lambda: wire, endpoint.host, endpoint.port)
        if transport.is_closing():
            raise OSError("the other end closed it at once")
    return wire


async def _open_serial(port: SerialPort, wire: Wire) -> None:
    def close_abandoned(opened: Future[SerialTransport]) -> None:
        if not opened.cancelled() and not opened.exception():
            opened.result().sync_serial.close()

    # A USB adapter can take a second to open.
    thread = ThreadPoolExecutor(1, "modbus-open")
    line = (port.path, port.baud, 8, port.parity, port.stop_bits, 0)
    opening = thread.submit(SerialTransport, asyncio.get_running_loop(), wire, *line)
    thread.shutdown(wait=False)
    try:
        transport = await asyncio.wrap_future(opening)
    except asyncio.CancelledError:
        opening.add_done_callback(close_abandoned)
        raise
    except OSError:
        raise
    except Exception as error:  # termios.error or ValueError
        raise OSError(f"it does not accept {port.format}: {error}") from error
    transport.setup()
    wire.connection_made(transport)
