"""How a raw value becomes a reading: a channel's `scale` and `calibration`."""

from typing import Annotated, Literal

from pydantic import Field

from daq_service.rig.fields import Day, Table, Text, channel_or_parameter
from daq_service.rig.quantities import Parameter

Pair = tuple[float, float]


class Scale(Table):
    gain: float | None = None
    offset: float | None = None
    from_: Pair | None = Field(None, alias="from")
    to: Pair | None = None
    polynomial: tuple[float, ...] | None = None
    """Coefficients from the constant term up."""
    table: tuple[Pair, ...] | None = None
    """Pairs of raw value and reading."""
    thermocouple: Literal["B", "E", "J", "K", "N", "R", "S", "T"] | None = None
    cold_junction: Annotated[str | Parameter, channel_or_parameter("temperature")] | None = None
    rtd: str | None = None


class Calibration(Table):
    certificate: Text | None = None
    laboratory: Text | None = None
    date: Day | None = None
    due: Day | None = None
    points: tuple[Pair, ...] | None = None
    """Pairs of indicated and true value, in the channel's unit."""
