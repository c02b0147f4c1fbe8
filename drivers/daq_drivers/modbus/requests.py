"""Groups the wanted values into as few read requests as the device allows."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from daq_drivers.modbus.settings import BIT_TABLES, LAST_ADDRESS, Location, ModbusDevice, Table

FUNCTION_CODES = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}


class Span(NamedTuple):
    """The registers, or the bit, of one value."""

    table: Table
    start: int
    end: int

    @classmethod
    def of(cls, location: Location) -> "Span":
        return cls(location.table, location.start, location.start + location.width)

    def __str__(self) -> str:
        if self.end - self.start == 1:
            return f"wire address {self.start} of the {self.table} table"
        return f"wire addresses {self.start} to {self.end - 1} of the {self.table} table"


@dataclass(slots=True, eq=False)
class Request:
    spans: list[Span]
    is_marker: bool = False
    whole: Span = field(init=False)
    count: int = field(init=False)
    function: int = field(init=False)
    reply_bytes: int = field(init=False)
    pdu: bytes = b""
    """Encoded on first use."""

    def __post_init__(self) -> None:
        table, start, _ = self.spans[0]
        self.whole = Span(table, start, max(span.end for span in self.spans))
        self.count = self.whole.end - start
        self.function = FUNCTION_CODES[table]
        self.reply_bytes = (self.count + 7) // 8 if table in BIT_TABLES else 2 * self.count

    def halves(self) -> list["Request"]:
        """Two requests for the same values. Cut at a gap if there is one: the likeliest culprit."""
        spans = self.spans
        cuts = range(1, len(spans))
        gaps = [cut for cut in cuts if spans[cut].start > spans[cut - 1].end]
        cut = min(gaps or cuts, key=lambda cut: abs(2 * cut - len(spans)))
        return [Request(spans[:cut]), Request(spans[cut:])]

    def marker(self) -> "Request":
        """A read at the same place whose reply has another length, and whose value is not used."""
        table, start, end = self.spans[0]
        if (first_value := Request([self.spans[0]], True)).reply_bytes != self.reply_bytes:
            return first_value
        count = 9 if table in BIT_TABLES else 1 if end - start > 1 else 2
        start = min(start, LAST_ADDRESS + 1 - count)
        return Request([Span(table, start, start + count)], True)


def plan_requests(spans: Iterable[Span], device: ModbusDevice) -> list[Request]:
    groups: list[list[Span]] = []
    end = 0
    for span in sorted(set(spans)):
        limit = device.max_bits if span.table in BIT_TABLES else device.max_registers
        if (
            device.merge
            and groups
            and groups[-1][0].table == span.table
            and span.start - end <= device.max_gap
            and span.end - groups[-1][0].start <= limit
        ):
            groups[-1].append(span)
            end = max(end, span.end)
        else:
            groups.append([span])
            end = span.end
    return [Request(group) for group in groups]
