"""Checks across the keys of `[rig]`, `[mqtt]` and `[dashboard]`."""

from collections.abc import Iterator

from daq_service.rig.model import Rig
from daq_service.rig.problems import Problem
from daq_service.rig.quantities import parse_si, require_dimension
from daq_service.rig.references import check_channel

SHORTEST_TOKEN = 16


def check_services(rig: Rig) -> Iterator[Problem]:
    yield from _check_identity(rig)
    yield from _check_mqtt(rig)
    token = rig.dashboard.token.get_secret_value() if rig.dashboard.token else ""
    exposed = rig.dashboard.enabled and not rig.dashboard.listen.is_loopback
    if exposed and len(token) < SHORTEST_TOKEN:
        yield Problem(
            "dashboard.token",
            f"listening beyond loopback needs a token of {SHORTEST_TOKEN} characters or more, "
            'such as token = "${DAQ_TOKEN}"',
        )


def _check_identity(rig: Rig) -> Iterator[Problem]:
    for dimension, typed in rig.rig.ambient:
        key = f"rig.ambient.{dimension}"
        if typed in rig.channels or (typed and typed[0].isalpha()):
            yield from check_channel(rig, key, typed, dimension)
        elif typed is not None:
            try:
                parse_si(typed, dimension)
            except ValueError as error:
                yield Problem(key, str(error))
    for kind, limit in rig.rig.accuracy.items():
        try:
            if not limit.is_percent:
                require_dimension(limit, "temperature" if "temperature" in kind else "pressure")
        except ValueError as error:
            yield Problem(f"rig.accuracy.{kind}", str(error))


def _check_mqtt(rig: Rig) -> Iterator[Problem]:
    mqtt, url = rig.mqtt, ("mqtt.url",)
    if mqtt.listen is not None and mqtt.url:
        yield Problem("mqtt.listen", "is for the embedded broker, which `url` replaces; remove one")
    elif mqtt.listen is not None and not mqtt.listen.is_loopback:
        message = "the embedded broker has no passwords, so it stays on loopback; use Mosquitto"
        yield Problem("mqtt.listen", message)
    if not mqtt.url and (mqtt.username or mqtt.password):
        yield Problem("mqtt.url", "is missing; the embedded broker takes no user or password")
    if mqtt.password and not mqtt.username and not all(each.username for each in mqtt.url):
        yield Problem("mqtt.username", "is missing; a password needs one")
    if mqtt.key_file and not mqtt.cert_file:
        yield Problem("mqtt.cert_file", "is missing; key_file needs its certificate")
    if (mqtt.ca_file or mqtt.cert_file) and not (mqtt.url and all(each.tls for each in mqtt.url)):
        yield Problem("mqtt.url", "must start with mqtts:// for the certificates to be used", url)
