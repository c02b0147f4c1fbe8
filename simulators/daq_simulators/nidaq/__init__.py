"""NI hardware behind a gRPC server that speaks the NI gRPC Device Server's protocol."""

from daq_simulators.nidaq.hardware import FAULTS
from daq_simulators.nidaq.serving import serve

__all__ = ["FAULTS", "serve"]
