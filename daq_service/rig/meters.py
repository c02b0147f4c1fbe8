"""Flow meters, their fluids and their installation."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from daq_service.rig.fields import (
    Amount,
    Table,
    Text,
    UnitField,
    channel_or_parameter,
    in_si,
    one_or_more,
    parameter,
)
from daq_service.rig.plan import Steady
from daq_service.rig.quantities import Parameter

MeterType = Literal[
    "coriolis",
    "variable_area",
    "ultrasonic",
    "magnetic",
    "orifice",
    "long_radius_nozzle",
    "isa_1932_nozzle",
    "venturi_nozzle",
    "venturi_tube",
    "bellmouth",
    "pitot",
    "turbine",
    "vortex",
    "positive_displacement",
    "thermal",
    "drag_force",
]
Standard = Literal["ashrae-41.7-2021r", "ashrae-41.7-2015", "ashrae-41.10-2020r", "asme-mfc-26"]
Phase = Literal["gas", "liquid", "supercritical"]

Length = Annotated[Parameter, parameter("length")]
Coefficient = Annotated[Parameter, parameter("number")]
Expansion = Annotated[Parameter, parameter("expansion", positive=False)]
Share = Annotated[str | Parameter, channel_or_parameter("number")]
Channels = Annotated[tuple[str, ...], BeforeValidator(one_or_more)]


class Fluid(Table):
    """A name, a composition, or a supplier's data. Data given beside a name replace CoolProp's."""

    name: str | None = None
    mass_fractions: dict[str, float] | None = None
    mole_fractions: dict[str, float] | None = None
    density: Annotated[Parameter, parameter("density")] | None = None
    viscosity: Annotated[Parameter, parameter("viscosity")] | None = None
    cp: Annotated[Parameter, parameter("specific_heat")] | None = None
    cv: Annotated[Parameter, parameter("specific_heat")] | None = None


def _fluid_table(typed: object) -> object:
    return {"name": typed} if isinstance(typed, str) else typed


class Duct(Table):
    width: Length
    height: Length


class BaseConditions(Table):
    pressure: Annotated[float, in_si("pressure")]
    temperature: Annotated[float, in_si("temperature")]


class Separator(Table):
    mass_flow: str
    circulation: Share


class Lubricant(Table):
    circulation: Share
    separator: Separator | None = None
    description: Text | None = None


class DisplayUnits(Table):
    mass_flow: UnitField | None = None
    volume_flow: UnitField | None = None


class Meter(Table):
    type: MeterType
    standard: Standard | None = None
    fluid: Annotated[Fluid, BeforeValidator(_fluid_table)] | None = None
    phase: Phase | None = None
    inputs: dict[str, Channels] = {}
    """For each role, its channel; several for a traverse or for averaged taps."""
    throat_diameter: Length | None = None
    pipe_diameter: Length | None = None
    duct: Duct | None = None
    taps: Literal["corner", "flange", "radius"] | None = None
    convergent: Literal["as_cast", "machined", "rough_welded"] | None = None
    k_factor: Annotated[Parameter, parameter("per_volume")] | None = None
    drag_coefficient: Coefficient | None = None
    target_area: Annotated[Parameter, parameter("area")] | None = None
    base: BaseConditions | None = None
    discharge_coefficient: Coefficient | None = None
    calibration_coefficient: Coefficient | None = None
    kinetic_energy_coefficient: Coefficient | None = None
    isentropic_exponent: Literal["cp/cv", "real"] | None = None
    throat_expansion: Expansion | None = None
    pipe_expansion: Expansion | None = None
    measured_at: Annotated[float, in_si("temperature")] | None = None
    expansibility_uncertainty: Amount | None = None
    density_uncertainty: Amount | None = None
    lubricant: Lubricant | None = None
    display_units: DisplayUnits = DisplayUnits()
    steady: Steady | None = None
    model: Text | None = None
    serial: Text | None = None
    description: Text | None = None
    location: Text | None = None
