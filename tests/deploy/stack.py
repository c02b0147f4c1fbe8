"""docker-compose.yml's services as plain processes: the same commands, variables and files.

A container's paths move into a scratch folder, and its ports to free ones on loopback.
"""

import getpass
import os
import re
import runpy
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path

import yaml

from tests.support.brokers import Subscriber, find_mosquitto, free_port, is_listening
from tests.support.commands import DAQ
from tests.support.daemons import Running

TOP = Path(__file__).parents[2]
DEPLOY = TOP / "deploy"
COMPOSE = TOP / "docker-compose.yml"
RIG = "bench-1"


def make_env(folder):
    """Run make_env.py in a copy of the checkout, and return what `.env` then holds."""
    (folder / "deploy").mkdir(exist_ok=True)
    shutil.copy(COMPOSE, folder)
    runpy.run_path(shutil.copy(DEPLOY / "make_env.py", folder / "deploy"), run_name="__main__")
    return dict(line.split("=", 1) for line in (folder / ".env").read_text().splitlines())


def services(variables):
    def fill(found):
        name, operator, default = found.groups()
        return variables[name] if operator == "?" else variables.get(name, default)

    text = re.sub(r"\$\{(\w+):([-?])([^}]*)\}", fill, COMPOSE.read_text())
    return yaml.safe_load(text)["services"]


class Stack(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.secrets = make_env(folder)
        self.services = services(self.secrets)
        self.broker, self.dashboard = free_port(), free_port()
        self._moves = {
            "/tmp/": f"{folder}/",
            "/mosquitto/": f"{folder}/mosquitto/",
            "/etc/daq": f"{folder}/etc/daq",
            "/var/lib/daq": f"{folder}/var/lib/daq",
            "listener 1883": f"user {getpass.getuser()}\nlistener {self.broker} 127.0.0.1",
            "mosquitto:1883": f"127.0.0.1:{self.broker}",
            "0.0.0.0:8080": f"127.0.0.1:{self.dashboard}",
            "127.0.0.1:8080": f"127.0.0.1:{self.dashboard}",
            ":5020": f":{free_port()}",
            "::5025": f"::{free_port()}",
            # A result a second, not two a minute.
            'samples = 30\ninterval = "1 s"': 'samples = 10\ninterval = "100 ms"',
        }

    def moved(self, text):
        pattern = "|".join(map(re.escape, self._moves))
        return re.sub(pattern, lambda found: self._moves[found[0]], text)

    def start(self, name, **variables):
        service = self.services[name]
        self.mount(name)
        entrypoint = service.get("entrypoint")
        command = list(map(self.moved, entrypoint or service["command"]))
        command = command if entrypoint else DAQ + command
        environment = {key: self.moved(value) for key, value in service["environment"].items()}
        environment = os.environ | environment | variables
        running = self.enter_context(Running(command=command, env=environment, cwd=self.folder))
        # A container's standard input is empty.
        running.process.stdin.close()
        return running

    def mount(self, name):
        """Lay out a service's volumes, unless they are there already."""
        for volume in self.services[name]["volumes"]:
            source, inside = volume.split(":")[:2]
            if not (target := Path(self.moved(inside))).exists():
                target.mkdir(parents=True)
                for file in (TOP / source).iterdir() if source.startswith("./") else ():
                    (target / file.name).write_text(self.moved(file.read_text()))

    def start_broker(self):
        path = f"{Path(find_mosquitto()).parent}{os.pathsep}{os.environ['PATH']}"
        broker = self.start("mosquitto", PATH=path)
        broker.wait_until(lambda: is_listening(self.broker), "Mosquitto listens")
        return broker

    def login(self, user):
        return user, self.secrets[f"MQTT_{'RIG' if user == RIG else user.upper()}_PASSWORD"]

    def subscriber(self, user, topic="daq/#", **options):
        return Subscriber(self.broker, topic, login=self.login(user), **options)

    def health_check(self):
        _, _python, *arguments = self.services["daemon"]["healthcheck"]["test"]
        return [sys.executable, *map(self.moved, arguments)]
