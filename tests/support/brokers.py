"""A real Mosquitto on loopback, and a subscriber that keeps what it hears."""

import getpass
import json
import shutil
import socket
import subprocess
import threading
import uuid
from typing import NamedTuple

import paho.mqtt.client as paho
import pytest

from tests.support.waiting import PATIENCE, wait_until


def free_port():
    """Left in TIME_WAIT, so a server can bind it but the system gives it to no one else."""
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        socket.create_connection(server.getsockname()),
    ):
        server.accept()[0].close()
        return server.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def find_mosquitto():
    program = shutil.which("mosquitto") or shutil.which(
        "mosquitto", path="/usr/sbin:/usr/local/sbin"
    )
    if not program:
        pytest.skip("needs Mosquitto, which is not installed")
    return program


class Mosquitto:
    """Runs inside `with`. Sessions and queued messages survive `stop` and `start`."""

    def __init__(self, folder, settings="allow_anonymous true"):
        self.program = find_mosquitto()
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.process = None
        self.folder = folder / f"mosquitto-{self.port}"
        self.folder.mkdir()
        self.config = self.folder / "mosquitto.conf"
        self.config.write_text(
            f"user {getpass.getuser()}\npersistence true\npersistence_location {self.folder}/\n"
            f"max_queued_messages 0\nset_tcp_nodelay true\nlog_dest none\n"
            f"listener {self.port} 127.0.0.1\n{settings}\n"
        )

    def start(self):
        self.process = subprocess.Popen([self.program, "-c", self.config])
        wait_until(lambda: self.process.poll() is not None or is_listening(self.port), "Mosquitto")
        assert self.process.poll() is None, "Mosquitto did not start"
        return self

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait()

    __enter__ = start

    def __exit__(self, *_):
        self.stop()


class Message(NamedTuple):
    topic: str
    payload: object
    retained: bool
    qos: int


def _refuse_constant(name):
    raise AssertionError(f"{name} is not strict JSON")


class Subscriber:
    """Subscribed on entering `with`. A `durable` one gets what it missed while it was away."""

    def __init__(self, port, topic="#", *, durable=False, login=None, tls=None):
        self.messages = []
        self._subscribed = threading.Event()
        self.client = paho.Client(
            paho.CallbackAPIVersion.VERSION2, uuid.uuid4().hex[:20], clean_session=not durable
        )
        if login:
            self.client.username_pw_set(*login)
        if tls:
            self.client.tls_set_context(tls)
        self.client.reconnect_delay_set(0.1, 0.5)
        self.client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self.client.on_subscribe = lambda *_: self._subscribed.set()
        self.client.on_message = lambda _client, _data, message: self._keep(message)
        self.client.connect_async("127.0.0.1", port)

    def _keep(self, message):
        try:
            payload = json.loads(message.payload, parse_constant=_refuse_constant)
        except ValueError:
            payload = message.payload
        self.messages.append(Message(message.topic, payload, message.retain, message.qos))

    def __enter__(self):
        self.client.loop_start()
        assert self._subscribed.wait(PATIENCE), "could not subscribe"
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()
        self.client._reset_sockets()

    def payloads(self, topic, since=0):
        """Those on topics that match a filter, from the `since`th message on."""
        heard = self.messages[since:]
        return [each.payload for each in heard if paho.topic_matches_sub(topic, each.topic)]

    def wait_for(self, topic, condition=lambda _: True, since=0):
        """The first payload on `topic` that meets the condition."""

        def matches():
            return [payload for payload in self.payloads(topic, since) if condition(payload)]

        return wait_until(matches, f"a message on {topic}")[0]

    def publish(self, topic, payload, retain=False):
        data = payload if isinstance(payload, bytes) else json.dumps(payload)
        self.client.publish(topic, data, qos=1, retain=retain).wait_for_publish(PATIENCE)

    def command(self, rig, action, **arguments):
        """Send an operator's command and return the reply."""
        command = {"id": uuid.uuid4().hex, "action": action, **arguments}
        self.publish(f"daq/{rig}/command", command)
        return self.wait_for(f"daq/{rig}/reply", lambda reply: reply["id"] == command["id"])
