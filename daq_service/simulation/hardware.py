"""A rig file's meter as a piece of the plant."""

from daq_service.rig.curves import Curve as StatedCurve
from daq_service.rig.meters import TRANSMITTER_INPUTS, Meter
from daq_service.rig.model import Rig
from daq_service.rig.quantities import Parameter
from daq_service.simulation.instruments import tap_of
from daq_service.simulation.media import Medium
from daq_simulators.plant import elements, meters
from daq_simulators.plant.elements import Bore, Curve, Element, Metal
from daq_simulators.plant.meters import SEPARATOR, Pulsation, Tap
from daq_simulators.plant.restrictions import Bellmouth, Restriction

_FLOW_SIGNALS = (
    *TRANSMITTER_INPUTS,
    *("dp", "static_pressure", "frequency", "force", "outlet_temperature", "screen_dp"),
)
_MEASURED_SCREEN_SHARE = 0.015
_DRAFTS = ("ashrae-41.7-2021r", "ashrae-41.10-2020r")
_PROFILE_DEPTH = 0.2
"""Of the mean velocity, between a traverse's slowest and fastest points."""


def hardware_of(rig: Rig, name: str, medium: Medium) -> meters.Meter:
    meter, steady = rig.meters[name], rig.meters[name].steady
    pulsation = None
    if steady and steady.period and steady.load:
        pulsation = Pulsation(steady.period, steady.load)
    shows_mass = meter.principle == "thermal" or "mass_flow" in meter.inputs
    shows_mass = shows_mass or _shows_standard_volume(rig, meter)
    return meters.Meter(
        name,
        _element(rig, meter, medium),
        _taps(rig, meter),
        pulsation,
        knows_mass=shows_mass or meter.has_density,
        knows_volume=not shows_mass or meter.has_density,
    )


def base_density(meter: Meter, medium: Medium, other: str | None = None) -> float:
    assert meter.base
    if meter.base.density:
        return meter.base.density.value
    return medium.density_at(meter.base.pressure, meter.base.temperature, other)


def _shows_standard_volume(rig: Rig, meter: Meter) -> bool:
    flows = (*meter.inputs.get("mass_flow", ()), *meter.inputs.get("volume_flow", ()))
    return any(rig.channels[name].unit.dimension == "standard_volume_flow" for name in flows)


def _taps(rig: Rig, meter: Meter) -> dict[str, tuple[Tap, ...]]:
    taps = {
        role: tuple(tap_of(rig, name) for name in meter.inputs[role])
        for role in _FLOW_SIGNALS
        if role in meter.inputs
    }
    if meter.principle == "pitot":
        names = meter.inputs["dp"]
        speeds = [
            1 - _PROFILE_DEPTH * (2 * (i + 0.5) / len(names) - 1) ** 2 for i in range(len(names))
        ]
        mean = sum(speeds) / len(speeds)
        points = zip(names, speeds, strict=True)
        taps["dp"] = tuple(tap_of(rig, name, (speed / mean) ** 2) for name, speed in points)
    for name in meter.rake.probes if meter.rake else ():
        taps[f"rake:{name}"] = (tap_of(rig, name),)
    if separator := meter.lubricant and meter.lubricant.separator:
        taps[SEPARATOR] = (tap_of(rig, separator.mass_flow),)
    return taps


def _value(parameter: Parameter | None, default: float = 0.0) -> float:
    return parameter.value if parameter else default


def _curve(stated: Parameter | StatedCurve | None) -> Curve | None:
    if isinstance(stated, StatedCurve):
        return Curve(stated.x, stated.y)
    return Curve((1.0,), (stated.value,)) if stated else None


def _metal(meter: Meter, expansion: Parameter | None) -> Metal:
    shop = 294.26 if meter.type == "bellmouth" else 293.15
    return Metal(_value(expansion), meter.measured_at or shop)


def _pipe(meter: Meter) -> Bore:
    metal = _metal(meter, meter.pipe_expansion)
    if duct := meter.duct:
        shape = Bore.flat_oval if duct.shape == "flat_oval" else Bore.rectangular
        return shape(duct.width.value, duct.height.value, metal)
    return Bore.round(_value(meter.pipe_diameter), metal)


def _element(rig: Rig, meter: Meter, medium: Medium) -> Element:
    factor = _value(meter.calibration_coefficient, 1.0)
    throat = Bore.round(_value(meter.throat_diameter), _metal(meter, meter.throat_expansion))
    match meter.principle:
        case "differential":
            drafted = meter.standard in _DRAFTS and meter.type == "long_radius_nozzle"
            usual_energy = 1.043 if drafted and meter.expected_phase == "gas" else 1.0
            return Restriction(
                meter.type,
                throat,
                _pipe(meter),
                meter.taps or meter.convergent or "",
                _curve(meter.discharge_coefficient),
                _value(meter.kinetic_energy_coefficient, usual_energy),
                calibration=factor,
            )
        case "bellmouth":
            measured = _MEASURED_SCREEN_SHARE if "screen_dp" in meter.inputs else 0.0
            rake = meter.rake
            return Bellmouth(
                throat,
                _curve(meter.discharge_coefficient),
                _value(meter.screen_loss, measured),
                {f"rake:{name}": y for name, y in rake.probes.items()} if rake else {},
                rake.reads if rake else "total",
                calibration=factor,
            )
        case "pitot":
            return elements.Pitot(_pipe(meter), calibration=factor)
        case "drag_force":
            drag_area = _value(meter.drag_coefficient) * _value(meter.target_area)
            return elements.Target(_pipe(meter), drag_area, calibration=factor)
        case "thermal":
            return elements.Heater(calibration=factor)
        case "pulse":
            pulses = _curve(meter.k_factor)
            assert pulses
            return elements.Rotor(pulses, _metal(meter, meter.pipe_expansion), calibration=factor)
    return _transmitter(rig, meter, medium, factor)


def _transmitter(rig: Rig, meter: Meter, medium: Medium, factor: float) -> Element:
    scale, scale_density = meter.calibrated_for, None
    if scale and scale.density:
        scale_density = scale.density.value
    elif scale and scale.pressure and scale.temperature:
        scale_density = medium.density_at(scale.pressure, scale.temperature, scale.fluid)
    is_standard = _shows_standard_volume(rig, meter)
    return elements.Transmitter(
        _pipe(meter) if "velocity" in meter.inputs else None,
        base_density(meter, medium, scale.fluid if scale else None) if is_standard else None,
        scale_density,
        _value(meter.float_density, float("inf")),
        calibration=factor,
    )
