"""One connection, shared by the devices on a resource, that keeps replies in step with queries.

A socket or a bus forgets a late reply when it is reopened. A serial line doesn't, so there we count
the replies that are owed. A reply is believed only if it is the one reply owed. If more were, it is
dropped, and nothing is asked until the rest have come or the line has been quiet for `late_limit`.
One that is given up may come even so. So the next reply is dropped too, and must be followed by
silence: an instrument answers in order, and its true reply would come after the old one.
"""

import contextlib
import os
import re
import threading
import time
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, field

from daq_drivers.contract import DriverError
from daq_drivers.resource_thread import ResourceThread
from daq_drivers.status import Status
from daq_drivers.visa.replies import shown
from daq_drivers.visa.settings import VisaDevice
from daq_drivers.visa.wire import LONGEST_REPLY, Wire, one_line, open_wire

SETTLE = 0.05
"""Seconds of quiet after connecting and after the setup, in which a greeting is dropped."""
LOOK_UP_EVERY = 0.05
"""How soon a wait notices that its device has been closed."""
TURN_OF_A_DEAD_UNIT = 0.25
"""How long a unit that has missed two replies in a row may keep the others on its line waiting."""
PADDING = b" \t\r\n=>"
"""A line of only these is a blank or a prompt, and no reply."""
UNKNOWN_DEBT = 1 << 30
"""What is owed while we listen for any further line."""
UNASKED = "the instrument sends lines that were not asked for"


class OutOfStep(Exception):
    """A reply can't be tied to its query. Ask everything again once the link is `ready`."""


@dataclass(eq=False)
class Caller:
    """One device on a link."""

    device: VisaDevice
    timeout: float
    exchanges: int
    """The most commands that it sends in one go."""
    closed: threading.Event = field(default_factory=threading.Event)

    @property
    def late_limit(self) -> float:
        return self.device.late_limit or max(2.0, 2 * self.timeout)


@dataclass
class Debt:
    """The replies that one instrument still owes."""

    owed: int = 0
    missed_in_a_row: int = 0
    quiet_needed: float | None = None
    """Set while nothing may be asked."""
    last_heard: float = 0.0
    written_off: bool = False
    """Replies were given up, and no exchange since has shown that they are gone."""


def resource_key(resource: str) -> str:
    """The same text for each way of writing one resource."""
    if port := re.fullmatch(r"ASRL(/.+?)(?:::INSTR)?", resource, re.IGNORECASE):
        return "ASRL" + os.path.realpath(port[1])
    return re.sub(r"^(TCPIP|GPIB|USB)0::", r"\1::", resource.upper()).removesuffix("::INSTR")


