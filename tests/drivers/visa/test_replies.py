"""Replies as instruments write them. The numbers expected are read off by eye."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq_drivers import Status
from daq_drivers.visa import VisaRead
from daq_drivers.visa.replies import ReplyReader
from tests.drivers.visa.scripted import fields, in_turn, scripted

ALICAT = b"A +014.46 +026.54 +000.00 +000.00 000.00 Air"


async def heard(replies, reads, **settings):
    answer = in_turn(*(reply + b"\n" for reply in replies))
    async with scripted(answer, reads, 0.5, **settings) as (device, _):
        return [list((await device.values()).values()) for _ in replies]


async def test_a_number_without_its_unit_or_header():
    replies = {
        b"1.0E+02OHM4W": 100.0,
        b"2.6195E+01 C": 26.195,
        b":SOUR:PRES:COMP1 0.18": 0.18,
        b":SENS:PRES 1.234": 1.234,
        b"21.5 \xb0C": 21.5,
        "21.5°C\r".encode(): 21.5,
        b"-   12.50 g": -12.5,
        b"\r\n4.2E-4": 0.00042,
    }
    for reply, number in replies.items():
        assert await heard([reply], fields(0)) == [[number]]
    assert await heard([b"+1.234E-03VDC, +11.664SECS"], fields(0, 1)) == [[0.001234, 11.664]]
    assert await heard([b"1,5;-2,25"], fields(0, 1), decimal_comma=True) == [[1.5, -2.25]]


async def test_an_overload_spoils_only_its_channel():
    replies = [b"+9.9E37,1", b"-9.9E+37,1", b"9.91E37,1", b"+9.90000000E+37VDC,1", b"OVLD,1"]
    assert await heard(replies, fields(0, 1)) == [["overload", 1]] * len(replies)


@pytest.mark.parametrize(
    "damaged", [b"\x00\x000000", b"12?45", b"12O45", b"1.2E", b"1.2.3", b"1_0", b"1.2 E-03"]
)
async def test_a_damaged_number_is_one_bad_value(damaged):
    assert await heard([b"7", damaged, b"8"], fields(0)) == [[7], ["bad_reply"], [8]]


async def test_a_status_word_shifts_no_field_and_may_lower_quality():
    replies = [ALICAT + word for word in (b"", b" LCK", b" MOV LCK", b" ADC")]
    assert await heard(replies, fields(1, 2), unit_id="A") == [
        [14.46, 26.54],
        [14.46, 26.54],
        ["over_range"] * 2,
        ["device_fault"] * 2,
    ]


async def test_a_reply_that_lacks_a_field_gives_no_channel_its_neighbours_value():
    found = await heard([b"1,2,3"] * 3 + [b"2,3", b"1,2,3"], fields(0, 1))
    assert found[2:] == [[1, 2], ["bad_reply"] * 2, [1, 2]]
    assert await heard([b"2,3"], fields(0, fields=3)) == [["bad_reply"]]


async def test_what_the_rig_file_rules_out():
    replies = [b"20.5 C", b"68.9 F", b"-999 C", b'-113,"Undefined header"']
    found = await heard(replies, fields(0, suffix="C", invalid=[-999]))
    assert found == [[20.5], ["bad_reply"], ["no_sensor"], ["refused"]]


@pytest.mark.parametrize(
    ("usual", "other"),
    [(b"20.5 C", b"68.9 F"), (b"20.5mV", b"1.001V"), (b"S S 20.5 g", b"S S 0.0205 kg")],
)
async def test_a_unit_that_changes_is_bad_until_it_changes_back(usual, other):
    found = await heard([usual, other, other, usual], fields(usual.count(b"S")))
    assert found == [[20.5], ["bad_reply"], ["bad_reply"], [20.5]]


async def test_a_status_word_that_changes_is_no_change_of_unit():
    replies = [b"1 g ST,5", b"2 g US,5", b"3 HLD,5", b"4,5"]
    assert await heard(replies, fields(0)) == [[1], [2], [3], [4]]


PIECES = ["1", "23", ".", "E", "e-", "+", "-", ",", ";", " ", "\0", "VDC", "9.9E37", ":A:B", "nan"]


@settings(max_examples=200)
@given(
    st.lists(st.text() | st.lists(st.sampled_from(PIECES), max_size=12).map("".join), max_size=3),
    st.integers(0, 3),
    st.booleans(),
)
def test_any_text_gives_a_finite_number_or_a_reason(replies, field, decimal_comma):
    reader = ReplyReader("A?", {"x": VisaRead(query="A?", field=field)}, decimal_comma)
    for reply in replies:
        number, status, problem = reader.values(reply)["x"]
        assert math.isnan(number) if status.quality == "bad" else abs(number) < 9e37
        assert bool(problem) == (status is not Status.GOOD) and problem.isprintable()


@given(
    st.lists(st.floats(-1e30, 1e30), min_size=1, max_size=6),
    st.sampled_from(["{!r}", "{:+.17E}", "{:+.17e}VDC", "{:30.17g}"]),
    st.sampled_from([",", ", ", ";", " ", "\t"]),
    st.sampled_from(["", ":MEAS:VOLT "]),
)
def test_numbers_that_python_wrote_come_back_exactly(numbers, style, separator, header):
    reads = {n: VisaRead(query="A?", field=n) for n in range(len(numbers))}
    found = ReplyReader("A?", reads).values(header + separator.join(map(style.format, numbers)))
    assert [value.number for value in found.values()] == numbers


@pytest.mark.parametrize("piece", ["1", " ", "+ ", "+", "a:", "1e", "1,", ";", '1,"', "A "])
def test_a_long_reply_does_not_hang_the_parser(piece):
    reader = ReplyReader("A?", {"x": VisaRead(query="A?", fields=1)})
    assert reader.values(piece * (2**16 // len(piece)) + " \0")["x"].status.quality == "bad"
