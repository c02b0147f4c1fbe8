"""How the plant's variables move from one stage to the next."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Values = Any
"""A number, or an array with an entry for each time."""

FLOW = ":flow"
"""Ends the name of a variable that overshoots. The others creep up to their new values."""

_DECAY = 8.0
_PASSAGES_KEPT = 16


@dataclass(frozen=True)
class Stage:
    values: Mapping[str, float]
    hold: float = math.inf
    """Seconds at the values, once they are reached."""
    ramp: float | None = None
    """Seconds of a straight line to the values, in place of a step."""
    point: str | None = None


def still_to_go(progress: Floats, overshoot: float) -> Floats:
    """A second-order system's distance from its target after a unit step. At 1 it has settled.

    >>> round(float(still_to_go(np.linspace(0, 1, 1000), overshoot=0.2).min()), 3)
    -0.2
    """
    decay = _DECAY * progress
    if overshoot:
        ratio = -math.pi / math.log(overshoot)
        swing = np.cos(ratio * decay) + np.sin(ratio * decay) / ratio
    else:
        swing = 1 + decay
    return np.exp(-decay) * swing * (1 - progress**8)


class _Passage:
    """A run through some stages, from wherever the plant was."""

    def __init__(
        self,
        start: float,
        origin: Mapping[str, float],
        stages: Sequence[Stage],
        settle: float,
        repeat: bool,
    ) -> None:
        self.start, self.origin, self.stages = start, origin, stages
        self.is_ramp = np.array([stage.ramp is not None for stage in stages])
        self.moves = np.array([settle if stage.ramp is None else stage.ramp for stage in stages])
        ends = np.cumsum(self.moves + [stage.hold for stage in stages])
        self.starts = np.r_[0.0, ends[:-1]]
        self.cycle = float(ends[-1]) if repeat and ends[-1] > 0 else math.inf
        self._columns: dict[str, Floats] = {}

    def locate(self, times: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
        """The rows of `column` that each time lies between, and its progress from 0 to 1."""
        elapsed = np.maximum(times - self.start, 0.0)
        in_cycle = elapsed % self.cycle
        index = np.searchsorted(self.starts, in_cycle, side="right") - 1
        before = np.where((index == 0) & (elapsed >= self.cycle), len(self.stages), index)
        move, since = self.moves[index], in_cycle - self.starts[index]
        return before, index + 1, np.where(since < move, since / np.maximum(move, 1e-12), 1.0)

    def column(self, name: str, resting: float) -> Floats:
        """The origin's value, then each stage's."""
        if name not in self._columns:
            rows = [self.origin, *(stage.values for stage in self.stages)]
            self._columns[name] = np.array([row.get(name, resting) for row in rows])
        return self._columns[name]


class Course:
    """A function of time alone, so any moment can be asked for, in any order."""

    def __init__(self, resting: Mapping[str, float], settle: float, overshoot: float) -> None:
        self.resting = resting
        """Each variable's value wherever a stage gives none."""
        self.moving: set[str] = set()
        self._settle, self._overshoot = settle, overshoot
        self._passages: list[_Passage] = []

    def set_out(
        self,
        start: float,
        stages: Sequence[Stage],
        *,
        repeat: bool = False,
        origin: Mapping[str, float] | None = None,
    ) -> None:
        """From `start` on, go through `stages`. Without `repeat` the last one holds for ever."""
        if origin is None:
            origin = {name: float(x[0]) for name, x in self.at(np.array([start])).items()}
        for values in (origin, *(stage.values for stage in stages)):
            self.moving.update(name for name, x in values.items() if x != self.resting[name])
        passage = _Passage(start, origin, stages, self._settle, repeat)
        self._passages = [*self._passages[-_PASSAGES_KEPT:], passage]

    def stay(self, now: float) -> None:
        """Finish the move that is under way, and make no other."""
        last = self._passages[-1]
        before, after, _ = last.locate(np.array([now]))
        index = int(after[0]) - 1
        origin = last.stages[int(before[0]) - 1].values if before[0] else last.origin
        began = now - (max(now - last.start, 0.0) % last.cycle - float(last.starts[index]))
        self.set_out(max(began, last.start), [last.stages[index]], origin=origin)

    def at(self, times: Floats) -> dict[str, Floats]:
        """The variables that move."""
        found = {name: np.empty(len(times)) for name in self.moving}
        owners = self._owners(times)
        for owner in np.unique(owners).tolist():
            passage, part = self._passages[owner], owners == owner
            before, after, progress = passage.locate(times[part])
            is_ramp = passage.is_ramp[after - 1]
            creep = np.where(is_ramp, 1 - progress, still_to_go(progress, 0.0))
            swing = np.where(is_ramp, 1 - progress, still_to_go(progress, self._overshoot))
            for name, values in found.items():
                column = passage.column(name, self.resting[name])
                share = swing if name.endswith(FLOW) else creep
                values[part] = column[after] + (column[before] - column[after]) * share
        return found

    def stage_at(self, time: float) -> tuple[Stage, bool]:
        """The stage, and whether its values have been reached."""
        times = np.array([time])
        passage = self._passages[self._owners(times)[0]]
        _, after, progress = passage.locate(times)
        return passage.stages[int(after[0]) - 1], bool(progress[0] == 1)

    def _owners(self, times: Floats) -> NDArray[np.intp]:
        return np.searchsorted([each.start for each in self._passages[1:]], times, side="right")
