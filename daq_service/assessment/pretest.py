"""What a rig file alone says of a meter: its findings, and each point's expected uncertainty."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from daq_service.assessment.assessor import Assessor, conforms
from daq_service.assessment.typed import range_findings
from daq_service.conformance.findings import installation_findings
from daq_service.flow.model import MeterModel, build_model
from daq_service.results import Estimate, Finding
from daq_service.rig.model import Rig
from daq_service.rig.plan import Point
from daq_service.uncertainty.propagation import shared_name
from daq_service.uncertainty.worst_case import WorstCase, worst_case


@dataclass
class Improvement:
    """The largest source of uncertainty, and the instrument with the largest."""

    source: str
    share: float
    instrument: str | None
    instrument_share: float
    expanded_if_halved: float
    """U with that instrument's uncertainties halved."""


@dataclass
class Pretest:
    point: str
    samples: int
    mass_flow: Estimate | None = None
    volume_flow: Estimate | None = None
    density: Estimate | None = None
    improve_first: Improvement | None = None
    findings: list[Finding] = field(default_factory=list)
    """Those of this point, beyond the meter's own."""


@dataclass
class MeterCheck:
    meter: str
    meter_type: str
    standard: str | None
    properties: str | None
    quantity: str
    findings: list[Finding]
    points: list[Pretest]
    worst_case: WorstCase | None
    conforms: bool | None

    @property
    def all_findings(self) -> list[Finding]:
        return [*self.findings, *(each for point in self.points for each in point.findings)]


def check_meter(
    rig: Rig, meter: str, model: MeterModel, samples: Mapping[str, int], today: date
) -> MeterCheck:
    """`samples` is the size of each point's window."""
    settings = rig.meters[meter]
    assessor = Assessor(rig, meter, model)
    quantity = assessor.quantity
    findings = [
        *installation_findings(rig, meter, model, today),
        *assessor.unstated,
        *_lone_labels(rig, model),
    ]
    points = [
        _pretest(rig, point, model, samples[point.name], today)
        for point in rig.points
        if point.meter == meter
    ]
    for point in points:
        point.findings = [each for each in point.findings if each not in findings]
    if not points:
        message = (
            "limits that depend on the readings, and the pretest uncertainty, need a [[points]] "
            "entry with `expected` readings"
        )
        findings.append(Finding("pretest", "not_assessed", message))
    entries = [
        (estimate.value, estimate.expanded, point.point)
        for point in points
        if (estimate := getattr(point, quantity))
    ]
    worst = worst_case(entries) if entries and rig.rig.uncertainty == "worst-case" else None
    check = MeterCheck(
        meter,
        settings.type,
        settings.standard,
        model.properties,
        quantity,
        findings,
        points,
        worst,
        None,
    )
    check.conforms = conforms(settings.standard, check.all_findings)
    return check


def _pretest(rig: Rig, point: Point, model: MeterModel, samples: int, today: date) -> Pretest:
    if point.lubricant:
        model = build_model(rig, point.meter, point)
    assessor = Assessor(rig, point.meter, model, point)
    if lacking := [name for name in model.channels if name not in assessor.expected]:
        message = f"the pretest uncertainty needs {', '.join(lacking)} in the point's `expected`"
        return Pretest(point.name, samples, findings=[Finding("pretest", "not_assessed", message)])
    readings = {name: x for name, x in assessor.expected.items() if name in assessor.channels}
    found = assessor.assess(readings, samples, today=today)
    judged = found.estimates.get(assessor.quantity)
    return Pretest(
        point.name,
        samples,
        found.mass_flow,
        found.volume_flow,
        found.density,
        _improvement(rig, assessor.channels, judged) if judged and judged.budget else None,
        [*found.findings, *range_findings(rig, readings)],
    )


def _improvement(rig: Rig, channels: Sequence[str], estimate: Estimate) -> Improvement:
    instruments = {*channels} | {
        shared_name(source.shared)
        for name in channels
        for source in rig.channels[name].uncertainty
        if source.shared is not None
    }
    largest = estimate.budget[0]
    line = next((each for each in estimate.budget if each.source in instruments), None)
    name, share = (line.source, line.share) if line and line.share else (None, 0.0)
    halved = estimate.expanded * math.sqrt(1 - 0.75 * share)
    return Improvement(largest.source, largest.share, name, share, halved)


def _lone_labels(rig: Rig, model: MeterModel) -> Iterator[Finding]:
    """A misspelled label would quietly make two errors independent."""
    labels = Counter(each.shared for one in rig.channels.values() for each in one.uncertainty)
    labels.update(parameter.shared for parameter in model.parameters.values())
    own = [each.shared for name in model.channels for each in rig.channels[name].uncertainty]
    for label in [*own, *(parameter.shared for parameter in model.parameters.values())]:
        if label is not None and labels[label] == 1:
            message = f'only one source has shared = "{label}", so it is correlated with nothing'
            yield Finding("shared_label", "note", message)
