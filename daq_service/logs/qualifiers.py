"""Columns that say something of another's readings: their unit or their quality, row by row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from daq_service.logs.numbers import NumberStyle
from daq_service.logs.table import UNREADABLE, Batch, Table, Texts, as_str, quoted
from daq_service.readings import Floats

_UNIT = re.compile(
    r"(?i)(?:(.*?)[ _.])??(?:(?:eng(?:ineering)?[ _]?)?units?|uom|einheit)(?: ?\d+)?"
)
_QUALITY = re.compile(r"(?i)(?:(.*?)[ _.])?(?:(?:opc)?quality|status)")
_OPC_GOOD = 192


@dataclass
class Qualifiers:
    unit: int | None = None
    quality: int | None = None
    opc_quality: int | None = None

    @property
    def texts(self) -> list[int]:
        return [at for at in (self.unit, self.quality) if at is not None]

    @property
    def numbers(self) -> list[int]:
        return [] if self.opc_quality is None else [self.opc_quality]

    def without_bad(self, values: Floats, batch: Batch) -> Floats:
        bad = np.zeros(len(values), bool)
        if self.quality is not None:
            bad |= np.strings.find(np.strings.lower(as_str(batch.texts[self.quality])), "bad") >= 0
        if self.opc_quality is not None:
            bad |= batch.numbers[self.opc_quality] < _OPC_GOOD
        return np.where(bad, UNREADABLE, values)


def qualifiers_among(table: Table, places: Sequence[int], subject: str = "") -> Qualifiers:
    """With a `subject`, "Flow status" counts only if that is the flow."""
    found = Qualifiers()
    for at in reversed(places):
        column = table.columns[at]
        unit, quality = _UNIT.fullmatch(column.name), _QUALITY.fullmatch(column.name)
        if not (match := unit or quality):
            continue
        if subject and not subject.casefold().startswith((match[1] or "").casefold()):
            continue
        if column.kind == "text" and unit:
            found.unit = at
        elif column.kind == "text":
            found.quality = at
        elif quality and column.kind == "number" and not column.name.endswith(".quality"):
            # Other systems' codes mean other things, and a refrigerant has a quality too.
            if _OPC_GOOD in table.sample([at], []).numbers[at]:
                found.opc_quality = at
            elif not subject and len(np.unique(table.sample([at], []).numbers[at])) > 1:
                table.notes["quality"] = (
                    f"The codes in {quoted(column.name)} are not known, so no reading was left "
                    "out because of them."
                )
    return found


def qualifiers_beside(table: Table, at: int) -> Qualifiers:
    """Those in the two columns after a column of readings."""
    places = []
    for other, column in enumerate(table.columns[at + 1 : at + 3], at + 1):
        if not (_UNIT.fullmatch(column.name) or _QUALITY.fullmatch(column.name)):
            break
        places.append(other)
    return qualifiers_among(table, places, table.columns[at].name or "?")


def first_unit(cells: Texts) -> str | None:
    return next(filter(None, map(str.strip, as_str(cells).tolist())), None)


def in_unit(values: Floats, units: Texts, wanted: str | None) -> Floats:
    """
    >>> in_unit(np.array([1.5, 250.0, 3.0]), np.array(["V", "mV", "A"]), "V").tolist()
    [1.5, 0.25, -inf]
    """
    symbols, style = np.strings.strip(as_str(units)), NumberStyle(unit=wanted)
    values = values.copy()
    for row in np.flatnonzero((symbols != (wanted or "")) & (symbols != "") & np.isfinite(values)):
        values[row] = style.convert(values[row], str(symbols[row]))
    return values
