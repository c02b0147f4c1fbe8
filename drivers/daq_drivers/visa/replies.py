"""From an instrument's line of text to numbers. No I/O."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from daq_drivers.status import Status
from daq_drivers.visa.settings import VisaRead

# SCPI sends 9.9E37 for infinity and 9.91E37 for "not a number". Single precision rounds them.
OVERLOAD_FROM = 9e37
OVERLOAD_WORDS = frozenset(
    {"OL", "O.L", "OVLD", "OVER", "OVERLOAD", "OVERFLOW", "OVRFLW", "INF", "NINF", "INFINITY"}
)
REPLIES_TO_LEARN_FROM = 3
LONGEST_FIELD = 100
BLANKS = " \t\r\n"

NUMBER = re.compile(r"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?) *(.*)", re.S)
# A unit holds lone digits at most (OHM4W, m3/h), so that 12?45, 12O45 and 0x1F are no numbers.
# Nor is 1.2E, which lost its exponent.
UNIT = re.compile(r"(?![eE][^A-Za-z]|[eE]$|[xX])[A-Za-z°%µμΩ](?:[A-Za-z°%µμΩ²³/*^#_ ]|\d(?!\d))*")
LETTER_FOR_A_DIGIT = re.compile(r"[^m]\d")
# 1.2 E-03 stays one field, and so is bad: E-03 may be an exponent or an error code.
BETWEEN_FIELDS = re.compile(r"(?<![ \t])[ \t]++(?![eE][+-][0-9])")
# Units that a front panel or an automatic range switches between. Other text may be a status word.
KNOWN_UNIT = re.compile(
    r"(?:°|deg)?[CFK]|[nuµμmhk]?(?:[VA](?:DC|AC)?|OHMS?(?:4W)?|Ω|Hz|g|Pa|bar|torr)"
    r"|psi[agd]?|lb|oz|(?:in|mm|cm)(?:Hg|H2O)|(?:k?g|lb|m?L|m3)/(?:s|min|h)",
    re.IGNORECASE,
)
WORD = re.compile(r"[A-Za-z][\w.-]*", re.ASCII)
HEADER = re.compile(r"[:*]?[A-Za-z]\w*(?::[A-Za-z]\w*)*", re.ASCII)
SCPI_ERROR = re.compile(r'[+-]?[0-9]+, *"[^"]*"')


class Value(NamedTuple):
    number: float
    status: Status = Status.GOOD
    problem: str = ""


def bad(status: Status, problem: str) -> Value:
    return Value(math.nan, status, problem)


def shown(text: str) -> str:
    """Text from the wire, made safe and short for a message."""
    return repr(text if len(text) <= 120 else text[:120] + "...")


@dataclass(frozen=True)
class Reply:
    text: str
    fields: list[str]
    """Up to the last one that is not a mere word, and without echoed headers."""
    words: list[str]
    """The words after those, such as a gas and status codes."""
    had_header: bool


def split_reply(text: str, query: str = "", decimal_comma: bool = False) -> Reply:
    """Split at semicolons, then at commas, or else at spaces.

    >>> split_reply(":SOUR:PRES:COMP1 0.18").fields
    ['0.18']
    >>> reply = split_reply("A +014.46 +026.54 Air LCK")
    >>> reply.fields, reply.words
    (['A', '+014.46', '+026.54'], ['Air', 'LCK'])
    """
    fields: list[str] = []
    had_header = False
    for part in (text.replace(",", ".") if decimal_comma else text).strip(BLANKS).split(";"):
        part = part.strip(BLANKS)
        first, _, rest = part.partition(" ")
        if rest and HEADER.fullmatch(first) and (":" in first or f"{first}?" in query.upper()):
            part, had_header = rest.lstrip(BLANKS), True
        # A balance pads between the sign and the digits; split there, the sign would be lost.
        part = re.sub(r"(?<![^ ,])([+-]) +(?=[0-9.])", r"\1", part)
        pieces = part.split(",") if "," in part else BETWEEN_FIELDS.split(part)
        fields += [piece.strip(BLANKS) for piece in pieces]
    count = len(fields)
    while count and _is_word(fields[count - 1]):
        count -= 1
    return Reply(text, fields[:count], [word for word in fields[count:] if word], had_header)


def _is_word(field: str) -> bool:
    stands_for_a_number = field.upper() in OVERLOAD_WORDS or field.upper() == "NAN"
    reads_as_text = WORD.fullmatch(field) or (len(field) <= LONGEST_FIELD and UNIT.fullmatch(field))
    return not field or (bool(reads_as_text) and not stands_for_a_number)


def parse_field(field: str) -> tuple[Value, str]:
    """A field's number, and the unit written after it.

    >>> value, unit = parse_field("1.0E+02OHM4W")
    >>> value.number, unit
    (100.0, 'OHM4W')
    """
    word = field.lstrip("+-").upper()
    if word == "NAN":
        return bad(Status.DEVICE_FAULT, "the instrument sent NaN"), ""
    if word in OVERLOAD_WORDS:
        return bad(Status.OVERLOAD, f"the instrument sent {shown(field)}"), ""
    match = NUMBER.fullmatch(field) if len(field) <= LONGEST_FIELD else None
    unit = match[2] if match else ""
    if not match or (unit and (not UNIT.fullmatch(unit) or LETTER_FOR_A_DIGIT.match(unit))):
        return bad(Status.BAD_REPLY, f"{shown(field)} is not a number"), ""
    number = float(match[1])
    if abs(number) >= OVERLOAD_FROM:
        return bad(Status.OVERLOAD, f"the instrument sent {match[1]}: overload or open input"), unit
    return Value(number), unit


class ReplyReader:
    """Shares out one query's replies among its channels.

    A reply with a field too few or too many doesn't say which, so it spoils them all.
    """

    def __init__(self, query: str, reads: dict[str, VisaRead], decimal_comma: bool = False) -> None:
        self.query = query
        self.reads = reads
        self.misshapen = 0
        """How many of the latest replies were not what this query returns."""
        self._decimal_comma = decimal_comma
        self._stated = next((read.fields for read in reads.values() if read.fields), None)
        self._usual: int | None = None
        self._times_seen = 0
        self._units: dict[str, str] = {}

    def values(self, text: str) -> dict[str, Value]:
        reply = split_reply(text, self.query, self._decimal_comma)
        fields = reply.fields
        if reply.had_header and len(fields) == 1 and {r.field for r in self.reads.values()} == {1}:
            fields = ["", *fields]  # the user counted the header as field 0
        if SCPI_ERROR.fullmatch(text.strip(BLANKS)):
            fault = bad(Status.REFUSED, f"{self.query} was answered with the error {shown(text)}")
        elif problem := self._wrong_count(len(fields)):
            fault = bad(Status.BAD_REPLY, f"the reply to {self.query}, {shown(text)}, {problem}")
        else:
            self.misshapen = 0
            return {name: self._value(name, fields, reply.words) for name in self.reads}
        self.misshapen += 1
        return dict.fromkeys(self.reads, fault)

    def _wrong_count(self, count: int) -> str | None:
        has = f"has {count} field{'s' * (count != 1)} up to its last number"
        last_wanted = max(read.field for read in self.reads.values())
        if count <= last_wanted:
            return f"{has}, but field {last_wanted} is wanted, counting from 0"
        if self._stated:
            return None if count == self._stated else f"{has}, but `fields` is {self._stated}"
        usual = self._usual
        if usual in (None, count):
            self._usual, self._times_seen = count, self._times_seen + 1
            return None
        if self._times_seen < REPLIES_TO_LEARN_FROM:
            self._usual, self._times_seen = count, 1
        return f"{has}, but earlier ones had {usual}; if that is meant, state `fields = {count}`"

    def _value(self, name: str, fields: list[str], words: list[str]) -> Value:
        read = self.reads[name]
        value, unit = parse_field(fields[read.field])
        if value.status is not Status.GOOD:
            return value
        if value.number in read.invalid:
            return bad(Status.NO_SENSOR, f"{value.number:g} is listed as `invalid`")
        after = unit or "".join((fields[read.field + 1 : read.field + 2] or words)[:1])
        if read.suffix and after != read.suffix:
            return bad(Status.BAD_REPLY, f"{shown(fields[read.field])} is not in {read.suffix}")
        if KNOWN_UNIT.fullmatch(now := after.partition(" ")[0]):
            # mV and MV differ, so case counts.
            first = self._units.setdefault(name, now)
            if first.lstrip("°") != now.lstrip("°"):
                mend = "set the instrument to one unit, and state it as `suffix`"
                return bad(Status.BAD_REPLY, f"the unit changed from {first} to {now}; {mend}")
        return _by_status_words(value, read, unit, [*fields, *words])


def _by_status_words(value: Value, read: VisaRead, unit: str, others: list[str]) -> Value:
    # Text after a number may be a status word as well as a unit.
    said = {*unit.split(), *others}
    for word in read.bad_words:
        if word in said:
            return bad(Status.DEVICE_FAULT, f"the instrument reports {word}")
    if overload := OVERLOAD_WORDS.intersection(unit.upper().split()):
        return bad(Status.OVERLOAD, f"the instrument reports {min(overload)}")
    for word in read.uncertain_words:
        if word in said:
            return Value(value.number, Status.OVER_RANGE, f"the instrument reports {word}")
    return value
