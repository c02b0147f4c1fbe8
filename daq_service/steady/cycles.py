"""Finds the cycles of a pulse-width-modulated series, and tests sets of them (ASHRAE 41.10 5.3.9)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from daq_service.readings import Floats
from daq_service.steady.criteria import Band, Check
from daq_service.steady.window import Trend

LEAST_PER_PHASE = 5
DURATION_SHARE = 0.05
_HIGHEST_LEVEL = 0.6


def longest_interval(period: float, load: float) -> float:
    """Eqs. 5-23 and 5-24.

    >>> longest_interval(period=20.0, load=0.75)
    1.0
    """
    return period * min(load, 1 - load) / LEAST_PER_PHASE


def rising_edges(values: Floats, before: Trend, was_off: bool) -> tuple[NDArray[np.intp], bool]:
    """Where `values` switch on, and whether they end up off.

    `before` has, for each value, the period that ends with it. The switching level comes from
    that period's mean and scatter rather than its peak, which an overshoot would set. The series
    must fall halfway back before it can switch on again.
    """
    low = before.low[0]
    height = np.maximum(before.mean[0] - low, before.deviation[0])
    height = np.minimum(height, _HIGHEST_LEVEL * (before.high[0] - low))
    is_off = values < low + height / 2
    decided = np.flatnonzero(is_off | (values > low + height))
    off = np.concatenate([[was_off], is_off[decided]])
    return decided[off[:-1] & ~off[1:]], bool(off[-1])


def set_checks(bands: Sequence[Band], durations: Floats, means: Floats) -> list[Check]:
    """`durations` has an entry for each set, and `means` a row of them for each band."""
    duration = durations.mean(keepdims=True)
    furthest = np.abs(durations - duration).max(keepdims=True)
    checks = [Check("set_duration", furthest, DURATION_SHARE * duration, "s")]
    for band, of_sets in zip(bands, means, strict=True):
        mean = of_sets.mean(keepdims=True)
        furthest = np.abs(of_sets - mean).max(keepdims=True)
        name = "set_mean" if band.channel else "set_flow"
        checks.append(Check(name, furthest, band.width(mean) / 2, band.unit, band.channel))
    return checks
