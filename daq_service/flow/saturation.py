"""A fluid's bubble and dew lines, tabulated once.

A blend's flash is slow and fails at scattered pressures, so none is done while measuring.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from daq_service.flow.rows import Values
from daq_service.readings import Floats

COOLPROP_ERRORS = (ValueError, RuntimeError, OverflowError, IndexError)

_PURE_POINTS = 1500
_BLEND_POINTS = 90
_LEAST_BLEND_PRESSURE = 1e3
# A flash further than this from the traced envelope has found a false solution.
_MOST_DISAGREEMENT = 0.5

Point = tuple[float, float]


class Line:
    """Saturation temperature against pressure. 1/T is almost linear in ln p."""

    def __init__(self, points: list[Point]) -> None:
        pressures, temperatures = np.array(sorted(points)).T
        self.least_pressure = float(pressures[0])
        self._log_pressures: Floats = np.log(pressures)
        self._inverses: Floats = 1 / temperatures

    def at(self, log_pressure: Values) -> Values:
        """Level beyond the ends: over the critical pressure, this is the critical temperature."""
        return 1 / np.interp(log_pressure, self._log_pressures, self._inverses)


@dataclass(frozen=True)
class Saturation:
    bubble: Line
    dew: Line
    critical_pressure: float
    """For a blend, the highest pressure at which two phases exist."""
    critical_temperature: float


def tabulate_pure(state: Any) -> Saturation:
    """Also for a blend that has a pseudo-pure equation."""
    from CoolProp import CoolProp

    critical = state.p_critical(), state.T_critical()
    state.update(CoolProp.QT_INPUTS, 0, state.Tmin())
    pressures = np.geomspace(max(state.p(), 1e-3), critical[0], _PURE_POINTS)[:-1]
    bubble, dew = (_rising(_flashes(state, pressures, quality), critical) for quality in (0, 1))
    return Saturation(Line(bubble), Line(dew), *critical)


def tabulate_blend(tracer: Any, state: Any) -> Saturation:
    """`tracer` is a second state of the blend, as tracing an envelope changes how one flashes."""
    traced = _trace_envelope(tracer)
    if traced is None:
        return _from_flashes_alone(state)
    top = max(traced[0])
    steps = np.linspace(1, 0, _BLEND_POINTS, endpoint=False) ** 2
    pressures = top[0] * (_LEAST_BLEND_PRESSURE / top[0]) ** steps
    lines = []
    for quality, points in enumerate(traced):
        rough = Line(points)
        agreeing = [
            (pressure, temperature)
            for pressure, temperature in _flashes(state, pressures, quality)
            if abs(rough.at(math.log(pressure)) - temperature) < _MOST_DISAGREEMENT
        ]
        lines.append(Line(points + agreeing))
    return Saturation(lines[0], lines[1], *top)


def _trace_envelope(state: Any) -> tuple[list[Point], list[Point]] | None:
    """The cold and the warm side of the two-phase region, if the trace went right round it."""
    try:
        state.build_phase_envelope("")
        envelope = state.get_phase_envelope_data()
    except COOLPROP_ERRORS:
        return None
    points = [(p, t) for p, t in zip(envelope.p, envelope.T, strict=True) if p > 0 and t > 0]
    if not points:
        return None
    top = points.index(max(points))
    bubble, dew = _climbing(points[top:][::-1]), _climbing(points[: top + 1])
    if max(bubble[0][0], dew[0][0]) > points[top][0] / 20:
        return None
    halfway = math.log(points[top][0] / 2)
    # A trace that turns back on itself has followed the dew line twice, or left it.
    glide = Line(dew).at(halfway) - Line(bubble).at(halfway)
    return (
        (bubble, dew) if glide > -_MOST_DISAGREEMENT and envelope.Q[0] != envelope.Q[-1] else None
    )


def _climbing(points: list[Point]) -> list[Point]:
    kept = points[:1]
    for point in points:
        if point[0] > kept[-1][0]:
            kept.append(point)
    return kept


def _from_flashes_alone(state: Any) -> Saturation:
    from CoolProp import CoolProp

    fractions = state.get_mole_fractions()
    pressure, temperature = (
        sum(share * state.get_fluid_constant(index, key) for index, share in enumerate(fractions))
        for key in (CoolProp.iP_critical, CoolProp.iT_critical)
    )
    steps = np.linspace(1, 0, 2 * _BLEND_POINTS, endpoint=False) ** 2
    pressures = pressure * (_LEAST_BLEND_PRESSURE / pressure) ** steps
    bubble, dew = (_flashes(state, pressures, quality) for quality in (0, 1))
    if min(len(bubble), len(dew)) < _BLEND_POINTS / 2:
        raise ValueError("its saturation line could not be found")
    critical = pressure, max(temperature, state.T_reducing())
    return Saturation(Line(_rising(bubble, critical)), Line(_rising(dew, critical)), *critical)


def _flashes(state: Any, pressures: Floats, quality: int) -> list[Point]:
    from CoolProp import CoolProp

    points = []
    for pressure in pressures.tolist():
        with suppress(*COOLPROP_ERRORS):
            state.update(CoolProp.PQ_INPUTS, pressure, quality)
            if 0 < state.T() < math.inf:
                points.append((pressure, state.T()))
    return points


def _rising(points: list[Point], critical: Point) -> list[Point]:
    """Leave out the flashes that break the line's steady rise, and end at the critical point."""
    inner = [
        point
        for before, point, after in zip(points, points[1:], [*points[2:], critical], strict=False)
        if before[1] < point[1] < after[1]
    ]
    return [*points[:1], *inner, critical]
