"""What a rig file may say about its own simulation."""

from daq_service.rig.fields import Table


class ChannelSimulation(Table):
    """A channel's `simulate` table."""


class Simulation(Table):
    """The `[simulation]` table."""

    seed: int | None = None
