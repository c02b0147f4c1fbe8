"""NI-DAQ gives V, A, degC or Hz. A channel in another unit of the kind is converted to it."""

from contextlib import suppress
from typing import Any

from daq_service.rig.units import Unit, parse_unit

_NIDAQ_UNITS = {
    "voltage": "V",
    "current": "A",
    "thermocouple": "degC",
    "rtd": "degC",
    "frequency": "Hz",
}


def conversion(own: Unit, wanted: Unit, gain: float = 1.0, offset: float = 0.0) -> dict[str, Any]:
    """The `scale` to `wanted` for a raw value that `gain` and `offset` take to `own`."""
    ratio = own.scale / wanted.scale
    return {
        "gain": gain * ratio,
        "offset": offset * ratio + (own.zero - wanted.zero) / wanted.scale,
    }


def convert_fixed_units(document: dict[str, Any]) -> None:
    """Rewrite `document` in place."""
    channels = document.get("channels")
    for channel in channels.values() if isinstance(channels, dict) else ():
        # A key that is absent or malformed is reported when the document is validated.
        with suppress(AttributeError, KeyError, TypeError, ValueError):
            if document["devices"][channel["device"]]["driver"] != "nidaq":
                continue
            own = parse_unit(_NIDAQ_UNITS[channel["read"].get("measure", "voltage")])
            unit = parse_unit(channel["unit"])
            if unit.dimension == own.dimension and (own.scale, own.zero) != (unit.scale, unit.zero):
                channel.setdefault("scale", conversion(own, unit))
