"""Arguments of the commands that read a store."""

from pathlib import Path
from typing import Annotated, Literal

import typer

StorePath = Annotated[
    Path,
    typer.Argument(metavar="RIG", help="The rig file, or a store's folder.", show_default=False),
]
RunOption = Annotated[
    str | None,
    typer.Option(metavar="ID", help="A run's id, or its start or end. `daq runs` lists them."),
]
UnitsOption = Annotated[
    Literal["SI", "IP"] | None,
    typer.Option(case_sensitive=False, help="In place of the rig file's units."),
]
