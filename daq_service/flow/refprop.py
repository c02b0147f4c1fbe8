"""Reaches NIST REFPROP through CoolProp, where it is installed."""

import subprocess
import sys
from functools import cache

from daq_service.flow.saturation import COOLPROP_ERRORS

_ASK_VERSION = (
    "from CoolProp import CoolProp; import sys;"
    "sys.stderr.write(CoolProp.get_global_param_string('REFPROP_version'))"
)


@cache
def refprop_version() -> str:
    """Raises ValueError if REFPROP can't be loaded."""
    # When it can't, CoolProp's C++ prints a page to standard output, which would break --json.
    asked = subprocess.run(
        [sys.executable, "-c", _ASK_VERSION], capture_output=True, check=False, timeout=300
    )
    version = asked.stderr.decode("utf-8", "replace").strip().rpartition("\n")[2]
    if asked.returncode or not version[:1].isdigit():
        raise ValueError(
            "REFPROP could not be loaded; set COOLPROP_REFPROP_ROOT to its folder, or remove "
            'properties = "refprop" to use CoolProp'
        )
    return version


def refprop_name(name: str) -> str:
    """REFPROP's file for one of CoolProp's fluids. Blends get its full mixture model."""
    from CoolProp import CoolProp

    try:
        if CoolProp.get_fluid_param_string(name, "pure") != "true":
            return f"{name}.mix"
        own = str(CoolProp.get_fluid_param_string(name, "REFPROP_name"))
    except COOLPROP_ERRORS:
        return name
    return name if own == "N/A" else own
