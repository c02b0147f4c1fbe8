"""The worked example of docs/adding-a-driver.md, found by its entry point."""

import re
import socketserver
import sys
import threading
import tomllib
from pathlib import Path

import pytest

from tests.support.commands import daq, json_lines

PAGE = Path(__file__).parents[2] / "docs" / "adding-a-driver.md"


class Barometer(socketserver.StreamRequestHandler):
    def handle(self):
        for line in self.rfile:
            self.wfile.write({b"P\n": b"1013.25\n", b"T\n": b"ERR\n"}[line])


@pytest.fixture
def rig(tmp_path, monkeypatch):
    code, project, rig = re.findall(r"```\w+\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    (tmp_path / "acme_barometer.py").write_text(code, "utf-8")
    # What pip leaves behind for the package.
    ((group, entries),) = tomllib.loads(project)["project"]["entry-points"].items()
    info = tmp_path / "acme_barometer-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme-barometer\nVersion: 1.0\n")
    lines = [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(tmp_path)
    with socketserver.TCPServer(("127.0.0.1", 0), Barometer) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        path = tmp_path / "rig.toml"
        path.write_text(rig.replace("4000", str(server.server_address[1])), "utf-8")
        yield path
        server.shutdown()
        thread.join()
    sys.modules.pop("acme_barometer", None)


def test_the_example_is_probed_like_a_built_in_driver(rig):
    done = daq("probe", rig, "--json")
    ((pressure, temperature),) = [report["channels"] for report in json_lines(done)]
    assert (pressure["value"], pressure["unit"], pressure["quality"]) == (1013.25, "hPa", "good")
    assert (temperature["value"], temperature["problem"]) == (None, "it answered 'ERR'")
    assert done.returncode == 1


def test_its_keys_are_checked(rig):
    rig.write_text(rig.read_text().replace("port =", "prot ="))
    assert 'barometer.prot: is not a key here; did you mean "port"?' in daq("probe", rig).stderr


def test_a_broken_plug_in_is_a_fault_of_the_rig_file(rig):
    rig.with_name("acme_barometer.py").write_text("import a_library_that_is_absent")
    done = daq("probe", rig)
    assert done.returncode == 2 and "a_library_that_is_absent" in done.stderr


def test_a_bug_in_a_plug_in_fails_only_its_device(rig):
    module = rig.with_name("acme_barometer.py")
    module.write_text(module.read_text().replace("self.reads.items()", "self.raeds.items()"))
    (report,) = json_lines(daq("probe", rig, "--json"))
    assert "the driver failed: AttributeError" in report["error"]
