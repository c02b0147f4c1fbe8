"""Async instrument drivers. The names in `__all__` are what a third-party driver builds on."""

from daq_drivers.contract import Driver, DriverError, Reading
from daq_drivers.settings import Frequency, Seconds, Settings
from daq_drivers.status import Status

__all__ = ["Driver", "DriverError", "Frequency", "Reading", "Seconds", "Settings", "Status"]
