"""One socket or serial port, shared by every unit on it, with one request at a time."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from time import perf_counter
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

from daq_drivers.contract import DriverError
from daq_drivers.modbus.endpoint import Endpoint, SerialPort
from daq_drivers.modbus.requests import Request
from daq_drivers.modbus.unit import EXCEPTION_FLAG, Unit, could_answer
from daq_drivers.status import Status

if TYPE_CHECKING:
    from daq_drivers.modbus.wire import Wire

GATEWAY_TIMED_OUT = 11
SILENCE_AFTER_NOISE = 0.05
"""Longer than the 16 ms for which a USB adapter may hold bytes back."""
SHORTEST_HOLD = 0.25
"""For how long a unit that seems to be off keeps the others from the link."""
SILENCES_WHEN_OFF = 2


class DamagedReply(Exception):
    """Something came back at once, but it can't be used."""


@dataclass(eq=False, slots=True)
class Member:
    """One device's use of a link."""

    unit: Unit
    timeout: float
    pause: float
    forget_after: float
    asked_at: float = 0.0
    answered_at: float = 0.0


@dataclass(slots=True)
class _Exchange:
    unit: Unit
    request: Request
    outcome: asyncio.Future[bytes | Exception | None]
    """The reply's PDU, a failure, or None after the timeout."""


