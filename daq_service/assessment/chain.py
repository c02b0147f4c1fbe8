"""A meter's channels and parameters as the inputs of one chain of calculation."""

import math
from collections.abc import Mapping

from daq_service.flow.model import MeterModel
from daq_service.readings import Floats
from daq_service.rig.channels import Channel
from daq_service.rig.model import Rig
from daq_service.rig.quantities import Parameter
from daq_service.uncertainty.inputs import Input, Source

UNITS = {"mass_flow": "kg/s", "volume_flow": "m3/s", "density": "kg/m3"}


class MeterChain:
    """The chain at one operating point."""

    def __init__(
        self, rig: Rig, model: MeterModel, readings: Mapping[str, float], samples: int
    ) -> None:
        self._model = model
        self.inputs = [
            _channel_input(name, rig.channels[name], readings[name], samples)
            for name in model.channels
        ]
        self._parameters: list[str] = []
        parameters = model.parameters_at(readings)
        self.unstated = unstated_inputs(rig, model, parameters)
        for name, parameter in parameters.items():
            if parameter.systematic:
                source = Source(parameter.systematic, 0.0, parameter.dof, parameter.shared)
                label = f"{name} (parameter)" if name in model.channels else name
                self.inputs.append(Input(label, parameter.value, (source,)))
                self._parameters.append(name)

    def __call__(self, trials: Floats) -> dict[str, Floats]:
        channels = self._model.channels
        flows = self._model.evaluate(
            dict(zip(channels, trials, strict=False)),
            dict(zip(self._parameters, trials[len(channels) :], strict=True)),
        )
        outputs = flows.mass_flow, flows.volume_flow, flows.details.get("density")
        named = zip(UNITS, outputs, strict=True)
        return {name: values for name, values in named if values is not None}


def unstated_inputs(rig: Rig, model: MeterModel, parameters: Mapping[str, Parameter]) -> list[str]:
    """The channels and parameters that lack a systematic uncertainty."""
    return [name for name in model.channels if not _is_stated(rig.channels[name])] + [
        name
        for name, parameter in parameters.items()
        if parameter.systematic is None and name in model.needs_uncertainty
    ]


def _is_stated(channel: Channel) -> bool:
    return channel.accuracy is not None or any(
        source.systematic is not None for source in channel.uncertainty
    )


def _channel_input(name: str, channel: Channel, reading: float, samples: int) -> Input:
    root = math.sqrt(max(samples, 1))
    sources = [
        Source(
            channel.difference_of(source.systematic, reading) if source.systematic else 0.0,
            channel.difference_of(source.random, reading) / root if source.random else 0.0,
            source.dof or math.inf,
            source.shared,
        )
        for source in channel.uncertainty
    ]
    limit = channel.accuracy_at(reading)
    if limit is not None:
        sources.append(Source(limit / 2))
    return Input(name, reading, tuple(sources), channel.unit.scale)
