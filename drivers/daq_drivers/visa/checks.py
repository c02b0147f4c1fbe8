"""What is wrong with a rig file's VISA devices, and what to try when one doesn't answer."""

from collections.abc import Iterator, Mapping

from daq_drivers.contract import DriverError
from daq_drivers.status import Status
from daq_drivers.visa.link import resource_key
from daq_drivers.visa.settings import SERIAL_KEYS, UNIT_ID_PLACEHOLDER, VisaDevice, VisaRead

SHARED_KEYS = ("backend", "read_termination", *SERIAL_KEYS)


def find_conflicts(
    devices: Mapping[str, tuple[VisaDevice, Mapping[str, VisaRead]]],
) -> list[tuple[str, str]]:
    found: list[tuple[str, str]] = []
    sharing: dict[str, dict[str, VisaDevice]] = {}
    for name, (device, reads) in devices.items():
        found += _within_device(name, device, reads)
        earlier = sharing.setdefault(resource_key(device.resource), {})
        found += _with_neighbours(name, device, earlier)
        earlier[name] = device
    return found


def _within_device(
    name: str, device: VisaDevice, reads: Mapping[str, VisaRead]
) -> Iterator[tuple[str, str]]:
    commands = [*device.setup, *(read.query for read in reads.values())]
    if device.unit_id is None and any(UNIT_ID_PLACEHOLDER in command for command in commands):
        yield f"devices.{name}.unit_id", f"is needed, as a command has {UNIT_ID_PLACEHOLDER}"
    stated: dict[str, tuple[str, int]] = {}
    for channel, read in reads.items():
        if read.fields:
            other, count = stated.setdefault(read.query, (channel, read.fields))
            if count != read.fields:
                yield f"channels.{channel}.read.fields", f"is {count} for {other}'s same query"
    for channel, read in reads.items():
        if read.query in stated and read.field >= (count := stated[read.query][1]):
            yield (
                f"channels.{channel}.read.field",
                f"counts from 0, so the last of {count} fields is {count - 1}",
            )


def _with_neighbours(
    name: str, device: VisaDevice, earlier: Mapping[str, VisaDevice]
) -> Iterator[tuple[str, str]]:
    for other_name, other in list(earlier.items())[:1]:
        shares = f"{other_name}, which shares {device.resource}"
        for key in SHARED_KEYS:
            if getattr(device, key) != getattr(other, key):
                yield f"devices.{name}.{key}", f"must be {getattr(other, key)!r}, as for {shares}"
        if (device.unit_id is None) != (other.unit_id is None):
            yield f"devices.{name}.unit_id", f"must be set on both or neither of this and {shares}"
    for other_name, other in earlier.items():
        if device.unit_id is not None and device.unit_id == other.unit_id:
            yield f"devices.{name}.unit_id", f"is also {other_name}'s; give each instrument its own"
        elif (
            device.unit_id is None and device.setup and other.setup and device.setup != other.setup
        ):
            yield (
                f"devices.{name}.setup",
                f"would undo that of {other_name} on the same resource; make them one device, "
                "or give each instrument its `unit_id`",
            )


def advice_for(device: VisaDevice, error: DriverError) -> list[str]:
    resource = device.resource.upper()
    serial, raw_socket = resource.startswith("ASRL"), resource.endswith("SOCKET")
    if error.status is Status.BAD_REPLY:
        return [
            "Switch the instrument from streaming to polled output.",
            "If it acknowledges setup commands, set `setup_replies = true`.",
            "Check `read_termination`: a reply must be one line.",
        ]
    if error.status is Status.TIMEOUT:
        advice = [
            f"Check the terminators: commands end with {device.write_termination!r}, and replies "
            f"must end with {device.read_termination!r}.",
            "Check the query's spelling: most instruments don't answer one that they don't know.",
            "Raise `timeout` if a scan or a long integration takes more time.",
        ]
        if device.unit_id:
            advice.insert(0, f"Check that the instrument's id is {device.unit_id}.")
        if serial:
            framing = f"{device.baud} {device.data_bits}{device.parity}{device.stop_bits}"
            advice.insert(0, f"Check that the instrument is on, and set to {framing}.")
            advice.append("Try a null-modem cable, and check `flow_control`.")
        return advice
    if serial:
        return [
            "Check the port's name, and that its adapter is plugged in.",
            "Close any other program that has the port, such as a running daemon.",
            "On Linux, join the group that owns the port, usually `dialout`.",
        ]
    if raw_socket:
        return [
            "Check that the instrument is on, and its address and port (often 5025).",
            "Close any other program that is connected: many instruments take only one.",
        ]
    return [
        "Check that the instrument is on, and the resource's name.",
        "Run `pyvisa-info` to see what this backend can reach. GPIB and USB need extra packages, "
        'or the vendor\'s library with `backend = "@ivi"`.',
    ]
