"""A device's running tasks: one for all analog inputs, and one for each counter. Calls block."""

import math
import threading
from collections.abc import Mapping
from time import perf_counter
from typing import Any

import numpy as np

from daq_drivers.contract import DriverError, Reading
from daq_drivers.nidaq.channels import add_channel, believable, judge
from daq_drivers.nidaq.connection import READ_ALLOWANCE, Connection
from daq_drivers.nidaq.pulses import Floats, PulseTrain
from daq_drivers.nidaq.settings import NidaqDevice, NidaqRead
from daq_drivers.status import Status

BLOCK = 0.1
"""Seconds of samples in a read."""
LONGEST_BLOCK = 0.5
"""The same while catching up."""
LONGEST_WAIT_FOR_PULSES = 2.0
LEAST_BUFFER = 16
COUNTER_ERRORS = (-200141, -200279, -200361)
"""Overruns, as from a burst of noise. They spoil the counter's channel, not the device."""


def _stream_reader(kind: str, task: Any) -> Any:
    from nidaqmx import stream_readers

    reader = getattr(stream_readers, kind)(task.in_stream)
    reader.verify_array_shape = False  # It would ask the device at each read.
    return reader


class _Counter:
    def __init__(self, task: Any, read: NidaqRead, buffer: float) -> None:
        from nidaqmx.constants import AcquisitionType

        self.task, self.read = task, read
        add_channel(task, read)
        size = max(math.ceil(read.span[1] * buffer), LEAST_BUFFER)
        task.timing.cfg_implicit_timing(AcquisitionType.CONTINUOUS, size)
        self._reader = _stream_reader("CounterReader", task)
        self._train = PulseTrain(read.span[0])
        task.start()

    def take(self, rows: int, span: float, backlog: float) -> Floats | tuple[Status, str]:
        from nidaqmx import DaqError

        low, high = self.read.span
        try:
            if count := self.task.in_stream.avail_samp_per_chan:
                samples = np.empty(count)
                got = self._reader.read_many_sample_double(samples, count, READ_ALLOWANCE)
                self._train.add(samples[:got])
        except DaqError as error:
            if error.error_code not in COUNTER_ERRORS:
                raise
            self.task.stop()
            self.task.start()
            self._train = PulseTrain(low)
            return Status.OVERFLOW, f"{self.read.channel} overran: is there noise on its input?"
        frequencies = self._train.take(rows, span, backlog)
        if frequencies is None:
            cause = f"the flow has stopped, a wire is broken, or they are under {low:g} Hz"
            return Status.OUT_OF_RANGE, f"{self.read.channel} has no pulses: {cause}"
        if (fastest := frequencies.max()) > believable(self.read)[1]:
            text = f"{self.read.channel} reads {fastest:.6g} Hz, past its `range` to {high:g} Hz"
            return Status.OUT_OF_RANGE, text
        return frequencies


