"""NI hardware through nidaqmx, with the local driver or an NI gRPC Device Server."""

from daq_drivers.nidaq.driver import NidaqDriver

__all__ = ["NidaqDriver"]
