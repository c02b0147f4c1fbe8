"""Which channels are computed from which: expressions and cold junctions."""

from collections.abc import Iterable
from graphlib import TopologicalSorter

from daq_service.rig.channels import Channel
from daq_service.rig.expressions import parse_expression
from daq_service.rig.model import Rig


def inputs_of(channel: Channel) -> tuple[str, ...]:
    """The channels that this one's reading needs. None for an expression that can't be read."""
    if channel.expression is not None:
        try:
            return parse_expression(channel.expression).names
        except ValueError:
            return ()
    junction = channel.scale and channel.scale.cold_junction
    return (junction,) if isinstance(junction, str) else ()


def with_inputs(rig: Rig, names: Iterable[str]) -> list[str]:
    """These channels, and then all that their readings rest on."""
    found = list(names)
    for name in found:
        found += [other for other in inputs_of(rig.channels[name]) if other not in found]
    return found


def depths(rig: Rig) -> dict[str, int]:
    """Each channel after its inputs, with 0 for one that has none. Raises graphlib.CycleError."""
    inputs = {
        name: [other for other in inputs_of(channel) if other in rig.channels]
        for name, channel in rig.channels.items()
    }
    found: dict[str, int] = {}
    for name in TopologicalSorter(inputs).static_order():
        found[name] = max((found[other] + 1 for other in inputs[name]), default=0)
    return found
