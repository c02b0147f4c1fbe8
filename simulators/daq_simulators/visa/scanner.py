"""The scan list of a scanning multimeter, as SCPI commands change it."""

import re
from collections.abc import Iterable

_LIST = re.compile(r"\(@([\d:, ]*)\)")
_LONGEST_RANGE = 1000


def channel_list(command: str) -> list[int] | None:
    """
    >>> channel_list("ROUT:SCAN (@205,101:103)")
    [205, 101, 102, 103]
    """
    found = _LIST.search(command)
    if found is None:
        return None
    channels: list[int] = []
    for first, last in re.findall(r"(\d+)(?: *: *(\d+))?", found[1]):
        channels += range(int(first), int(last or first) + 1)[:_LONGEST_RANGE]
    return channels


class Scanner:
    def __init__(self, commands: Iterable[str] = ()) -> None:
        self.channels: list[int] = []
        """In the order of a reply's fields."""
        self._keeps_order = False
        for command in commands:
            self.obey(command)

    def obey(self, commands: str) -> None:
        for command in commands.upper().split(";"):
            command = command.strip(" :")
            listed = channel_list(command)
            if command == "*RST":
                self.channels = []
            elif re.match(r"(SENSE?:)?FUNC", command):
                self._keeps_order = True  # Keithley's way. Keysight's scans ascend.
            elif listed is not None and re.match(r"CONF|ROUTE?:SCAN *\(", command):
                self.channels = listed if self._keeps_order else sorted(set(listed))
