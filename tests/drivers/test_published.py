"""From a register to a subscriber, through the daemon and Mosquitto."""

import struct

from tests.daemon.stands import stand_for

RIG = """
[rig]
name = "bench"
[mqtt]
channel_topics = true
[dashboard]
enabled = false
[devices.meter]
driver = "modbus"
url = "tcp://127.0.0.1:5020"
interval = "50 ms"
[channels.small]
device = "meter"
read = { address = 0, type = "float32" }
unit = "kg/s"
simulate = { value = 0.00042, noise = 0 }
"""


def test_a_small_flow_is_published_unrounded(tmp_path):
    (on_the_wire,) = struct.unpack(">f", struct.pack(">f", 0.00042))
    with stand_for(tmp_path, RIG) as stand, stand.daemon():
        assert stand.heard.wait_for("daq/bench/channels/small", bool) == on_the_wire
