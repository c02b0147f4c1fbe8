"""The quality of one value, with its reason, in one byte."""

from enum import IntEnum
from typing import Literal

FIRST_UNCERTAIN = 128


class Status(IntEnum):
    """0 is good, 1 to 127 are bad, and 128 on are uncertain. Stores hold these: never renumber."""

    GOOD = 0
    TIMEOUT = 1
    DISCONNECTED = 2
    STALE = 3
    OVERLOAD = 4
    OPEN_SENSOR = 5
    OUT_OF_RANGE = 6
    BAD_REPLY = 7
    REFUSED = 8  # the device rejected the request, as for an address that it lacks
    NO_SENSOR = 9  # a raw value that the rig file lists as `invalid`
    DEVICE_FAULT = 10  # the device's own status says so, or it sent NaN or infinity
    OVERFLOW = 11  # a hardware buffer overran, so samples are missing here
    BAD_INPUT = 12  # a channel that this one is computed from is bad
    MISSING = 13  # an empty or unreadable cell of a log
    UNDEFINED = 14  # an expression with no value, as after a division by zero
    DEVICE_WARNING = 128
    OVER_RANGE = 129  # past the calibrated range, yet still a reading
    EXTRAPOLATED = 130
    UNCERTAIN_INPUT = 131

    @property
    def quality(self) -> Literal["good", "uncertain", "bad"]:
        if self is Status.GOOD:
            return "good"
        return "uncertain" if self >= FIRST_UNCERTAIN else "bad"

    @property
    def reason(self) -> str:
        return self.name.lower()
