"""Combines the sources of error into a value's expanded uncertainty and its budget."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from daq_service.results import MOST_DOF, Contribution, Estimate
from daq_service.uncertainty.coverage import CONFIDENCE, coverage_factor
from daq_service.uncertainty.inputs import Input, Series, Source
from daq_service.uncertainty.sensitivity import Linear

SCATTER = "scatter of the samples"
"""The budget's name for the random part of a measured window."""


def shared_name(label: str) -> str:
    """The budget's name for the sources with one label."""
    return f"{label} (shared)"


@dataclass
class _Line:
    """Errors that are independent of those of every other line, in the result's unit."""

    name: str
    sensitivity: float | None
    errors: list[Source]


def propagate(
    inputs: Sequence[Input], linear: Linear, unit: str, measured: Series | None = None
) -> Estimate:
    """U = k √(b² + s²). An input without a slope is left out, which the caller must report.

    `measured` gives the value and the random part, in place of the chain's and the declared ones.
    """
    scatter = measured if measured and measured.standard_error >= 0 else None
    lines = list(_lines(inputs, linear.slopes, declared_random=scatter is None))
    gain = _gain(lines, linear.value, measured.mean) if measured else 1.0
    budget = [_contribution(line, gain) for line in lines]
    parts = [
        (gain * part, error.dof)
        for line in lines
        for error in line.errors
        if error.dof != math.inf
        for part in (error.systematic, error.random)
    ]
    if scatter:
        budget.append(Contribution(SCATTER, None, 0.0, 0.0, scatter.standard_error))
        parts.append((scatter.standard_error, max(1.0, scatter.dof)))
    systematic = math.hypot(*[line.systematic for line in budget])
    random = math.hypot(*[line.random for line in budget])
    combined = math.hypot(systematic, random)
    dof = MOST_DOF
    if combined > 0:
        for line in budget:
            line.share = (math.hypot(line.systematic, line.random) / combined) ** 2
        budget.sort(key=lambda line: -line.share)
        # Welch-Satterthwaite.
        dof = 1 / max(sum((part / combined) ** 4 / its for part, its in parts), 1 / MOST_DOF)
    else:
        budget = []
    factor = coverage_factor(dof)
    value = measured.mean if measured else linear.value
    return Estimate(
        value, unit, factor * combined, CONFIDENCE, factor, systematic, random, dof, budget
    )


def _lines(inputs: Sequence[Input], slopes: list[float], declared_random: bool) -> Iterator[_Line]:
    """A line an input, and one a shared label, so that no share is negative or counted twice."""
    shared: dict[str, Source] = {}
    for each, slope in zip(inputs, slopes, strict=True):
        if slope == 0 or math.isnan(slope) or not each.sources:
            continue
        own = []
        for systematic, random, dof, label in each.sources:
            error = Source(slope * systematic, slope * random if declared_random else 0.0, dof)
            if label is None:
                own.append(error)
            else:
                so_far = shared.get(label, Source())
                shared[label] = Source(
                    so_far.systematic + error.systematic,
                    so_far.random + error.random,
                    min(so_far.dof, dof),
                )
        yield _Line(each.name, slope / each.scale, own)
    for label, error in shared.items():
        yield _Line(shared_name(label), None, [error])


def _gain(lines: list[_Line], at_mean: float, mean: float) -> float:
    """What carries the slopes at the mean readings over to the mean of a pulsating flow.

    An error that is a share of the flow is the same share of its mean. Around zero flow the
    ratio is only noise, and the slopes stand as they are.
    """
    noise = math.hypot(*[error.systematic for line in lines for error in line.errors])
    return mean / at_mean if abs(at_mean) > noise and mean * at_mean > 0 else 1.0


def _contribution(line: _Line, gain: float) -> Contribution:
    return Contribution(
        line.name,
        None if line.sensitivity is None else gain * line.sensitivity,
        0.0,
        gain * math.hypot(*[error.systematic for error in line.errors]),
        gain * math.hypot(*[error.random for error in line.errors]),
    )
