"""The shipped flow in a real Node-RED."""

import csv
import http.client
import json
import os
import shutil
from contextlib import closing

import pytest

from tests.deploy.stack import DEPLOY, RIG, Stack
from tests.support.brokers import free_port
from tests.support.daemons import Running

SETTINGS = {
    "uiHost": "127.0.0.1",
    "disableEditor": True,
    "credentialSecret": False,
    "telemetry": {"enabled": False, "updateNotification": False},
    "externalModules": {"autoInstall": False, "palette": {"allowInstall": False}},
}


def deploy(port, flow):
    """As the editor's Deploy button does after an import."""
    with closing(http.client.HTTPConnection("127.0.0.1", port)) as editor:
        editor.request("POST", "/flows", json.dumps(flow), {"Content-Type": "application/json"})
        assert editor.getresponse().status == 204


@pytest.mark.skipif(not shutil.which("node-red"), reason="needs node-red on PATH")
def test_the_flow_writes_each_result_once(tmp_path):
    settings, table = tmp_path / "settings.js", tmp_path / "daq-results.csv"
    port = free_port()
    settings.write_text(f"module.exports = {json.dumps(SETTINGS | {'uiPort': port})};")
    flow = json.loads((DEPLOY / "node-red/flow.json").read_text())

    def rows():
        lines = table.read_text().splitlines(keepends=True) if table.exists() else []
        return list(csv.DictReader(line for line in lines if line.endswith("\n")))

    with Stack(tmp_path) as stack:
        stack.start_broker()
        next(node for node in flow if node["type"] == "mqtt-broker")["port"] = stack.broker
        command = [shutil.which("node-red"), "--no-telemetry", "-s", settings, "-u", tmp_path]
        environment = os.environ | {"MQTT_VIEWER_PASSWORD": stack.login("viewer")[1]}
        node_red = stack.enter_context(Running(command=command, env=environment, cwd=tmp_path))
        viewer = stack.enter_context(stack.subscriber("viewer", "daq/+/results"))
        stack.start("simulator")
        daemon = stack.start("daemon")
        # It listens before it has loaded its own flows, which would replace our credentials.
        node_red.wait_until(lambda: "Started flows" in "".join(node_red.stdout), "Node-RED starts")
        deploy(port, flow)

        first = node_red.wait_until(rows, "a row")[0]
        assert daemon.stop() == 0
        result = viewer.wait_for("daq/+/results", lambda result: result["id"] == first["id"])
        assert (first["rig"], first["meter"], first["end"]) == (RIG, "main", result["end"])
        assert (first["steady"], first["simulated"], first["conforms"]) == ("true", "true", "")
        for quantity, unit in (("mass_flow", "kg_s"), ("volume_flow", "m3_s")):
            assert float(first[f"{quantity}_{unit}"]) == result[quantity]["value"]
            assert float(first[f"{quantity}_U95_{unit}"]) == result[quantity]["expanded"]

        awkward = result | {"id": "awkward", "point": '=1+1, "B"', "volume_flow": None}
        with stack.subscriber(RIG) as rig:
            for payload in (result, b"not JSON", None, awkward):
                rig.publish(f"daq/{RIG}/results", payload)
        node_red.wait_until(lambda: rows()[-1]["id"] == "awkward", "the last row")
    assert [row["id"] for row in rows()].count(result["id"]) == 1
    assert (rows()[-1]["point"], rows()[-1]["volume_flow_m3_s"]) == ('\'=1+1, "B"', "")
