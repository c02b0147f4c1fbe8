"""Sensitivities, by perturbing a whole chain one input at a time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from daq_service.uncertainty.inputs import Chain, Input

_STEPS_IN_AN_UNCERTAINTY = 16
_LEAST_RELATIVE_STEP = 1e-6
_NEAR_ZERO = 4
_RETRY_SHRINK = 1e-3


class Linear(NamedTuple):
    """An output's value, and its slope against each input. NaN where there is none."""

    value: float
    slopes: list[float]


def linearise(chain: Chain, inputs: Sequence[Input]) -> dict[str, Linear]:
    """Every output of the chain, from one call of it unless an input has no room on either side."""
    steps = [_step(each) for each in inputs]
    outputs = _perturb(chain, inputs, steps)
    if any(math.isfinite(value) and math.isnan(sum(slopes)) for value, slopes in outputs.values()):
        closer = _perturb(chain, inputs, [step * _RETRY_SHRINK for step in steps])
        for name, (_, slopes) in outputs.items():
            pairs = zip(slopes, closer[name].slopes, strict=True)
            slopes[:] = [again if math.isnan(slope) else slope for slope, again in pairs]
    return outputs


def _step(of: Input) -> float:
    standard, size = of.standard, abs(of.value)
    # A square root's tangent runs to infinity at zero, but its change over one u stays true.
    # From just under zero, where a root is cut off, the step has to reach as far.
    if size < _NEAR_ZERO * standard:
        return standard + max(-of.value, 0.0)
    step = max(standard / _STEPS_IN_AN_UNCERTAINTY, size * _LEAST_RELATIVE_STEP)
    return step or _LEAST_RELATIVE_STEP


def _perturb(chain: Chain, inputs: Sequence[Input], steps: list[float]) -> dict[str, Linear]:
    trials = np.empty((len(inputs), 1 + 2 * len(inputs)))
    trials.T[:] = [each.value for each in inputs]
    for row, (each, step) in enumerate(zip(inputs, steps, strict=True)):
        trials[row, 2 * row + 1] = each.value + step
        trials[row, 2 * row + 2] = each.value - step
    outputs = {}
    for name, column in chain(trials).items():
        centre, *sides = column.tolist()
        slopes = [
            _change(below, centre, above) / step
            for above, below, step in zip(sides[::2], sides[1::2], steps, strict=True)
        ]
        outputs[name] = Linear(centre, slopes)
    return outputs


def _change(below: float, centre: float, above: float) -> float:
    """Over one step: central, unless a side has no answer or is cut off at zero."""
    if not math.isfinite(below):
        return above - centre if math.isfinite(above) else math.nan
    if not math.isfinite(above):
        return centre - below
    if below == 0:
        return above - centre
    return centre - below if above == 0 else (above - below) / 2
