"""From a meter's mean readings to its flows with their uncertainty, details and findings."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache, partial
from typing import NamedTuple

from daq_service.assessment import findings as own
from daq_service.assessment.chain import UNITS, MeterChain
from daq_service.conditioning.conditioner import derive_values
from daq_service.conformance.findings import installation_findings, operating_findings
from daq_service.flow.model import MeterModel
from daq_service.results import Estimate, Finding
from daq_service.rig.model import Rig
from daq_service.rig.plan import Point
from daq_service.uncertainty.inputs import Series as Series
from daq_service.uncertainty.monte_carlo import simulate
from daq_service.uncertainty.propagation import propagate
from daq_service.uncertainty.sensitivity import linearise

_FLOWS = ("mass_flow", "volume_flow")


class Measured(NamedTuple):
    mass_flow: Series | None = None
    volume_flow: Series | None = None


@dataclass
class Assessment:
    """Without a flow, the first finding says why."""

    mass_flow: Estimate | None = None
    volume_flow: Estimate | None = None
    density: Estimate | None = None
    details: dict[str, float | None] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    @property
    def estimates(self) -> dict[str, Estimate]:
        return {name: each for name in UNITS if (each := getattr(self, name))}

    @property
    def has_flow(self) -> bool:
        return self.mass_flow is not None or self.volume_flow is not None


def conforms(standard: str | None, findings: Iterable[Finding]) -> bool | None:
    if standard is None:
        return None
    return not any(finding.severity == "violation" for finding in findings)


class Assessor:
    """Keeps only what the rig file settles, so an answer never depends on earlier calls."""

    def __init__(
        self,
        rig: Rig,
        meter: str,
        model: MeterModel,
        point: Point | None = None,
        *,
        density: bool = False,
    ) -> None:
        self._rig, self._meter, self._model, self._point = rig, meter, model, point
        settings = rig.meters[meter]
        self._standard = settings.standard
        self._wanted = tuple(UNITS) if density or rig.rig.report_density else _FLOWS
        judged = settings.steady.quantity if settings.steady else None
        self.quantity: str = judged or ("mass_flow" if model.gives_mass_flow else "volume_flow")
        """The flow that a percentage in the test plan is of."""
        expected = expected_readings(rig, point)
        self.expected = derive_values(rig, expected) | expected if expected else {}
        self._installation = lru_cache(2)(partial(installation_findings, rig, meter, model))
        self._pretests = lru_cache(16)(self._pretest)

    def assess(
        self,
        readings: Mapping[str, float],
        samples: int,
        measured: Measured | None = None,
        today: date | None = None,
        *,
        monte_carlo: int = 0,
    ) -> Assessment:
        """`readings` are in their channels' units. `monte_carlo` is a number of trials."""
        assessment = self._estimate(readings, samples, measured or Measured(), monte_carlo)
        about_uncertainty, assessment.findings = assessment.findings, []
        if assessment.has_flow:
            judged = assessment.estimates.get(self.quantity)
            relative = judged.expanded / abs(judged.value) if judged and judged.value else None
            found = operating_findings(self._rig, self._meter, self._model, readings, relative)
            assessment.findings += found
        else:
            assessment.findings.append(self._why_no_flow(readings))
        assessment.findings += self._installation(today)
        assessment.findings += about_uncertainty
        if self.expected:
            pretests = self._pretests(samples)
            for name, estimate in assessment.estimates.items():
                estimate.pretest = pretests.get(name)
        return assessment

    def _pretest(self, samples: int) -> dict[str, float]:
        estimates = self._estimate(self.expected, samples, Measured()).estimates
        return {name: estimate.expanded for name, estimate in estimates.items()}

    def _lacking(self, readings: Mapping[str, float]) -> list[str]:
        values = ((name, readings.get(name)) for name in self._model.channels)
        return [name for name, value in values if value is None or not math.isfinite(value)]

    def _why_no_flow(self, readings: Mapping[str, float]) -> Finding:
        if lacking := self._lacking(readings):
            return Finding("no_flow", "violation", f"there is no reading of {', '.join(lacking)}")
        message = "no flow can be computed from these readings"
        return self._model.refusal(readings) or Finding("no_flow", "violation", message)

    def _estimate(
        self, readings: Mapping[str, float], samples: int, measured: Measured, trials: int = 0
    ) -> Assessment:
        if self._lacking(readings):
            return Assessment()
        chain = MeterChain(self._rig, self._model, readings, samples)
        outputs = linearise(chain, chain.inputs)
        estimates = {}
        for name in self._wanted:
            if name in outputs and math.isfinite(outputs[name].value):
                series = getattr(measured, name, None)
                if series and samples < 2:
                    # One sample has no scatter, which is not to say that it has no random error.
                    series = Series(series.mean, math.nan, 0.0)
                estimate = propagate(chain.inputs, outputs[name], UNITS[name], series)
                if math.isfinite(estimate.value + estimate.expanded):
                    estimates[name] = estimate
        if not estimates.keys() & _FLOWS:
            return Assessment()
        details: dict[str, float | None] = dict(self._model.operating_point(readings).details)
        findings = list(own.unstated_findings(self._standard, chain.unstated, self._model.channels))
        findings += [
            own.no_slope_finding(self._standard, each.name)
            for index, each in enumerate(chain.inputs)
            if any(math.isnan(outputs[name].slopes[index]) for name in estimates) and each.standard
        ]
        judged = estimates.get(self.quantity)
        if judged and not judged.expanded and not chain.unstated:
            findings.append(own.zero_uncertainty_finding(self._standard))
        findings += self._plan_findings(estimates, complete=not findings)
        if judged:
            findings += own.linearity_findings(judged, outputs[self.quantity].value)
        if trials:
            spreads = simulate(chain, chain.inputs, trials)
            for name, estimate in estimates.items():
                estimate.monte_carlo = spreads.get(name)
            findings += own.monte_carlo_findings(estimates, trials)
        return Assessment(**estimates, details=details, findings=findings)

    def _plan_findings(self, estimates: dict[str, Estimate], complete: bool) -> Iterator[Finding]:
        limit = self._point.max_uncertainty if self._point else None
        if limit is not None:
            about = self.quantity if limit.unit.dimension == "number" else limit.unit.dimension
            yield from own.limit_findings(self._standard, limit, estimates.get(about), complete)


def expected_readings(rig: Rig, point: Point | None) -> dict[str, float]:
    """A point's `expected` in the channels' units. A side condition's set point fills a gap."""
    if point is None or not point.expected:
        return {}
    targets = {name: each.set_point for name, each in point.conditions.items() if each.set_point}
    typed = targets | point.expected
    return {name: rig.channels[name].reading_of(value) for name, value in typed.items()}
