"""Finds a steady state of the plant that does what is asked, and is plausible in all else."""

import math
from collections import ChainMap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from daq_service.rig.model import Rig
from daq_service.rig.plan import Point
from daq_service.rig.quantities import Parameter, Quantity
from daq_service.simulation import derived
from daq_service.simulation.hardware import base_density, hardware_of
from daq_service.simulation.instruments import (
    ATMOSPHERE,
    ROOM_TEMPERATURE,
    biased,
    middle_of,
    span_of,
    tap_of,
    usual_reading,
    within,
)
from daq_service.simulation.media import Medium
from daq_simulators.plant.elements import Heater
from daq_simulators.plant.meters import SEPARATOR, Meter
from daq_simulators.plant.plant import Link

Variables = dict[str, float]

_LINE_PRESSURES = (5e5, 2e5, 1e6, 2e6, 3e6, 1e5, 5e6, 1e7, 2e7, 3e4)
_TEMPERATURES = [ROOM_TEMPERATURE + sign * step for step in range(0, 400, 10) for sign in (1, -1)]
_SHARES_OF_SPAN = (0.55, 0.75, 0.35, 0.9, 0.2, 0.1, 0.05)
_COMPRESSOR = {
    "suction_pressure": 1.0e6,
    "suction_temperature": 291.0,
    "discharge_pressure": 3.0e6,
    "discharge_temperature": 355.0,
    "power": 2500.0,
}
_HUMIDITY, _OIL, _RETURNED, _RETURNED_OIL = 0.45, 0.005, 0.03, 0.9
_OUTLET_SHARE = 0.98
_SUITABLE = (0.05, 2.0)
"""The flows that a meter can take, as shares of its usual one."""


@dataclass(frozen=True)
class Demand:
    point: Point | None = None
    flows: Mapping[str | None, Quantity] = field(default_factory=dict)
    """True flows by meter, with None for all the others."""
    readings: Mapping[str, Quantity] = field(default_factory=dict)
    """True readings, which override the point's."""


class Layout:
    """What holds for every state of one rig's plant."""

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self.media = {name: Medium(name, meter) for name, meter in rig.meters.items()}
        self.meters = {name: hardware_of(rig, name, self.media[name]) for name in rig.meters}
        self.errors = {name: biased(rig, name) for name in rig.channels}
        self.driven = {
            tap.channel: meter
            for meter in reversed(self.meters.values())
            for taps in meter.taps.values()
            for tap in taps
        }
        """The channels that follow a flow, each with the meter that has the last word."""
        self.usual = {name: usual_reading(channel) for name, channel in rig.channels.items()}
        for name, quantity in self._usual_by_role():
            reading = tap_of(rig, name).reading(quantity, self.usual)
            self.usual[name] = within(rig.channels[name], reading)
        self.stated: Variables = {}
        """The readings that hold wherever a demand has none."""
        for point in reversed(rig.points):
            self.stated |= {n: x for n, x in self.aims(point).items() if n not in self.driven}
        for name, channel in rig.channels.items():
            if channel.simulate and channel.simulate.value:
                self.stated[name] = channel.reading_of(channel.simulate.value)
        self.apart: set[str] = set()
        """The meters that are in series with no other."""

    def in_series(self, one: str, other: str) -> bool:
        if one == other or {one, other} & self.apart:
            return one == other
        return self.media[one].could_feed(self.media[other])

    def aims(self, point: Point) -> Variables:
        """The true readings at which the sensors show what a point asks for."""
        set_points = {name: x.set_point for name, x in point.conditions.items() if x.set_point}
        return {
            name: self.errors[name].behind(self.rig.channels[name].reading_of(value))
            for name, value in (point.expected | set_points).items()
        }

    def _usual_by_role(self) -> Iterator[tuple[str, float]]:
        for meter in self.rig.meters.values():
            yield from ((name, _HUMIDITY) for name in meter.inputs.get("humidity", ()))
            if meter.expected_phase == "gas":
                yield from ((name, 1.2) for name in meter.inputs.get("density", ()))
            if oil := meter.lubricant:
                if isinstance(oil.circulation, str):
                    yield oil.circulation, _OIL
                if oil.separator and isinstance(oil.separator.circulation, str):
                    yield oil.separator.circulation, _RETURNED_OIL
            compressor = meter.steady.compressor if meter.steady else None
            yield from ((name, _COMPRESSOR[role]) for role, name in compressor or () if name)


