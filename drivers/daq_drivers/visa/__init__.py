"""Text instruments through pyvisa: sockets, serial ports, GPIB, USB and VXI-11."""
