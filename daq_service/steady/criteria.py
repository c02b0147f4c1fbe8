"""The standards' tests of steadiness, on many windows at once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq_service.readings import Floats
from daq_service.results import Criterion
from daq_service.steady.window import Trend

# A range that equals its limit in decimal must pass, however the two round in binary.
_TIE = 1 + 1e-9


@dataclass(frozen=True)
class Band:
    """Where a series has to stay."""

    tolerance: float | None
    """The full width in `unit`, or as a share of the set point or the mean if `relative`."""
    relative: bool = False
    set_point: float | None = None
    unit: str = ""
    channel: str | None = None
    """None for the flow."""
    of_mean: bool = False
    """The share is of the mean even where there is a set point."""

    def width(self, mean: Floats) -> Floats:
        if self.tolerance is None:
            return np.full_like(mean, np.nan)
        if not self.relative:
            return np.full_like(mean, self.tolerance)
        if self.set_point is None or self.of_mean:
            return self.tolerance * np.abs(mean)
        return np.full_like(mean, self.tolerance * abs(self.set_point))


class Check(NamedTuple):
    """One criterion, with a value and a limit for each window."""

    name: str
    value: Floats
    limit: Floats
    unit: str
    channel: str | None = None

    @property
    def ok(self) -> NDArray[np.bool_]:
        return self.value <= self.limit * _TIE


def window_checks(criteria: str, bands: Sequence[Band], trend: Trend) -> list[Check]:
    """`range-slope` is ASHRAE 41.7-2021R eqs. 5-9 to 5-11; `sigma` is 41.7-2015 eqs. 5-1 and 5-5.

    Any other criteria get the set point's check alone. `trend` has a series for each band.
    """
    checks = []
    for row, band in enumerate(bands):
        if band.tolerance is None:
            continue
        width = band.width(trend.mean[row])
        half, of = width / 2, (band.unit, band.channel)
        if criteria == "range-slope":
            checks.append(Check("range", trend.high[row] - trend.low[row], width, *of))
            checks.append(Check("slope", np.abs(trend.slope[row] * trend.duration), half, *of))
        elif criteria == "sigma":
            checks.append(Check("sigma", trend.deviation[row], half, *of))
        if band.set_point is not None:
            checks.append(Check("set_point", np.abs(trend.mean[row] - band.set_point), half, *of))
    return checks


def is_flowing(band: Band, trend: Trend, *, pulsed: bool = False) -> NDArray[np.bool_]:
    """The first series runs forward, and its band leaves out zero."""
    mean = trend.mean[0]
    flowing = (mean if pulsed else trend.low[0]) > 0
    if band.tolerance is not None and not band.relative:
        flowing &= mean > band.tolerance / 2
    return flowing


def as_criteria(checks: Sequence[Check], windows: int) -> list[list[Criterion]]:
    """For each window, its criteria as they are published."""
    columns = [
        [
            Criterion(check.name, finite(value), finite(limit), ok, check.unit, check.channel)
            for value, limit, ok in zip(
                check.value.tolist(), check.limit.tolist(), check.ok.tolist(), strict=True
            )
        ]
        for check in checks
    ]
    return [[column[window] for column in columns] for window in range(windows)]


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