class Operation:
    """One steady state. `values` has the variables that it settles."""

    def __init__(self, layout: Layout, demand: Demand) -> None:
        self._layout, self._rig, self._demand = layout, layout.rig, demand
        self._asked = {
            name: self._rig.channels[name].reading_of(value)
            for name, value in demand.readings.items()
        }
        aims = layout.aims(demand.point) if demand.point else {}
        self._given = layout.stated | aims | self._asked
        self.values = {name: x for name, x in self._given.items() if name not in layout.driven}
        self._all = ChainMap(self.values, layout.usual)
        self.links: list[Link] = []
        self.suits: dict[str, bool] = {}
        """For each meter that took another's flow, whether it is the right size for it."""
        self._fill_lines()
        # One meter's signal may be the next one's state, as a thermal meter's outlet is.
        states = {n for m in self._rig.meters.values() for n in m.inputs.get("temperature", ())}
        states |= {n for m in self._rig.meters.values() for n in m.inputs.get("pressure", ())}
        if states & layout.driven.keys():
            self._fill_lines()
        self._set_derived_inputs()

    def _fill_lines(self) -> None:
        meters = self._layout.meters.values()
        for meter in meters:
            self._choose_state(meter)
        self._lend_density()
        flows = self._flows()
        for meter in meters:
            flow = flows[meter.name]
            owner = self._layout.driven[meter.primary[0].channel]
            if owner is not meter:
                channel = meter.primary[0].channel
                flow = meter.flow_at(channel, self.values[channel], self._all)
            self.values[meter.flow] = flow
            for name, reading in meter.readings(flow, self._all).items():
                if self._layout.driven[name] is meter:
                    self.values[name] = float(reading)

    def _choose_state(self, meter: Meter) -> None:
        table, medium = self._rig.meters[meter.name], self._layout.media[meter.name]
        is_open = table.type in ("bellmouth", "pitot") and table.expected_phase != "liquid"
        pressures = [ATMOSPHERE] * is_open + self._spread(meter, "pressure") + [*_LINE_PRESSURES]
        temperatures = _TEMPERATURES + self._spread(meter, "temperature")
        pressure, temperature = medium.choose_state(
            self._possible(meter, "pressure", pressures),
            self._possible(meter, "temperature", temperatures),
        )
        state = {"pressure": pressure, "temperature": temperature}
        for role, quantity in (state | {"outlet_pressure": _OUTLET_SHARE * pressure}).items():
            for name in table.inputs.get(role, ()):
                self.values.setdefault(name, tap_of(self._rig, name).reading(quantity, self._all))
        if table.has_state:
            density = medium.properties(pressure, temperature)["density"]
            for name in table.inputs.get("density", ()):
                self.values.setdefault(name, self._rig.channels[name].unit.from_si(density))
        self.values |= {meter.variable(key): x for key, x in state.items()}
        self.values |= self._state(meter, self._all)
        self.values[meter.variable("returned")] = _RETURNED if SEPARATOR in meter.taps else 0.0

    def _spread(self, meter: Meter, role: str) -> list[float]:
        """Values in SI across what the role's first channel can read."""
        for name in self._rig.meters[meter.name].inputs.get(role, ())[:1]:
            low, high = span_of(self._rig.channels[name])
            if math.isfinite(high - low):
                readings = [low + share * (high - low) for share in _SHARES_OF_SPAN]
                tap = tap_of(self._rig, name)
                return [tap.quantity(self._all.new_child({name: x})) for x in readings]
        return []

    def _possible(self, meter: Meter, role: str, wishes: list[float]) -> list[float]:
        """Those that the role's channels can read, or the one value that they have already."""
        names = self._rig.meters[meter.name].inputs.get(role, ())
        for name in names:
            behind = derived.inputs_behind(self._rig, name)
            if name not in self.values and all(each in self.values for each in behind):
                self.values[name] = derived.evaluate(self._rig, name, self._all)
        taps = [tap_of(self._rig, name) for name in names]
        if fixed := [tap.quantity(self._all) for tap in taps if tap.channel in self.values]:
            return [sum(fixed) / len(fixed)]
        spans = [(tap, *span_of(self._rig.channels[tap.channel])) for tap in taps]
        return [
            wish
            for wish in wishes
            if all(low < tap.reading(wish, self._all) < high for tap, low, high in spans)
        ] or wishes[:1]

    def _state(self, meter: Meter, readings: Mapping[str, float]) -> Variables:
        """The meter's variables, if its channels read these."""
        rig, point = self._rig, self._demand.point
        table, medium = rig.meters[meter.name], self._layout.media[meter.name]

        def of(given: str | Parameter | None) -> float:
            if not isinstance(given, str):
                return given.value if given else 0.0
            self.values.setdefault(given, self._all[given])
            return float(tap_of(rig, given).quantity(readings))

        def mean(role: str, default: float) -> float:
            names = table.inputs.get(role)
            return sum(map(of, names)) / len(names) if names else default

        state = {x: mean(x, self.values[meter.variable(x)]) for x in ("pressure", "temperature")}
        state |= medium.properties(**state)
        state["density"] = mean("density", state["density"])
        if "humidity" in table.inputs:
            moist = state["pressure"], state["temperature"], mean("humidity", 0.0)
            state["density"] *= medium.lightening(*moist)
        state["heating"] = mean("power", 0.0)
        sample = point.lubricant if point and point.meter == meter.name else None
        oils = [oil for oil in (sample, table.lubricant) if oil]
        state["oil"] = of(next((oil.circulation for oil in oils if oil.circulation), None))
        separators = [oil.separator.circulation for oil in oils if oil.separator]
        state["returned_oil"] = of(separators[0] if separators else None)
        return {meter.variable(key): value for key, value in state.items()}

    def _lend_density(self) -> None:
        """A meter with no fluid of its own carries that of the first meter with one."""
        meters, tables = self._layout.meters, self._rig.meters
        lenders = [meters[name] for name, table in tables.items() if table.has_density]
        for name in (name for name, table in tables.items() if not table.has_density):
            if lender := next((x for x in lenders if self._layout.in_series(x.name, name)), None):
                density = self.values[lender.variable("density")]
                self._layout.media[name].made_up["density"] = density
                self.values[meters[name].variable("density")] = density

    def _flows(self) -> dict[str, float]:
        meters, point = self._layout.meters, self._demand.point
        flows = {
            name: flow
            for name in sorted(meters, key=lambda name: not (point and point.meter == name))
            if (flow := self._asked_flow(meters[name])) is not None
        }
        usual = {name: self._usual_flow(meters[name]) for name in meters if name not in flows}
        # The smallest meter of a line that nothing is asked of sets its pace.
        for name in sorted(usual, key=lambda name: usual[name] or math.inf):
            own, leader = (
                usual[name],
                next((x for x in flows if self._layout.in_series(x, name)), None),
            )
            if leader is None:
                flows[name] = own or self._flow_at(meters[name], 1.0)
            else:
                flows[name] = flows[leader]
                self.suits[name] = not own or _SUITABLE[0] < flows[name] / own < _SUITABLE[1]
            self._fit_to(meters[name], flows[name])
        return flows

    def _asked_flow(self, meter: Meter) -> float | None:
        demand, steady = self._demand, self._rig.meters[meter.name].steady
        own_point = demand.point if demand.point and demand.point.meter == meter.name else None
        channel = meter.primary[0].channel
        if channel not in self._asked:
            if stated := demand.flows.get(meter.name):
                return self._fit_to(meter, self._mass_flow(meter, stated, self._all))
            if stated := demand.flows.get(None):
                first = next(iter(self._layout.meters.values()))
                return self._fit_to(meter, self._mass_flow(first, stated, self._all))
            if target := (own_point and own_point.set_point) or (steady and steady.set_point):
                return self._flow_showing(meter, target)
        flow = None
        for tap in (tap for tap in meter.primary if tap.channel in self._given):
            for _ in range(8 if SEPARATOR in meter.taps else 1):
                flow = self._flow_at(meter, self._given[tap.channel], tap.channel)
                self._fit_separator(meter, flow)
            break
        return flow

    def _flow_at(self, meter: Meter, reading: float, channel: str | None = None) -> float:
        return meter.flow_at(channel or meter.primary[0].channel, reading, self._all)

    def _mass_flow(self, meter: Meter, flow: Quantity, values: Mapping[str, float]) -> float:
        if flow.unit.dimension == "standard_volume_flow":
            name = meter.name
            return flow.si * base_density(self._rig.meters[name], self._layout.media[name])
        is_volume = flow.unit.dimension == "volume_flow"
        return flow.si * values[meter.variable("density")] if is_volume else flow.si

    def _flow_showing(self, meter: Meter, target: Quantity) -> float:
        """An operator sets a flow by what the instruments show, errors and all."""
        if self._fit_to(meter, self._mass_flow(meter, target, self._all)) <= 0:
            return 0.0
        errors = self._layout.errors
        shown = self._all.new_child(_Shown(self._layout, self._all))
        shown = shown.new_child(self._state(meter, shown))
        wanted = meter.readings(self._mass_flow(meter, target, shown), shown)
        flows = [
            self._flow_at(meter, errors[tap.channel].behind(wanted[tap.channel]), tap.channel)
            for tap in meter.primary
        ]
        return sum(flows) / len(flows)

    def _usual_flow(self, meter: Meter) -> float | None:
        state, tap = meter.state(self._all), meter.primary[0]
        middle = middle_of(self._rig.channels[tap.channel])
        is_offset = next(iter(meter.taps)) in ("static_pressure", "outlet_temperature")
        if is_offset or not math.isfinite(middle):
            flow = meter.element.usual_flow(state)
        else:
            flow = min(self._flow_at(meter, middle), meter.element.most_flow(state))
        return flow / meter.pulsation.peak if flow and meter.pulsation else flow

    def _fit_to(self, meter: Meter, flow: float) -> float:
        """Suit the heater and the separator to the flow, unless their readings are given."""
        self._fit_separator(meter, flow)
        for name in self._rig.meters[meter.name].inputs.get("power", ()):
            if name not in self._given and flow > 0:
                channel = self._rig.channels[name]
                power = flow * meter.state(self._all).cp * Heater.USUAL_RISE
                self.values[name] = within(channel, channel.unit.from_si(power))
                self.values[meter.variable("heating")] = channel.unit.to_si(self.values[name])
        return flow

    def _fit_separator(self, meter: Meter, flow: float) -> None:
        for tap in meter.taps.get(SEPARATOR, ()) if flow > 0 else ():
            usual = within(self._rig.channels[tap.channel], _RETURNED * flow / tap.size)
            returned = self._given.get(tap.channel, usual) * tap.size
            self.values[meter.variable("returned")] = min(returned / flow, 0.9)

    def _set_derived_inputs(self) -> None:
        rig, values = self._rig, self.values
        wanted = [name for name in values if name in rig.channels and rig.channels[name].expression]
        for name in sorted(wanted, key=lambda name: name in self._layout.driven):
            free = [each for each in derived.inputs_behind(rig, name) if each not in values]
            if not free and name in self._layout.driven:
                # The flow has to show somewhere, so it overrides what was stated.
                free = derived.inputs_behind(rig, name)[-1:]
                free = [each for each in free if each not in self._layout.driven]
            for each, (value, slope) in derived.solve(
                rig, name, values[name], free, self._all
            ).items():
                values[each] = value
                if name in self._layout.driven and np.isfinite(slope):
                    self.links.append(link := Link(each, name))
                    values[link.slope] = slope


class _Shown(dict[str, float]):
    """What each sensor shows, errors and all."""

    def __init__(self, layout: Layout, true: Mapping[str, float]) -> None:
        self._errors, self._true = layout.errors, true

    def __missing__(self, name: str) -> float:
        return float(self._errors[name].shown(self._true[name]))
