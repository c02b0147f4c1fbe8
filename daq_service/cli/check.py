"""`daq check`."""

import sys

import typer

from daq_service.cli.calc import UnitsOption
from daq_service.cli.options import JsonFlag, RigPath, print_json


def command(rig_path: RigPath, units: UnitsOption = None, json: JsonFlag = False) -> None:
    """Validate a rig file; give its findings and pretest uncertainty. Touches no hardware."""
    from datetime import datetime

    from daq_service.assessment.pretest import check_meter
    from daq_service.display.checks import check_text, summary_text
    from daq_service.display.text import show
    from daq_service.flow.model import build_models
    from daq_service.rig.loading import load_rig

    rig, today = load_rig(rig_path), datetime.now().astimezone().date()
    samples = {point.name: 30 for point in rig.points}
    checks = [
        check_meter(rig, meter, model, samples, today) for meter, model in build_models(rig).items()
    ]
    show(summary_text(str(rig_path), rig), stderr=json)
    for check in checks:
        if json:
            print_json(check)
        else:
            print()
            show(check_text(check, rig, units or rig.rig.units))
    violations = sum(
        finding.severity == "violation" for check in checks for finding in check.all_findings
    )
    if violations:
        print(f"{violations} violation{'s' if violations > 1 else ''}.", file=sys.stderr)
        raise typer.Exit(1)
