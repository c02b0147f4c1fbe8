"""The process behind `--simulate`."""

import asyncio
import base64
import pickle
from contextlib import ExitStack

from daq_service.children import receive_settings, report_failure, report_ready
from daq_service.simulation.registry import announce
from daq_simulators.rehearsal import Rehearsal, Script


async def _play(script: Script) -> None:
    with ExitStack() as names:
        serving = Rehearsal(script).serving(on_listening=lambda its: announce(its, names))
        async with serving as addresses:
            report_ready(addresses)
            await asyncio.Event().wait()


def main() -> None:
    # The pickle comes down a pipe that only the parent can write to.
    script = pickle.loads(base64.b64decode(receive_settings()["script"]))
    try:
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(_play(script))
    except OSError as error:
        report_failure(f"The stand-ins can't start: {error.strerror or error}")


if __name__ == "__main__":
    main()
