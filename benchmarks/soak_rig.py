"""The soak's rig. Each channel has a value of its own, so one given to another shows."""

FLOW = 0.05
# Left out are the faults that no driver could see, such as a wrong byte order in the rig file.
_MODBUS = ["silent", "disconnect", "late", "slow", "short_reply", "truncated", "bad_crc", "busy"]
FAULTS = {
    "tcp": [*_MODBUS, "nan", "infinite", "gateway_timeout", "read_limit"],
    "serial": [*_MODBUS, "noise", "echo"],
    "scanner": [
        *("silent", "disconnect", "hang_up", "late", "slow", "overload", "nul", "garbled"),
        *("units", "header", "missing_field", "truncated", "refused", "echo"),
    ],
    "card": [
        *("disconnect", "silent", "network", "server_down", "late", "slow", "stalled"),
        *("overflow", "reserved", "open_sensor", "overload"),
    ],
}
_READS = {
    "tcp": [f'address = {2 + 2 * number}, type = "float32"' for number in range(20)],
    "serial": [f'address = {2 * number}, type = "float32"' for number in range(4)],
    "scanner": [f'query = "READ?", field = {number}' for number in range(4)],
    "card": [f'channel = "Dev1/ai{number}", measure = "voltage"' for number in range(4)],
}
_CHANNELS = [(device, read) for device, reads in _READS.items() for read in reads]

VALUES = {f"c{number}": (1 + number / 8, 1e-6) for number in range(len(_CHANNELS))}
"""Each channel's raw value and reading, and how far it may be off."""
VALUES["m_dot"] = (FLOW, 0.01 * FLOW)

RIG = f"""
rig.name = "bench"
mqtt.publish_interval = "20 ms"
dashboard.listen = "127.0.0.1:0"
simulation = {{ flow = "{FLOW} kg/s", settle = "0 s", noise = "0.02 %", bias = false }}

[devices]
tcp = {{ driver = "modbus", url = "tcp://127.0.0.1:5020", interval = "20 ms", timeout = "300 ms" }}
serial = {{ driver = "modbus", url = "rtu:///dev/ttyUSB0?baud=115200", interval = "50 ms" }}
scanner = {{ driver = "visa", resource = "TCPIP::127.0.0.1::5025::SOCKET", interval = "50 ms" }}
card = {{ driver = "nidaq", rate = "1 kHz" }}

[meters.main]
type = "coriolis"
fluid = "Nitrogen"
phase = "gas"
inputs = {{ mass_flow = "m_dot", pressure = "c28", temperature = "c24" }}
steady = {{ samples = 30, tolerance = "1 %" }}

[channels.m_dot]
device = "tcp"
read = {{ address = 0, type = "float32" }}
unit = "kg/s"
accuracy = "0.2 %"
""" + "".join(
    f'[channels.c{number}]\ndevice = "{device}"\nread = {{ {read} }}\n'
    f'unit = "{"degC" if device == "scanner" else "bar"}"\nscale = {{ gain = 1 }}\n'
    f"simulate = {{ value = {VALUES[f'c{number}'][0]}, noise = 0 }}\n"
    for number, (device, read) in enumerate(_CHANNELS)
)
