"""Raw blocks and operator actions in, results out. The daemon and a replay share this."""

from collections.abc import Mapping
from typing import Any

from daq_service.conditioning.conditioner import Conditioner
from daq_service.engine.engine import Engine
from daq_service.engine.outputs import Notice, Recorded
from daq_service.readings import Block
from daq_service.rig.model import Rig

Output = Recorded | Notice
Memory = dict[str, Any]

_WHAT_A_TARE_RESTS_ON = ("device", "read", "expression", "unit", "scale", "calibration")


class Pipeline:
    def __init__(self, rig: Rig, run: str, *, simulated: bool, memory: Memory | None) -> None:
        """`memory` is what `memory()` gave before a restart or a reload."""
        self.rig = rig
        memory = memory or {}
        tares = {
            name: tare["offset"]
            for name, tare in memory.get("tares", {}).items()
            if name in rig.channels and tare["channel"] == self._definition(name)
        }
        self.lapsed_tares = sorted(memory.get("tares", {}).keys() - tares.keys())
        """Channels whose tare no longer holds, because the rig file has changed them."""
        self.conditioner = Conditioner(rig, tares)
        sources = {name: self.conditioner.source_of(name) for name in rig.channels}
        paces = {name: rig.wiring[device].interval for name, device in sources.items() if device}
        derived = {name: pace for name, pace in paces.items() if rig.pace(name) is None}
        self.engine = Engine(
            rig, run=run, simulated=simulated, paces=derived, memory=memory.get("engine")
        )

    def feed(self, raw: Block) -> tuple[Block, list[Output]]:
        readings = self.conditioner.apply(raw)
        return readings, self.engine.feed(readings)

    def act(self, action: Mapping[str, Any], now: float) -> list[Output]:
        """Carry out a command that bears on results. Raises InputError if it can't be."""
        match action["action"]:
            case "select_point":
                return self.engine.select_point(action["point"], now)
            case "record":
                return self.engine.record(action["meter"], now)
            case "acknowledge":
                return self.engine.acknowledge(action["alarm"], now)
            case "tare":
                if action.get("clear"):
                    self.conditioner.clear_tare(action["channel"])
                else:
                    self.conditioner.tare(action["channel"], now)
                self.engine.discontinuity(action["channel"])
        return []

    def memory(self) -> Memory:
        tares = {
            name: {"offset": offset, "channel": self._definition(name)}
            for name, offset in self.conditioner.tares.items()
        }
        return {"engine": self.engine.memory(), "tares": tares}

    def _definition(self, channel: str) -> str:
        table = self.rig.document["channels"][channel]
        return repr([table.get(key) for key in _WHAT_A_TARE_RESTS_ON])
