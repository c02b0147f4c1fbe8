"""NI-DAQ gives V, A, degC or Hz. A channel in another unit of the kind is converted to it."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from daq_service.rig.problems import Problem
from daq_service.rig.units import NO_UNIT, Unit, in_words, parse_unit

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


def is_scaled(channel: dict[str, Any]) -> bool:
    """Whether the rig file says how a raw value becomes a reading. `loop` alone does not."""
    scale = channel.get("scale")
    return scale is not None and not (isinstance(scale, dict) and set(scale) == {"loop"})


def check_offset(key: str, channel: dict[str, Any], own: Unit, wanted: Unit) -> list[Problem]:
    """A scale replaces the conversion, so an offset alone would pass degC off as degF."""
    scale = channel.get("scale")
    only_offset = isinstance(scale, dict) and set(scale) - {"loop"} == {"offset"}
    if not only_offset or own.dimension != wanted.dimension or own.scale == wanted.scale:
        return []
    text = (
        f"takes the device's {own.symbol}, which an offset can't turn into \"{wanted.symbol}\"; "
        "give the offset as a calibration, or add the gain"
    )
    return [Problem(f"{key}.scale", text)]


def wrong_kind(key: str, dimensions: Iterable[str], unit: Unit) -> Problem:
    kinds = " or ".join(map(in_words, dimensions))
    mend = "add a scale to turn it into something else"
    return Problem(f"{key}.unit", f'the device gives {kinds}, not "{unit.symbol}"; {mend}')


def convert_fixed_units(document: dict[str, Any]) -> list[Problem]:
    """Rewrite `document` in place."""
    problems: list[Problem] = []
    channels = document.get("channels")
    for name, channel in channels.items() if isinstance(channels, dict) else ():
        # A key that is absent or malformed is reported when the document is validated.
        with suppress(AttributeError, KeyError, TypeError, ValueError):
            if document["devices"][channel["device"]]["driver"] != "nidaq":
                continue
            own = parse_unit(_NIDAQ_UNITS[channel["read"].get("measure", "voltage")])
            problems += _convert(f"channels.{name}", channel, own, parse_unit(channel["unit"]))
    return problems


def _convert(key: str, channel: dict[str, Any], own: Unit, unit: Unit) -> list[Problem]:
    if is_scaled(channel):
        return check_offset(key, channel, own, unit)
    if unit.dimension != own.dimension:
        return [] if unit is NO_UNIT else [wrong_kind(key, [own.dimension], unit)]
    if (own.scale, own.zero) != (unit.scale, unit.zero):
        channel["scale"] = channel.get("scale", {}) | conversion(own, unit)
    return []