class Stream:
    def __init__(
        self,
        device: NidaqDevice,
        reads: Mapping[str, NidaqRead],
        timeout: float,
        closed: threading.Event,
    ) -> None:
        self._device, self._timeout, self._closed = device, timeout, closed
        self._names, self._reads = list(reads), list(reads.values())
        self._analog = [row for row, read in enumerate(self._reads) if not read.is_counter]
        limits = [believable(self._reads[row]) for row in self._analog]
        self._lows, self._highs = np.array(limits).reshape(-1, 2).T
        self._counters: dict[int, _Counter] = {}
        self._task: Any = None
        self._reader: Any = None
        self.period = 1 / device.rate
        self._read_to = 0.0
        self._is_first_block = True
        self.setting_up: str | None = None
        """The channel that an error is about."""

    @property
    def block_rows(self) -> int:
        return max(round(BLOCK / self.period), 1)

    @property
    def due_at(self) -> float:
        """When the next block will be whole."""
        return self._read_to + self.block_rows * self.period

    def start(self, connection: Connection) -> None:
        for row, read in enumerate(self._reads):
            if read.is_counter:
                task = connection.new_task(repr(read), max(self.period, 1 / read.span[0]))
                self.setting_up = self._names[row]
                self._counters[row] = _Counter(task, read, self._device.buffer)
        self.setting_up = None
        if self._analog:
            self._set_up_analog(connection)
        self._wait_for_pulses()
        if self._analog:
            self._task.start()
        self._read_to = perf_counter()

    def _set_up_analog(self, connection: Connection) -> None:
        from nidaqmx.constants import AcquisitionType

        purpose = repr((self._device.rate, [self._reads[row] for row in self._analog]))
        task = self._task = connection.new_task(purpose, self.period)
        for row in self._analog:
            self.setting_up = self._names[row]
            add_channel(task, self._reads[row])
        self.setting_up = None
        for _ in range(2):  # The second time, the buffer is sized for the real rate.
            size = max(math.ceil(self._device.buffer / self.period), LEAST_BUFFER)
            task.timing.cfg_samp_clk_timing(
                self._device.rate, sample_mode=AcquisitionType.CONTINUOUS, samps_per_chan=size
            )
            self.period = 1 / task.timing.samp_clk_rate
        self._reader = _stream_reader("AnalogMultiChannelReader", task)

    def _wait_for_pulses(self) -> None:
        """So that slow pulses don't make the first block bad."""
        began = perf_counter()
        for counter in self._counters.values():
            give_up_at = began + min(3 / counter.read.span[0], LONGEST_WAIT_FOR_PULSES)
            while counter.task.in_stream.avail_samp_per_chan < 2:
                if perf_counter() > give_up_at or self._closed.wait(0.02):
                    break

    def read(self) -> Reading:
        analog = self._read_analog() if self._analog else self._keep_time()
        rows = analog.shape[1]
        values = analog
        if self._counters:
            values = np.empty((len(self._reads), rows))
            values[self._analog] = analog
        status = np.zeros(values.shape, np.uint8)
        problems = {}
        believed = (self._lows < analog.min(axis=1)) & (analog.max(axis=1) < self._highs)
        for row in (self._analog[index] for index in np.flatnonzero(~believed)):
            problems[self._names[row]] = judge(self._reads[row], values[row], status[row])
        for row, counter in self._counters.items():
            behind = perf_counter() - self._read_to
            taken = counter.take(rows, rows * self.period, behind if behind > BLOCK else 0.0)
            if isinstance(taken, tuple):
                values[row], (status[row], problems[self._names[row]]) = np.nan, taken
            else:
                values[row] = taken
        return Reading(values.T, status.T, self._read_to, self.period, problems)

    def _rows_to_read(self, waiting: int) -> int:
        return max(min(waiting, int(LONGEST_BLOCK / self.period)), self.block_rows)

    def _read_analog(self) -> Floats:
        """A row for each channel."""
        waiting = self._task.in_stream.avail_samp_per_chan
        counted_at = perf_counter()
        rows = self._rows_to_read(waiting)
        values = np.empty((len(self._analog), rows))
        got = self._reader.read_many_sample(values, rows, self._timeout + READ_ALLOWANCE)
        if got != rows:
            raise DriverError(Status.BAD_REPLY, f"a read gave {got} of {rows} samples")
        # The last sample was taken by each of these times, so the earliest is nearest the truth.
        bounds = [perf_counter(), counted_at + (rows - waiting) * self.period]
        if self._is_first_block:
            bounds.append(self._read_to + rows * self.period)
        self._read_to, self._is_first_block = min(bounds), False
        return values

    def _keep_time(self) -> Floats:
        """With only counters there is no sample clock, so the host's stands in."""
        self._closed.wait(max(self.due_at - perf_counter(), 0))
        waiting = int((perf_counter() - self._read_to) / self.period)
        rows = self._rows_to_read(waiting)
        self._read_to += rows * self.period
        return np.empty((0, rows))
