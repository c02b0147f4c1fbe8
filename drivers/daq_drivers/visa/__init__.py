"""Text instruments through pyvisa: sockets, serial ports, GPIB, USB and VXI-11."""

from daq_drivers.visa.driver import VisaDriver
from daq_drivers.visa.settings import VisaDevice, VisaRead

__all__ = ["VisaDevice", "VisaDriver", "VisaRead"]
