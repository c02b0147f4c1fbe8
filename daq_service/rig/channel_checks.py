"""Checks across the keys of a channel, and from a channel to others."""

from collections.abc import Iterator
from functools import partial

from daq_service.rig.channels import Channel
from daq_service.rig.model import Rig
from daq_service.rig.problems import Problem
from daq_service.rig.references import check_channel, check_conversion, check_name

_LEAST_BAROMETRIC_PRESSURE = 1e3


def check_channels(rig: Rig) -> Iterator[Problem]:
    for name, channel in rig.channels.items():
        yield from _check_source(rig, f"channels.{name}", channel)
        yield from _check_uncertainty(name, channel)
        yield from _check_pressure_corrections(rig, name, channel)


def _check_source(rig: Rig, key: str, channel: Channel) -> Iterator[Problem]:
    if channel.device is not None:
        yield from check_name(f"{key}.device", channel.device, "devices", rig.devices)
        if channel.expression is not None:
            yield Problem(f"{key}.expression", "a derived channel has no device; remove one")
        elif channel.read is None:
            yield Problem(f"{key}.read", f'is missing; say what to read from "{channel.device}"')
    elif channel.read is not None:
        yield Problem(f"{key}.device", "is missing; name the device that `read` applies to")


def _check_uncertainty(name: str, channel: Channel) -> Iterator[Problem]:
    key = f"channels.{name}"
    yield from check_conversion(f"{key}.accuracy", name, partial(channel.accuracy_at, 0.0))
    if channel.accuracy and channel.accuracy.of_span and channel.range is None:
        message = "%FS needs the channel's range = [low, high]"
        yield Problem(f"{key}.accuracy", message, (f"{key}.range",))
    for index, source in enumerate(channel.uncertainty):
        place = f"{key}.uncertainty[{index}]"
        if source.systematic is None and source.random is None:
            yield Problem(place, "needs systematic, random or both", (f"{key}.uncertainty",))
        for part, amount in (("systematic", source.systematic), ("random", source.random)):
            if amount is not None:
                convert = partial(channel.difference_of, amount, 0.0)
                yield from check_conversion(f"{place}.{part}", name, convert)


def _check_pressure_corrections(rig: Rig, name: str, channel: Channel) -> Iterator[Problem]:
    key = f"channels.{name}"
    unit = (f"{key}.unit",)
    for correction in ("gauge", "elevation"):
        if getattr(channel, correction) is not None and channel.unit.dimension != "pressure":
            yield Problem(f"{key}.{correction}", "applies only to a pressure", unit)
    if channel.gauge is None:
        return
    if channel.unit.reference == "absolute":
        yield Problem(f"{key}.gauge", f'"{channel.unit.symbol}" is absolute already; remove this')
    if not isinstance(channel.gauge, str):
        if channel.gauge.value < _LEAST_BAROMETRIC_PRESSURE:
            yield Problem(f"{key}.gauge", 'is the barometric pressure, such as "101.325 kPa"')
        return
    yield from check_channel(rig, f"{key}.gauge", channel.gauge, "pressure")
    barometer = rig.channels.get(channel.gauge)
    if barometer and (barometer.is_gauge or barometer.unit.reference == "differential"):
        yield Problem(
            f"{key}.gauge", f'the barometer "{channel.gauge}" must read absolute pressure'
        )
