"""What can be checked of the shipped files without Docker or Windows."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from xml.etree import ElementTree

import pytest
import yaml

from tests.deploy.rigs import write_rig
from tests.deploy.stack import COMPOSE, DEPLOY, TOP, make_env, services
from tests.support.commands import daq

DOCKERFILE = (DEPLOY / "Dockerfile").read_text()


def compose_config(folder):
    if shutil.which("docker") and run("docker", "compose", "version", cwd=folder).returncode == 0:
        client = ["docker", "compose"]
    elif shutil.which("docker-compose"):
        client = ["docker-compose"]
    else:
        pytest.skip("needs a Docker Compose client")
    return run(*client, "--profile", "history", "config", cwd=folder)


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True)


def test_compose_accepts_the_file_only_once_it_has_passwords(tmp_path):
    shutil.copy(COMPOSE, tmp_path)
    refused = compose_config(tmp_path)
    assert refused.returncode != 0 and "run deploy/make_env.py" in refused.stderr

    secrets = make_env(tmp_path)
    done = compose_config(tmp_path)
    assert done.returncode == 0, done.stderr
    theirs = yaml.safe_load(done.stdout)["services"]
    for name, service in services(secrets).items():
        assert theirs[name].get("environment") == service.get("environment")


def test_passwords_are_private_distinct_and_kept(tmp_path):
    first = make_env(tmp_path)
    assert len(set(first.values())) == len(first) == 8
    assert sys.platform == "win32" or (tmp_path / ".env").stat().st_mode & 0o077 == 0
    (tmp_path / ".env").write_text("RIG_NAME=cell-4\nDASHBOARD_TOKEN=chosen-by-the-user")
    second = make_env(tmp_path)
    assert second.keys() == first.keys() | {"RIG_NAME"}
    assert (second["RIG_NAME"], second["DASHBOARD_TOKEN"]) == ("cell-4", "chosen-by-the-user")
    assert second["MQTT_RIG_PASSWORD"] != first["MQTT_RIG_PASSWORD"]
    assert "/.env" in (TOP / ".gitignore").read_text().splitlines()


def test_no_password_has_a_default_and_no_port_leaves_the_host(tmp_path):
    secrets = make_env(tmp_path)
    ports = []
    for service in services(secrets).values():
        ports += service.get("ports", [])
        assert service["cap_drop"] == ["ALL"]
        assert service.get("network_mode", "service:").startswith("service:")
        for name, value in service.get("environment", {}).items():
            assert value in secrets.values() or not re.search("PASSWORD|TOKEN", name)
    assert [port.split(":")[0] for port in ports] == ["127.0.0.1"] * 3


def test_mounted_files_exist_and_get_the_variables_that_they_read(tmp_path):
    for name, service in services(make_env(tmp_path)).items():
        for volume in service.get("volumes", []):
            if volume.startswith("./") and name != "simulator":
                files = [each for each in (TOP / volume.split(":")[0]).rglob("*") if each.is_file()]
                assert files and volume.endswith(":ro")
                read = re.findall(r"\$\{?([A-Z_]{4,})", "".join(each.read_text() for each in files))
                assert set(read) <= set(service["environment"])


def test_the_image_is_given_all_that_the_wheel_needs_and_drops_root():
    project = tomllib.loads((TOP / "pyproject.toml").read_text())
    folders = project["tool"]["setuptools"]["package-dir"].values()
    needed = {"pyproject.toml", "constraints.txt", project["project"]["readme"]}
    needed |= {*project["project"]["license-files"], *(each.split("/")[0] for each in folders)}
    copied = set(" ".join(re.findall(r"^COPY ([^-].*) \S+$", DOCKERFILE, re.MULTILINE)).split())
    admitted = set(re.findall(r"^!(.+)", (TOP / ".dockerignore").read_text(), re.MULTILINE))
    assert copied == admitted == needed
    assert all((TOP / each).exists() for each in needed)
    extras = re.search(r"ARG EXTRAS=(.+)", DOCKERFILE)[1].split(",")
    assert set(extras) <= project["project"]["optional-dependencies"].keys()
    assert re.search(r"^USER [1-9]", DOCKERFILE.rpartition("FROM ")[2], re.MULTILINE)


def test_the_windows_services_command_runs_the_daemon(tmp_path):
    service = ElementTree.parse(DEPLOY / "windows/daq-service.xml")
    base = tmp_path / "with a space"
    rig = write_rig(base, "rig", {"listen": "127.0.0.1:0"})

    def here(tag):
        return service.findtext(tag).replace("%BASE%", str(base)).replace("\\", "/")

    command = [sys.executable, *shlex.split(here("arguments")), "--simulate", "--duration", "0"]
    done = run(*command, cwd=here("workingdirectory"))
    assert done.returncode == 0, done.stderr
    assert len(daq("runs", rig, "--json").stdout.splitlines()) == 1
