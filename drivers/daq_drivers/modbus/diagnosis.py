"""Words for what is wrong with a Modbus device or its settings, and what to try."""

import os
from collections.abc import Mapping

from daq_drivers.modbus.endpoint import Endpoint, SerialPort, Socket
from daq_drivers.modbus.requests import Span
from daq_drivers.modbus.settings import ModbusDevice, ModbusRead
from daq_drivers.status import Status

EXCEPTIONS = {
    1: "illegal function",
    2: "illegal data address",
    3: "illegal data value",
    4: "device failure",
    5: "still working",
    6: "device busy",
    8: "memory parity error",
}


def refusal(span: Span, code: int) -> str:
    text = f"the device refused {span}: exception {code}, {EXCEPTIONS.get(code, 'not standard')}"
    if code == 1:
        return f"{text}; try another table"
    if code not in (2, 3):
        return text
    for first, table in ((30001, "input"), (40001, "holding")):
        if first - 1 <= span.start < first + 9999:
            return (
                f"{text}; if the manual's {first} stands for the first {table} register, "
                f'write that as register = 1, table = "{table}"'
            )
    return f"{text}; check the table, the type, and whether the manual counts from 0 or 1"


def gateway_failure(device: ModbusDevice, code: int) -> str:
    what = "has no path to" if code == 10 else "got no answer from"
    return f"the gateway at {device.endpoint} {what} unit {device.unit_id} (exception {code})"


def advice(device: ModbusDevice, status: Status) -> list[str]:
    end = device.endpoint
    if status is Status.DISCONNECTED:
        if isinstance(end, SerialPort):
            return [
                f"Check that the adapter is plugged in and is {end.path}; "
                "`python -m serial.tools.list_ports` lists the ports.",
                "Stop any other program that has the port open, such as `daq run`.",
                "On Linux, the user must be in the port's group, usually dialout.",
            ]
        return [
            f"Check the power and the cable, and that {end.host} is the device's address.",
            f"Check that Modbus is switched on in the device, on port {end.port}.",
            "Many devices take one connection only: stop other clients, such as `daq run`.",
        ]
    steps = [f"Check that the device is on and that its unit id is {device.unit_id}."]
    if isinstance(end, SerialPort):
        line = [
            f"Check that the device is set to Modbus RTU at {end.format}; many come with parity=E.",
            "Try swapping the A and B wires, and check the ground and the termination.",
        ]
    else:
        other = "tcp" if end.rtu else "rtu+tcp"
        line = [
            f"If the other end frames its messages the other way, write {other}://{end}.",
            "Behind a gateway or serial server, check its baud rate, parity and wiring.",
        ]
    if status is Status.BAD_REPLY:
        return [*line, "Check that no two units have one id, and that there is no other master."]
    return [*steps, *line, 'For a slow device, raise timeout, or add pause = "50 ms".']


def conflicts(
    devices: Mapping[str, tuple[ModbusDevice, Mapping[str, ModbusRead]]],
) -> list[tuple[str, str]]:
    found = []
    first_user: dict[str, tuple[str, Endpoint]] = {}
    for name, (device, reads) in devices.items():
        end = device.endpoint
        place = str(end) if isinstance(end, Socket) else os.path.realpath(end.path)
        other, other_end = first_user.setdefault(place, (name, end))
        if other_end != end:
            text = f'shares {end} with "{other}", so both need the same url'
            found.append((f"devices.{name}.url", text))
        for channel, read in reads.items():
            width = max(read.width, read.status.width if read.status else 1)
            if width > device.max_registers:
                text = f'needs {width} registers in one read, but max_registers of "{name}" is'
                found.append((f"channels.{channel}.read", f"{text} {device.max_registers}"))
    return found
