"""Every built-in driver on every transport that has a stand-in."""

from tests.drivers.bench import MODBUS_URLS, PATIENT, Instrument, at, modbus

VISA_RESOURCES = {
    "socket": "TCPIP::127.0.0.1::5025::SOCKET",
    "serial": "ASRL/dev/ttyUSB0::INSTR",
    "vxi11": "GPIB0::9::INSTR",
}
POLLED = [*(f"modbus {link}" for link in MODBUS_URLS), *(f"visa {link}" for link in VISA_RESOURCES)]
KINDS = [*POLLED, "nidaq grpc"]


def instrument(kind, signals, timeout=PATIENT, unit=1):
    """A channel for each signal. Where the protocol allows, each has a request of its own."""
    protocol, link = kind.split()
    numbered = list(enumerate(signals.items()))
    if protocol == "modbus":
        channels = {name: (at(10 * n), signal) for n, (name, signal) in numbered}
        return modbus(channels, link, timeout, unit_id=unit)
    if protocol == "visa":
        channels = {name: ({"query": f"MEAS{n}?"}, signal) for n, (name, signal) in numbered}
        return Instrument(protocol, {"resource": VISA_RESOURCES[link]}, channels, timeout)
    channels = {name: ({"channel": f"Dev1/ai{n}"}, signal) for n, (name, signal) in numbered}
    return Instrument(protocol, {"rate": 100.0}, channels, timeout)
