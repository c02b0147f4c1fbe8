"""Arguments and output that several commands share."""

import sys
from pathlib import Path
from typing import Annotated

import typer

RigPath = Annotated[Path, typer.Argument(metavar="RIG", help="The rig file.", show_default=False)]
JsonFlag = Annotated[
    bool, typer.Option("--json", help="Print JSON Lines, and nothing else, on standard output.")
]


def print_json(item: object) -> None:
    """Write one line of strict JSON, as UTF-8 whatever the console's code page."""
    import orjson

    options = orjson.OPT_APPEND_NEWLINE | orjson.OPT_SERIALIZE_NUMPY
    sys.stdout.buffer.write(orjson.dumps(item, option=options))
    sys.stdout.buffer.flush()
