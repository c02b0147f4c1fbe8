"""Starts a rig's stand-ins in another process, and points its drivers at them."""

import asyncio
import base64
import pickle
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace

from daq_service.children import child_process
from daq_service.rig.model import Rig, Wiring
from daq_simulators.stand_in import Addresses


@asynccontextmanager
async def simulated_devices(rig: Rig, start_point: str | None = None) -> AsyncIterator[Addresses]:
    """The script is worked out here, which spares the child CoolProp's slow import."""
    script = await asyncio.to_thread(_packed_script, rig, start_point)
    async with child_process("daq_service.simulation.child", {"script": script}) as addresses:
        yield addresses


def _packed_script(rig: Rig, start_point: str | None) -> str:
    from daq_service.simulation.scripts import Director

    return base64.b64encode(pickle.dumps(Director(rig, start_point).script())).decode()


def redirected(rig: Rig, addresses: Addresses) -> dict[str, Wiring]:
    return {
        name: replace(wiring, settings=wiring.settings.model_copy(update=addresses[name]))
        for name, wiring in rig.wiring.items()
    }
