"""The wheel, away from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.commands import daq_process
from tests.support.daemons import Running

ROOT = Path(__file__).parents[2]
SOURCES = ("daq_service", "drivers", "simulators", "examples")


def test_the_wheel_holds_every_file_and_its_demo_gives_a_result(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in SOURCES:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    packages = (source / "daq_service", *source.glob("*/daq_*"))
    files = [file.relative_to(each.parent) for each in packages for file in each.rglob("*.*")]
    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check")
    pip = [sys.executable, "-m", "pip", "install", "-q", *offline, "--target", site, source]
    subprocess.run(pip, check=True, capture_output=True)
    assert [file for file in files if not (site / file).is_file()] == []

    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert daq_process("init", "bellmouth", **away).returncode == 0
    assert (tmp_path / "rig.toml").read_text() == (ROOT / "examples/bellmouth.toml").read_text()
    with Running("demo", "--json", **away) as demo:
        result = demo.wait_until(demo.json_lines, "a result")[0]
        assert demo.stop() == 0
    assert result["steady"] and result["simulated"]
    # The demo's plant starts at its first set point.
    assert result["mass_flow"]["value"] == pytest.approx(0.1, abs=result["mass_flow"]["expanded"])