class Link:
    """Lives as long as a driver refers to it: a late reply can outlast the connection."""

    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self.units: dict[int, Unit] = {}
        self.transaction = 0
        self._members: set[Member] = set()
        self._turn = asyncio.Lock()
        self._wire: Wire | None = None
        self._exchange: _Exchange | None = None
        self._frame_gap = endpoint.frame_gap if isinstance(endpoint, SerialPort) else 0.0
        self._ended_at = 0.0
        self._last_pause = 0.0

    def unit(self, unit_id: int) -> Unit:
        return self.units.setdefault(unit_id, Unit(unit_id, needs_order=self.endpoint.rtu))

    async def join(self, member: Member) -> None:
        if not self._members:
            self._turn = asyncio.Lock()  # A lock is tied to the event loop that it was used on.
        self._members.add(member)
        if self._wire is None:
            async with self._turn:
                await self._connected(member.timeout)

    async def leave(self, member: Member) -> None:
        self._members.discard(member)
        if not self._members and self._wire:
            self._hang_up()
            await asyncio.sleep(0)  # asyncio closes the socket on its next pass.

    async def ask(self, member: Member, request: Request) -> bytes:
        """The PDU that answers this very request. Raises DamagedReply or DriverError."""
        unit = member.unit
        if unit.silences:
            await self._call_silent_unit(member, request)
        async with self._turn:
            while unit.open_requests and unit.needs_marker(request, perf_counter()):
                reply = await self._transact(member, request.marker(), member.timeout, request)
                if _gateway_timed_out(reply):
                    return reply
            return await self._transact(member, request, member.timeout, request)

    async def _call_silent_unit(self, member: Member, request: Request) -> None:
        """Give a late reply time to pass, and learn whether the unit is back at little cost."""
        unit = member.unit
        if await _hears_within(unit, unit.rest_until - perf_counter()):
            return
        hold = max(SHORTEST_HOLD, 3 * unit.round_trip, 12 * self._frame_gap)
        shared = any(other.unit is not unit for other in self._members)
        if unit.silences < SILENCES_WHEN_OFF or hold >= member.timeout or not shared:
            return
        try:
            async with self._turn:
                marked = unit.needs_marker(request, perf_counter())
                await self._transact(member, request.marker() if marked else request, hold, request)
        except DriverError as error:
            # It still gets its whole timeout, but the others carry on meanwhile.
            rest = member.timeout - hold
            if error.status is not Status.TIMEOUT or not await _hears_within(unit, rest):
                raise

    async def _transact(
        self, member: Member, request: Request, patience: float, wanted: Request
    ) -> bytes:
        unit = member.unit
        if self.endpoint.rtu or member.pause or self._last_pause:
            await self._await_silence(member)
        wire = self._wire or await self._connected(member.timeout)
        loop = asyncio.get_running_loop()
        self._exchange = exchange = _Exchange(unit, request, loop.create_future())
        member.asked_at = perf_counter()
        if listed := unit.needs_order:
            unit.open_requests.append((request, member.asked_at + patience + member.forget_after))
        timer = loop.call_later(patience, self._finish, None)
        try:
            wire.send(unit.id, request)
            outcome = await exchange.outcome
        finally:
            timer.cancel()
            self._exchange = None
            self._ended_at, self._last_pause = perf_counter(), member.pause
        if isinstance(outcome, bytes):
            member.answered_at = wire.last_heard
            unit.round_trip = wire.last_heard - member.asked_at
            if not listed and _gateway_timed_out(outcome):
                # The gateway may pass the unit's late reply on as the answer to the next request.
                unit.open_requests.append((request, self._ended_at + member.forget_after))
            return outcome
        raise outcome or self._timed_out(member, wire, wanted)

    def _timed_out(self, member: Member, wire: "Wire", request: Request) -> DriverError:
        unit = member.unit
        unit.silences += 1
        if self.endpoint.rtu:
            unit.rest_until = member.asked_at + 2 * member.timeout
        stray = wire.noise + len(wire.unframed)
        out_of_step = stray and not self.endpoint.rtu
        # If nobody answers, the other end may have restarted and forgotten this connection.
        if out_of_step or all(other.unit.silences for other in self._members):
            self._hang_up()
        who, what = f"unit {unit.id} at {self.endpoint}", request.whole
        if stray:
            text = f"{who} sent {stray} bytes, but no whole reply, when asked for {what}"
            return DriverError(Status.BAD_REPLY, text)
        text = f"{who} did not answer within {member.timeout:g} s when asked for {what}"
        return DriverError(Status.TIMEOUT, text)

    async def _await_silence(self, member: Member) -> None:
        paused_until = self._ended_at + max(member.pause, self._last_pause)
        give_up = max(paused_until, perf_counter()) + member.timeout + SILENCE_AFTER_NOISE
        while True:
            until = paused_until
            if (wire := self._wire) and self.endpoint.rtu:
                gap = SILENCE_AFTER_NOISE if wire.noise or wire.unframed else 0.0
                until = max(until, wire.last_heard + max(gap, self._frame_gap))
            if (wait := until - perf_counter()) <= 0:
                return
            if until > give_up + self._frame_gap:
                raise DriverError(Status.BAD_REPLY, f"{self.endpoint} never falls silent")
            await asyncio.sleep(wait)

    async def _connected(self, timeout: float) -> "Wire":
        from daq_drivers.modbus.wire import connect, describe

        if self._wire is None:
            try:
                async with asyncio.timeout(max(timeout, 1.0)):
                    self._wire = await connect(self.endpoint, self)
            except OSError as error:
                text = f"can't open {self.endpoint}: {describe(error) or 'no answer'}"
                raise DriverError(Status.DISCONNECTED, text) from error
        return self._wire

    def _hang_up(self) -> None:
        wire, self._wire = self._wire, None
        if wire:
            with suppress(OSError):
                wire.transport.abort()

    def _finish(self, outcome: bytes | Exception | None) -> None:
        if self._exchange and not self._exchange.outcome.done():
            self._exchange.outcome.set_result(outcome)

    def on_reply(self, unit_id: int, reply: bytes, is_current: bool) -> None:
        exchange = self._exchange if is_current else None
        if exchange and not self.endpoint.rtu and exchange.unit.id in (0, 255):
            unit_id = exchange.unit.id  # These mean "whoever is there", who may give its own id.
        if unit := self.units.get(unit_id):
            unit.note_heard()
        if exchange and exchange.unit is not unit:
            if not self.endpoint.rtu:
                self._finish(DamagedReply(f"the reply came from unit {unit_id}"))
            exchange = None
        if unit is None:
            return
        if _gateway_timed_out(reply):
            # That is the gateway speaking, so it settles none of the unit's requests.
            unit.needs_order = True
            if exchange:
                self._finish(reply)
        elif not unit.needs_order:
            if exchange:
                self._finish(reply)
        else:
            credited = unit.credit(reply)
            if exchange is None:
                return
            request = exchange.request
            has_no_value = request.is_marker or reply[0] & EXCEPTION_FLAG
            if credited is request or (has_no_value and could_answer(reply, request)):
                self._finish(reply)
            elif credited is None:
                self._finish(DamagedReply("the reply does not fit the request"))

    def on_damage(self, unit_id: int | None, what: str) -> None:
        if unit_id is None:
            self._hang_up()
        if self._exchange and unit_id in (None, self._exchange.unit.id):
            self._finish(DamagedReply(what))

    def on_lost(self, wire: "Wire", cause: str) -> None:
        if wire is self._wire:
            self._wire = None
            self._finish(DriverError(Status.DISCONNECTED, f"lost {self.endpoint}: {cause}"))


def _gateway_timed_out(reply: bytes) -> bool:
    return reply[0] >= EXCEPTION_FLAG and reply[1] == GATEWAY_TIMED_OUT


async def _hears_within(unit: Unit, seconds: float) -> bool:
    if unit.silences and seconds > 0:
        if unit.heard is None:
            unit.heard = asyncio.Event()
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await unit.heard.wait()
        finally:
            unit.heard = None
    return not unit.silences


_links: WeakValueDictionary[Endpoint, Link] = WeakValueDictionary()


def shared_link(endpoint: Endpoint) -> Link:
    return _links.setdefault(endpoint, Link(endpoint))
