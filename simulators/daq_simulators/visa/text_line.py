"""The text instruments on one socket or serial line."""

from collections.abc import Sequence

from daq_simulators.links.line import Line, Write
from daq_simulators.visa.instrument import Instrument

LONGEST_COMMAND = 1 << 16


class TextLine(Line):
    def __init__(self, instruments: Sequence[Instrument], terminator: str, is_serial: bool) -> None:
        super().__init__([each.switches for each in instruments], is_serial)
        self._instruments = instruments
        self._terminator = terminator.encode("ascii")

    def receive(self, data: bytes, write: Write) -> bytes:
        *commands, rest = data.split(self._terminator)
        for command in commands:
            if self.has("echo"):
                write(command + self._instruments[0].terminator.encode("ascii"))
            for instrument in self._instruments:
                if reply := instrument.answer(command.decode("latin-1").strip()):
                    # A socket's replies go with their connection. A serial line has none.
                    queue = instrument if self.is_serial else write
                    faults = instrument.faults
                    self.reply(queue, write, reply, faults.get("late"), faults.get("slow"))
        return rest[-LONGEST_COMMAND:]