class Link:
    """Its public methods block, and run on `thread`."""

    def __init__(self, resource: str) -> None:
        self.thread = ResourceThread(f"visa {resource}")
        self.callers: weakref.WeakSet[Caller] = weakref.WeakSet()
        self.open_for: set[Caller] = set()
        self.set_up: set[Caller] = set()
        self._wire: Wire | None = None
        self._unread = b""
        self._debts: dict[str | None, Debt] = {}
        self._counts_replies = False
        self._free_at = 0.0

    def ready(self, caller: Caller) -> bool:
        """Connect and send the setup if need be. False while a late reply may still come."""
        if caller in self.set_up:
            return True
        with self._guarded(caller):
            if self._wire is None:
                self._wire = open_wire(caller.device, caller.timeout)
                bridged = caller.device.late_limit or caller.device.unit_id
                self._counts_replies = self._wire.is_serial or bool(
                    bridged and self._wire.is_stream
                )
                self._settle(caller)
            debt = self._debt(caller)
            self._drain(caller)
            if debt.owed and debt.quiet_needed:
                if time.perf_counter() - debt.last_heard < debt.quiet_needed:
                    return False
                debt.written_off |= debt.owed != UNKNOWN_DEBT
                debt.owed = 0
            debt.quiet_needed = None
            self._send_setup(caller)
            self.set_up.add(caller)
            return True

    def ask(self, caller: Caller, query: str) -> tuple[str, float]:
        """The reply, and the time half-way between asking and hearing it."""
        if caller not in self.set_up:  # another device's fault has reopened the link since `ready`
            raise OutOfStep
        with self._guarded(caller):
            if self._drain(caller):
                self._lose_step(caller, caller.timeout)
                raise OutOfStep
            return self._exchange(caller, query)

    def expect_silence(self, caller: Caller) -> None:
        """After a line that was not the reply expected: the true reply may be on its way."""
        if caller.device.unit_id or not (self._wire and self._wire.is_stream):
            return
        with self._guarded(caller):
            if line := self._next_line(caller, time.perf_counter() + caller.timeout):
                self._lose_step(caller, caller.timeout)
                raise DriverError(Status.BAD_REPLY, f"{UNASKED}, such as {shown(line)}")

    def disconnect(self) -> None:
        wire, self._wire, self._unread = self._wire, None, b""
        self.set_up.clear()
        if not self._counts_replies:
            self._debts.clear()
        if wire:
            wire.close()

    def _send_setup(self, caller: Caller) -> None:
        device = caller.device
        for command in map(device.addressed, device.setup):
            if device.setup_replies or "?" in command:
                self._settle(caller)
                self._exchange(caller, command)
            else:
                self._send(caller, command)
        if device.setup:
            self._settle(caller)

    def _exchange(self, caller: Caller, query: str) -> tuple[str, float]:
        debt, unit_id = self._debt(caller), caller.device.unit_id
        self._unread = b""
        asked_at = self._send(caller, query)
        debt.owed += 1
        heard = ""
        wait = caller.timeout
        if unit_id and debt.missed_in_a_row >= 2 and self.open_for - {caller}:
            wait = min(wait, TURN_OF_A_DEAD_UNIT)  # A slower reply is still noticed, by its id.
        while line := self._next_line(caller, asked_at + wait):
            if line.strip() == query.strip():  # an echo, as from a two-wire RS-485 adapter
                continue
            if self._credit(caller, line) is not debt:
                heard = line
                continue
            answered_at = time.perf_counter()
            self._free_at = answered_at + (caller.device.pause or 0)
            more_came = unit_id is None and bool(self._unread.strip(PADDING))
            if debt.owed or debt.written_off or more_came:
                debt.written_off &= bool(debt.owed or more_came)
                self._lose_step(caller, caller.late_limit if debt.owed else caller.timeout)
                raise OutOfStep
            return line, (asked_at + answered_at) / 2
        debt.missed_in_a_row += 1
        message = f"no reply to {query} within {wait:g} s"
        if self._unread.strip():
            message += f"; {shown(_text(self._unread))} came with no `read_termination` after it"
        elif heard:
            message += f"; {shown(heard)} came, which does not start with {unit_id}"
        self.set_up.discard(caller)
        if not self._counts_replies:
            self.disconnect()
        raise DriverError(Status.TIMEOUT, message)

    def _send(self, caller: Caller, command: str) -> float:
        assert self._wire
        if caller.closed.wait(max(self._free_at - time.perf_counter(), 0)):
            raise DriverError(Status.DISCONNECTED, "closed")
        sent_at = time.perf_counter()
        self._wire.send((command + caller.device.write_termination).encode("ascii"))
        self._free_at = time.perf_counter() + (caller.device.pause or 0)
        return sent_at

    def _next_line(self, caller: Caller, deadline: float) -> str | None:
        """The next line with something on it, or None at the deadline."""
        assert self._wire
        terminator = caller.device.read_termination.encode("ascii")
        overdue = False
        while True:
            while terminator in self._unread:
                line, _, self._unread = self._unread.partition(terminator)
                if line.strip(PADDING):
                    return _text(line).strip("\r\n")
            if len(self._unread) > LONGEST_REPLY:
                raise DriverError(Status.BAD_REPLY, f"a reply is over {LONGEST_REPLY} bytes long")
            if overdue:
                return None
            wait = max(deadline - time.perf_counter(), 0)
            overdue = wait == 0 or caller.closed.is_set()  # still look once: we may have slept
            if self._wire.is_stream:
                self._unread += self._wire.receive(min(wait, LOOK_UP_EVERY))
            elif not overdue:
                self._unread += self._wire.receive(wait)

    def _drain(self, caller: Caller, quiet: float = 0.0) -> bool:
        """Drop lines until none comes for `quiet` seconds. True if one of ours wasn't owed."""
        if not (self._wire and self._wire.is_stream):
            return False
        debt, unasked = self._debt(caller), False
        give_up_at = time.perf_counter() + caller.timeout + quiet
        while line := self._next_line(caller, time.perf_counter() + quiet):
            none_owed = debt.owed == 0
            unasked |= self._credit(caller, line) is debt and none_owed
            if time.perf_counter() > give_up_at:
                raise DriverError(Status.BAD_REPLY, f"{UNASKED}, such as {shown(line)}")
        begun = bool(self._unread.strip(PADDING))
        return unasked or (begun and debt.owed == 0 and caller.device.unit_id is None)

    def _settle(self, caller: Caller) -> None:
        self._drain(caller, SETTLE)
        self._unread = b""

    def _debt(self, caller: Caller) -> Debt:
        return self._debts.setdefault(caller.device.unit_id, Debt())

    def _credit(self, caller: Caller, line: str) -> Debt | None:
        """Take a line off the debt of the instrument that sent it."""
        sender = re.split(r"[ ,;\t]", line.lstrip(), maxsplit=1)[0]
        if debt := self._debts.get(sender if caller.device.unit_id else None):
            debt.owed, debt.missed_in_a_row = max(debt.owed - 1, 0), 0
            debt.last_heard = time.perf_counter()
        return debt

    def _lose_step(self, caller: Caller, quiet: float) -> None:
        if not self._counts_replies:
            self.disconnect()
            return
        debt = self._debt(caller)
        # With nothing owed the stray line was one too many, and so may the next be.
        debt.owed = debt.owed or UNKNOWN_DEBT
        debt.quiet_needed, debt.last_heard = quiet, time.perf_counter()
        # It may have been switched off and on meanwhile, so it gets its setup again.
        for other in list(self.set_up):
            if other.device.unit_id == caller.device.unit_id:
                self.set_up.discard(other)

    @contextlib.contextmanager
    def _guarded(self, caller: Caller) -> Iterator[None]:
        try:
            yield
        except OutOfStep:
            raise
        except DriverError as error:
            if error.status is Status.BAD_REPLY:
                self._unread = b""
                self._lose_step(caller, caller.timeout)
            raise
        except Exception as error:  # backends raise OSError, ValueError and even bare Exception
            self.disconnect()
            message = f"{caller.device.resource}: {one_line(error)}"
            raise DriverError(Status.DISCONNECTED, message) from error


def _text(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("latin-1")  # for an older instrument's degree sign


_links: weakref.WeakValueDictionary[str, Link] = weakref.WeakValueDictionary()


def link_for(caller: Caller) -> Link:
    resource = caller.device.resource
    link = _links.setdefault(resource_key(resource), Link(resource))
    link.callers.add(caller)
    return link
