"""Text instruments on a socket, on a pseudo-terminal, or behind VXI-11."""

from daq_simulators.visa.instrument import FAULTS
from daq_simulators.visa.serving import serve

__all__ = ["FAULTS", "serve"]
