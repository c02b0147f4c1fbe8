"""What a benchmark finds, and how it is printed."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass
class Figure:
    """With a baseline, `most` and `least` bound the ratio to it; without, the figure itself."""

    name: str
    ours: float
    unit: str
    baseline: float | None = None
    most: float | None = None
    least: float | None = None

    @property
    def score(self) -> float:
        return self.ours if self.baseline is None else self.ours / self.baseline

    @property
    def is_missed(self) -> bool:
        too_high = self.most is not None and not self.score <= self.most
        return too_high or (self.least is not None and not self.score >= self.least)

    def __str__(self) -> str:
        number = f"{self.ours:,}" if isinstance(self.ours, int) else f"{self.ours:.4g}"
        line = f"  {self.name:<52}{number:>10} {self.unit:<7}"
        if self.baseline is not None:
            line += f"baseline {self.baseline:<8.4g} ratio {self.score:<6.3g} "
        if self.most is None and self.least is None:
            return line.rstrip()
        target = f"<= {self.most:g}" if self.most is not None else f">= {self.least:g}"
        return f"{line:<103}target {target:<8} {'MISSED' if self.is_missed else 'met'}"


def show(figures: Iterable[Figure]) -> int:
    """Print each as it comes, and count the targets that are missed."""
    missed = 0
    for figure in figures:
        print(figure, flush=True)
        missed += figure.is_missed
    return missed


class WrongValueError(Exception):
    """Speed counts for nothing if the values are wrong."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise WrongValueError(fault)
