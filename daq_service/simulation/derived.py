"""Sets the inputs of a derived channel so that it reads what the plant needs it to."""

from collections import ChainMap
from collections.abc import Mapping, Sequence

import numpy as np

from daq_service.rig.expressions import parse_expression
from daq_service.rig.model import Rig

_MOST_STEPS = 60


def inputs_behind(rig: Rig, name: str) -> list[str]:
    """The measured channels that a channel comes from; itself, if it is one."""
    text = rig.channels[name].expression
    if text is None:
        return [name]
    names = parse_expression(text).names
    return list(dict.fromkeys(leaf for each in names for leaf in inputs_behind(rig, each)))


def evaluate(rig: Rig, name: str, values: Mapping[str, float]) -> float:
    channel = rig.channels[name]
    if channel.expression is None:
        return values[name]
    expression = parse_expression(channel.expression)
    value = expression.evaluate({each: evaluate(rig, each, values) for each in expression.names})
    if (certificate := channel.calibration) is None:
        return float(value)
    if certificate.points:
        shown, true = np.transpose(certificate.points)
        return float(value + np.interp(value, shown, true - shown))
    return float(value * certificate.line[0] + certificate.line[1])


def solve(
    rig: Rig, name: str, wanted: float, free: Sequence[str], values: Mapping[str, float]
) -> dict[str, tuple[float, float]]:
    """Each free input's value, and its change for one unit more of the derived channel.

    This is Newton's method, with the smallest move that serves.
    """

    def miss(trial: np.ndarray) -> float:
        tried = dict(zip(free, trial.tolist(), strict=True))
        return evaluate(rig, name, ChainMap(tried, dict(values))) - wanted

    point = np.array([values[each] for each in free])
    direction = np.zeros(len(free))
    for _ in range(_MOST_STEPS):
        error, steps = miss(point), 1e-6 * (np.abs(point) + 1e-3)
        slopes = np.array([miss(point + step) - error for step in np.diag(steps)]) / steps
        if not 0 < slopes @ slopes < np.inf:
            break
        direction = slopes / (slopes @ slopes)
        moves = (-error * direction / 2**halvings for halvings in range(30))
        move = next((x for x in moves if abs(miss(point + x)) < abs(error)), None)
        if move is None:
            break
        point = point + move
    return dict(zip(free, zip(point.tolist(), direction.tolist(), strict=True), strict=True))
