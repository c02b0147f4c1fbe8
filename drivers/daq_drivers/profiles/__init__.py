"""Instrument profiles: register maps and command sets, as the TOML files in this folder."""

import tomllib
from importlib.resources import files
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictInt, model_validator

from daq_drivers.settings import Settings

Pair = tuple[float, float]


class Option(Settings):
    """A word that the rig file chooses, and that fills `{name}` in the setup commands."""

    choices: Annotated[list[str], Field(min_length=1)]
    default: str | None = None


class LinearScale(Settings):
    from_: Pair = Field(alias="from")
    to: Pair

    @model_validator(mode="after")
    def _has_a_slope(self) -> Self:
        if self.from_[0] == self.from_[1]:
            raise ValueError("the two ends of `from` must differ")
        return self


class Measurement(Settings):
    read: dict[str, Any] = {}
    """The driver's `read` keys."""
    unit: str | None = None
    """Left out where it is set on the device, so that the rig file has to state it."""
    dimensions: list[str] = []
    """What the unit that the rig file states may measure. Empty allows any."""
    scale: LinearScale | None = None
    needs_scale: bool = False
    channels: tuple[StrictInt, StrictInt] | None = None
    """The first and last input of a device that has several alike."""
    step: StrictInt = 0
    """How far the address moves from one input to the next."""
    options: dict[str, Option] = {}
    setup: list[str] = []
    confirmed: bool = True
    note: str = ""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.scale and self.unit is None:
            raise ValueError("a scale needs the unit that it gives")
        if self.step and not (self.channels and isinstance(self.read.get("address"), int)):
            raise ValueError("step needs channels, and the first input's address in read")
        return self


class Scan(Settings):
    """A scanner answers one query with a field for each input in its scan list."""

    query: str
    order: Literal["ascending", "listed"]
    channels: tuple[StrictInt, StrictInt]
    fewest: StrictInt = 1
    before: list[str] = []
    after: list[str]
    """Follows the measurements' setup. `{channels}` is the scan list and `{count}` its length."""
    reserved: list[str] = []
    """Commands that would undo the scan, so the rig file's own `setup` may not have them."""


class Profile(Settings):
    format: Literal[1] = 1
    title: str
    aliases: list[str] = []
    driver: str
    source: str
    confirmed: bool = False
    """True if the vendor's own documents give these facts. It does not mean tried on hardware."""
    note: str = ""
    device: dict[str, Any] = {}
    """Defaults for the device's keys."""
    read: dict[str, Any] = {}
    """Defaults for every channel's `read`."""
    scan: Scan | None = None
    measurements: Annotated[dict[str, Measurement], Field(min_length=1)]

    def inputs(self, measurement: Measurement) -> tuple[int, int] | None:
        return measurement.channels or (self.scan.channels if self.scan else None)


def built_in_profiles() -> dict[str, Profile]:
    found = sorted(files(__name__).iterdir(), key=lambda file: file.name)
    return {
        file.name.removesuffix(".toml"): Profile(**tomllib.loads(file.read_text("utf-8")))
        for file in found
        if file.name.endswith(".toml")
    }
