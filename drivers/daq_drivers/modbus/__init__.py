"""Modbus TCP, and Modbus RTU on a serial port or through a serial server."""

from daq_drivers.modbus.driver import ModbusDriver

__all__ = ["ModbusDriver"]
