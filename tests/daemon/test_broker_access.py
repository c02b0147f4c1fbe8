"""TLS, passwords and a rig's name, against Mosquitto."""

import os
import shutil
import subprocess

import pytest

from tests.daemon.stands import stand_for
from tests.support.brokers import find_mosquitto, free_port
from tests.support.daemons import Running

PASSWORD = "correct horse 41.7"


def tool(name, *arguments, folder):
    if not shutil.which(name):
        pytest.skip(f"needs {name}, which is not installed")
    subprocess.run([name, *arguments], cwd=folder, check=True, capture_output=True)


def certify(folder, name, *extensions, signer=None):
    signing = ("-CA", f"{signer}.crt", "-CAkey", f"{signer}.key") if signer else ()
    tool(
        *("openssl", "req", "-x509", "-noenc", "-subj", f"/CN={name}", *signing),
        *("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"),
        *(word for extension in extensions for word in ("-addext", extension)),
        *("-keyout", f"{name}.key", "-out", f"{name}.crt"),
        folder=folder,
    )


@pytest.fixture
def secured(tmp_path):
    """The subscriber has an open listener. The daemon's wants a certificate and a password."""
    find_mosquitto()
    leaf = "basicConstraints=CA:FALSE"
    for authority in ("ca", "stranger"):
        certify(tmp_path, authority, "keyUsage=keyCertSign")
    certify(tmp_path, "broker", leaf, "subjectAltName=IP:127.0.0.1", signer="ca")
    certify(tmp_path, "bench", leaf, signer="ca")
    tool("mosquitto_passwd", "-c", "-b", "passwords", "bench", PASSWORD, folder=tmp_path)
    port = free_port()
    settings = (
        f"allow_anonymous true\npassword_file {tmp_path}/passwords\n"
        f"listener {port} 127.0.0.1\nrequire_certificate true\ncafile {tmp_path}/ca.crt\n"
        f"certfile {tmp_path}/broker.crt\nkeyfile {tmp_path}/broker.key"
    )
    with stand_for(tmp_path, broker_settings=settings) as stand:
        files = {"ca_file": "ca.crt", "cert_file": "bench.crt", "key_file": "bench.key"}
        login = {"username": "bench", "password": PASSWORD}
        stand.change(mqtt={"url": f"mqtts://127.0.0.1:{port}", **files, **login})
        yield stand


def test_results_go_out_over_tls_and_the_password_is_kept_nowhere(secured):
    with secured.daemon() as daemon:
        secured.heard.wait_for("daq/bench/results")
        assert daemon.stop() == 0
    stored = b"".join(file.read_bytes() for file in (secured.folder / "data").iterdir())
    assert b"mqtts://127.0.0.1" in stored
    assert PASSWORD.encode() not in stored
    assert PASSWORD not in daemon.log + repr(secured.heard.messages)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (PASSWORD, "${WRONG_PASSWORD}", "refused the login: check the username and password"),
        ('"ca.crt"', '"stranger.crt"', "CERTIFICATE_VERIFY_FAILED.*check ca_file"),
        ("mqtts://127.0.0.1", "mqtts://localhost", "name in the broker's certificate"),
        ('"bench.', '"stranger.', "client certificate"),
        ("mqtts://", "mqtt://", r"TLS \(mqtts://\)"),
    ],
    ids=["password", "authority", "host name", "client certificate", "no TLS"],
)
def test_a_refused_connection_is_explained_and_recording_goes_on(secured, old, new, complaint):
    text = secured.rig.read_text()
    if new == "mqtt://":
        text = "\n".join(line for line in text.splitlines() if "_file" not in line)
    secured.rig.write_text(text.replace(old, new))
    with secured.daemon("--json", env=os.environ | {"WRONG_PASSWORD": "hunter2"}) as daemon:
        daemon.wait_for_log(complaint)
        daemon.wait_until(daemon.json_lines, "a result")
        assert daemon.stop() == 0
    assert secured.heard.messages == []
    assert "hunter2" not in daemon.log
    assert secured.query("SELECT count(*) FROM outbox WHERE topic = 'results'") != [(0,)]


def test_a_second_daemon_with_the_rigs_name_is_told_so_and_leaves_the_first_alone(stand):
    twin = stand.folder / "twin.toml"
    stand.change(twin, storage={"path": "twin"})
    with stand.daemon() as first:
        run = stand.heard.wait_for("daq/bench/results")["run"]
        with Running("run", twin) as second:
            assert second.wait() == 2
        assert 'Another daemon is publishing as "bench"' in second.log
        stand.heard.wait_for("daq/bench/results", since=len(stand.heard.messages))
        assert {result["run"] for result in stand.heard.payloads("daq/bench/results")} == {run}
        assert stand.heard.payloads("daq/bench/status")[-1] == {"state": "online"}
        assert "Lost the broker" not in first.log


def test_of_two_that_meet_after_an_outage_one_steps_back(stand):
    twin = stand.folder / "twin.toml"
    stand.change(twin, storage={"path": "twin"})
    stand.broker.stop()
    with stand.daemon() as first, Running("run", twin) as second:
        for daemon in (first, second):
            daemon.wait_for_log("Can't reach the broker")
        stand.broker.start()
        first.wait_until(lambda: "only records" in first.log + second.log, "a complaint")
        loser, winner = (first, second) if "only records" in first.log else (second, first)
        assert winner.stop() == 0
        run = loser.wait_for_log(r"Run (\S+) started")[1]
        since = len(stand.heard.messages)
        stand.heard.wait_for("daq/bench/results", lambda each: each["run"] == run, since)
