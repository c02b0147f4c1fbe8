"""The shipped rig, rewritten for a test that runs it outside the compose file."""

import tomlkit

from tests.deploy.stack import DEPLOY


def write_rig(folder, name, mqtt):
    """With one device, no dashboard, the default store, and two results a second."""
    rig = tomlkit.parse((DEPLOY / "rig/rig.toml").read_text()).unwrap()
    del rig["storage"], rig["devices"]["scanner"], rig["channels"]["t1"]
    rig |= {"rig": {"name": name}, "mqtt": mqtt, "dashboard": {"enabled": False}}
    meter = rig["meters"]["main"]
    del meter["inputs"]["temperature"]
    meter["steady"] |= {"samples": 5, "interval": "100 ms", "tolerance": "10 %"}
    path = folder / name / "rig.toml"
    path.parent.mkdir(parents=True)
    path.write_text(tomlkit.dumps(rig))
    return path
