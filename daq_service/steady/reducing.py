"""Turns readings that come faster than the sampling interval into one sample an interval."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq_service.readings import Floats


class Samples(NamedTuple):
    table: Floats
    """A row for each series, the time first, and a column for each sample."""
    closed_by: NDArray[np.intp]
    """For each sample, which of the readings just given completed it."""
    left_out: Floats
    """For each sample, how many of its interval's readings were not good."""


_NO_SAMPLES = Samples(np.empty((0, 0)), np.empty(0, np.intp), np.empty(0))


class Reducer:
    """Intervals start half a `pace` before the first reading, so jitter moves none across an edge.

    An interval closes with the reading that should be its last, or else with any later one. It
    gives no sample if most of its readings were not good.
    """

    def __init__(self, interval: float, pace: float, *, averages: bool) -> None:
        self._interval, self._pace, self._averages = interval, pace, averages
        self._origin = math.nan
        self._open = 0.0
        """The first interval that has not closed."""
        self._total: Floats | None = None
        """What that interval holds so far: its sums or last good reading, then its two counts."""

    def push(self, table: Floats, good: NDArray[np.bool_]) -> Samples:
        """`table` has a row for each series, the time first, and a column for each reading."""
        if math.isnan(self._origin):
            self._origin = table.item(0, 0) - self._pace / 2
        if len(good) == 1 and good[0] and self._absorbs(table):
            return _NO_SAMPLES
        elapsed = table[0] - self._origin
        own = np.floor(elapsed / self._interval)
        reached = np.minimum(np.floor((elapsed + self._pace) / self._interval), own + 1)
        still_open = np.maximum.accumulate(np.concatenate([[self._open], reached]))
        intervals = np.maximum(own, still_open[:-1])
        terms = np.empty((len(table) + 2, len(good)))
        terms[:-2], terms[0], terms[-2], terms[-1] = table, elapsed, 1.0, 0.0
        if np.count_nonzero(good) < len(good):
            terms[:, ~good] = 0.0
            terms[-1] = ~good
        if self._total is not None:
            terms = np.concatenate([self._total, terms], axis=1)
            intervals = np.concatenate([still_open[:1], intervals])
        starts = np.concatenate([[0], np.flatnonzero(intervals[1:] != intervals[:-1]) + 1])
        totals = np.add.reduceat(terms, starts, axis=1)
        if not self._averages:
            columns = np.where(terms[-2] > 0, np.arange(len(intervals)), 0)
            totals[:-2] = terms[:-2, np.maximum.reduceat(columns, starts)]
        self._open = still_open.item(-1)
        is_open = intervals[-1] >= self._open
        self._total = totals[:, -1:].copy() if is_open else None
        kept = np.flatnonzero((totals[-2] >= totals[-1])[: len(starts) - int(is_open)])
        totals = totals[:, kept]
        samples = totals[:-2] / totals[-2] if self._averages else totals[:-2]
        samples[0] += self._origin
        closed_by = np.searchsorted(still_open[1:], intervals[starts[kept]], side="right")
        return Samples(samples, closed_by, totals[-1])

    def _absorbs(self, reading: Floats) -> bool:
        """A shortcut for the usual live case: one good reading, which closes no interval."""
        elapsed, total = reading.item(0) - self._origin, self._total
        if total is None or (elapsed + self._pace) / self._interval >= self._open + 1:
            return False
        if self._averages:
            total[1:-2] += reading[1:]
            total[0, 0] += elapsed
        else:
            total[:-2], total[0, 0] = reading, elapsed
        total[-2, 0] += 1
        return True
