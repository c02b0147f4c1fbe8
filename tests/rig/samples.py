"""A rig file that uses most kinds of key, and a way to see its faults."""

import pytest

from daq_service.rig.loading import parse_rig
from daq_service.rig.problems import RigError

BENCH = """\
[rig]
name = "bench-1"
operator = "Prüfstand Süd"
ambient = { temperature = "t1", pressure = "98 kPa" }

[mqtt]
url = "mqtt://127.0.0.1:1883"
publish_interval = "100 ms"

[dashboard]
listen = "127.0.0.1:8080"

[storage]
path = "data"
max_size = "2 GB"

[devices.coriolis]
driver = "modbus"
url = "tcp://127.0.0.1:5020"
interval = "100 ms"

[devices.scanner]
driver = "visa"
resource = "TCPIP::127.0.0.1::5025::SOCKET"
setup = ["ROUT:SCAN (@101:102)"]
interval = "500 ms"

[devices.cdaq]
driver = "nidaq"
rate = "1 kHz"

[channels.m_dot]
device = "coriolis"
read = { address = 246, type = "float32", order = "CDAB" }
unit = "kg/min"
accuracy = "±0.1 %"
alarm = { high = "5 kg/min", delay = "2 s" }

[channels.t1]
device = "scanner"
read = { query = "READ?", field = 0 }
unit = "°C"
uncertainty = [{ name = "bath", systematic = "0.194 K", random = "0.028 K", dof = 9 }]

[channels.p1]
device = "cdaq"
read = { channel = "Dev1/ai0", measure = "current" }
scale = { from = [0.004, 0.020], to = [0, 1000] }
unit = "kPa"
range = [0, 1000]
gauge = "101.325 kPa"
elevation = { above_tap = "1 m", density = "6 kg/m³" }
accuracy = "0.25 %FS"

[channels.dp]
expression = "p1 / 50"
unit = "kPa"
accuracy = "0.5 %"

[meters.main]
type = "coriolis"
inputs = { mass_flow = "m_dot" }
steady = { samples = 30, interval = "1 s", tolerance = "1 %" }

[meters.plate]
type = "orifice"
standard = "ashrae-41.7-2021r"
phase = "gas"
taps = "flange"
fluid = { density = "6.8 kg/m3", viscosity = "1.8e-5 Pa*s", cp = "1040 J/kg-K", cv = "743 J/kg-K" }
inputs = { dp = "dp", pressure = "p1", temperature = "t1" }
throat_diameter = { value = "20 mm", systematic = "0.01 mm" }
pipe_diameter = "52 mm"

[[points]]
name = "A"
meter = "main"
set_point = "0.05 kg/s"
tolerance = "0.001 kg/s"
max_uncertainty = "0.5 %"
conditions = { t1 = { set_point = "25 degC", tolerance = "1 K" } }
expected = { m_dot = "3 kg/min", p1 = "500 kPa", t1 = "25 degC" }
"""


def changed(*pairs):
    text = BENCH
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new, 1)
    return text


def refusal(text, **options):
    with pytest.raises(RigError) as raised:
        parse_rig(text, **options)
    return raised.value


def faults(text, **options):
    """Each problem's key and message."""
    return [(each.key, each.message) for each in refusal(text, **options).problems]
