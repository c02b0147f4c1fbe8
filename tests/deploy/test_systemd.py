"""The unit, and the daemon's side of sd_notify(3)."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys

import pytest

from tests.deploy.rigs import write_rig
from tests.deploy.stack import DEPLOY
from tests.support.commands import DAQ
from tests.support.daemons import Running
from tests.support.waiting import PATIENCE

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="systemd is Linux's")

UNIT = (DEPLOY / "systemd/daq@.service").read_text()
SETTINGS = dict(re.findall(r"^(\w+)=(.*)", UNIT, re.MULTILINE))


def analyze(folder, *arguments, unit=UNIT):
    if not shutil.which("systemd-analyze"):
        pytest.skip("needs systemd-analyze")
    # It checks that the program exists.
    path = folder / "daq@bench-1.service"
    path.write_text(unit.replace("/opt/daq/bin/daq", sys.executable))
    return subprocess.run(["systemd-analyze", *arguments, path], capture_output=True, text=True)


def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    done = analyze(tmp_path, "verify")
    assert done.returncode == 0 and "daq@" not in done.stderr, done.stderr
    # A misspelt key is only a warning, so the status alone would prove little.
    assert "daq@" in analyze(tmp_path, "verify", unit=UNIT.replace("Watchdog", "Wachdog")).stderr


def test_the_unit_is_confined_but_reaches_devices(tmp_path):
    done = analyze(tmp_path, "security", "--offline=true", "--threshold=30")
    assert done.returncode == 0, done.stdout
    assert "Service has no device ACL" in done.stdout
    assert "Service potentially has access to hardware devices" in done.stdout
    assert f"m {SETTINGS['User']} dialout" in (DEPLOY / "systemd/daq.sysusers").read_text()


def test_the_daemon_reports_readiness_feeds_the_watchdog_and_reloads(tmp_path):
    rig = write_rig(tmp_path, "bench-1", {"listen": "127.0.0.1:0"})
    start = SETTINGS["ExecStart"].replace("/var/lib/daq", str(tmp_path)).replace("%i", "bench-1")
    address = f"daq-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0{address}")
        manager.settimeout(PATIENCE)
        manager.setsockopt(socket.SOL_SOCKET, socket.SO_PASSCRED, True)

        def receive():
            state, [(_, _, credentials)], *_ = manager.recvmsg(256, 256)
            # By default systemd heeds the main process alone.
            assert int.from_bytes(credentials[:4], sys.byteorder) == daemon.process.pid
            return state.decode()

        environment = os.environ | {"NOTIFY_SOCKET": f"@{address}"}
        with Running(*shlex.split(start)[1:], "--simulate", command=DAQ, env=environment) as daemon:
            assert [receive() for _ in range(3)] == ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]
            rig.write_text(rig.read_text().replace("samples = 5", "samples = 6"))
            reload = SETTINGS["ExecReload"].replace("$MAINPID", str(daemon.process.pid))
            subprocess.run(shlex.split(reload), check=True)
            daemon.wait_for_log("reloaded rig file")
            daemon.process.terminate()
            assert set(iter(receive, "STOPPING=1")) <= {"WATCHDOG=1"}
            assert daemon.wait() == 0
    assert "Lost the broker" not in daemon.log
