"""Home Assistant's discovery messages."""

import json

from daq_service.mqtt.home_assistant import discovery_messages
from tests.support.scripted_rig import ScriptedRig


def test_no_sensor_expires_between_two_messages():
    meta = ScriptedRig(publish_interval=60.0).meta
    sensors = map(json.loads, discovery_messages(meta, "daq/bench", "homeassistant").values())
    # Three intervals and 10 s, for two channels and a meter's three sensors.
    assert [sensor["expire_after"] for sensor in sensors] == [190] * 5
