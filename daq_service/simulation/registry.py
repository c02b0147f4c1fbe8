"""Lets a daemon find out that what it polls is a stand-in, so that its results are marked.

For each place that it listens at, the simulator holds a name which the system frees when the
process ends. On Linux that is an abstract socket, which everything that shares the loopback
interface can see: other users, and other containers of one network. Elsewhere it is a file lock.
"""

import hashlib
import re
import socket
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from daq_simulators.stand_in import Addresses

if TYPE_CHECKING:
    from daq_service.rig.model import Wiring

_ADDRESS_KEYS = ("url", "resource", "grpc")
_LOOPBACK_PORT = re.compile(
    r"(?:^|[/:])(?:127\.0\.0\.1|localhost)(?:(?:::?|,)(\d+)|/?(?:\?|$))", re.I
)
_TERMINAL = re.compile(r"(?:rtu://|ASRL)(/[^?:]+)", re.I)
_MODBUS_PORT = 502
HAS_ABSTRACT_SOCKETS = sys.platform == "linux"


def is_stand_in(wiring: "Wiring") -> bool:
    addresses = (getattr(wiring.settings, key, None) for key in _ADDRESS_KEYS)
    return any(map(_is_held, _names(addresses)))


def announce(addresses: Addresses, until: ExitStack) -> None:
    for name in set(_names(text for keys in addresses.values() for text in keys.values())):
        if HAS_ABSTRACT_SOCKETS:
            holder = until.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
            holder.bind("\0" + name)
        else:
            from filelock import FileLock

            until.enter_context(FileLock(_lock_file(name), timeout=5))


def _names(addresses: Iterable[object]) -> Iterator[str]:
    for address in addresses:
        if port := _LOOPBACK_PORT.search(str(address)):
            yield f"daq-stand-in-{int(port[1] or _MODBUS_PORT)}"
        elif terminal := _TERMINAL.match(str(address)):
            yield f"daq-stand-in-{hashlib.sha256(terminal[1].encode()).hexdigest()[:32]}"


def _lock_file(name: str) -> Path:
    return Path(tempfile.gettempdir(), f"{name}.lock")


def _is_held(name: str) -> bool:
    if HAS_ABSTRACT_SOCKETS:
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as caller:
            caller.connect("\0" + name)
            return True
        return False
    from filelock import FileLock

    try:
        if _lock_file(name).exists():
            with FileLock(_lock_file(name), timeout=0):
                pass
    except OSError:  # A timeout is one too.
        return True
    return False
