"""CSV and its kin, LabVIEW's .lvm among them."""

import re
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from daq_service.errors import InputError
from daq_service.logs.encodings import find_encoding, open_text
from daq_service.logs.grid import Grid, read_grid
from daq_service.logs.separators import MOST_LINES_A_CELL, NAMES, Splitter, find_splitters
from daq_service.logs.sieve import Sieve
from daq_service.logs.stamp_forms import LONGEST_STAMP
from daq_service.logs.table import OVERLOAD, SAMPLE_ROWS, Batch, Notes, Options, Table, refuse_width

LONGEST_LINE = 2**21
_PIECE = 2**20
_MOST_HEAD = 2**23
_FEWEST_HEAD_LINES = 100
_SWAP_MARKS = str.maketrans(",.", ".,")
_SWAP_MARK_BYTES = np.frombuffer(bytes.maketrans(b",.", b".,"), np.uint8)


class TextTable(Table):
    def __init__(self, path: Path, options: Options, notes: Notes) -> None:
        self._path, self._size = path, max(path.stat().st_size, 1)
        self._encoding = find_encoding(path, options.encoding, notes)
        lines = self._head()
        if re.match(r'\s*(\[\s*)?\{\s*"|\s*<[?!a-zA-Z]', "".join(lines[:3])):
            raise InputError("it is JSON, XML or HTML, not a table. Export it as CSV.")
        self._splitter, self._grid, self._first_line = _understand(lines, options, notes)
        separator = NAMES[self._splitter.separator]
        parts = [f"text in {self._encoding}"]
        parts += [f"separated by {separator}"] if self._splitter.separator else []
        if any(style.decimal == "," for style in self._grid.styles):
            parts.append("with decimal commas")
        parts.append(f"readings from line {self._first_line}")
        header = self._grid.pattern.header
        super().__init__(", ".join(parts), notes, header.columns, self._grid.facts)

    def _head(self) -> list[str]:
        lines: list[str] = []
        size = 0
        with open_text(self._path, self._encoding) as (file, _):
            for text in _pieces(file):
                lines += text.removesuffix("\n").split("\n")
                size += len(text)
                refuse_width(max(max(map(line.count, "\t;,")) for line in lines[:SAMPLE_ROWS]) + 1)
                if len(lines) >= _FEWEST_HEAD_LINES or size > _MOST_HEAD:
                    break
        return lines[:SAMPLE_ROWS]

    def sample(self, numbers: Sequence[int], texts: Sequence[int]) -> Batch:
        rows = enumerate(self._grid.sample, self._first_line)
        batch = self._grid.batch(rows, Sieve(self._grid.pattern, {}), (numbers, texts), 0.0)
        return batch or super().sample(numbers, texts)

    def batches(self, numbers: Sequence[int], texts: Sequence[int]) -> Generator[Batch]:
        sieve, line = Sieve(self._grid.pattern, self.notes), 1
        with open_text(self._path, self._encoding) as (file, on_disk):
            for text in _pieces(file):
                if line < self._first_line:
                    *passed, text = text.split("\n", self._first_line - line)
                    line += len(passed)
                if not text:
                    continue
                done = on_disk.tell() / self._size
                batch = self._at_once(text, line, numbers, texts, done) if sieve.at_ease else None
                if batch is not None:
                    sieve.remember([*map(self._splitter.split, text.rsplit("\n", 21)[1:-1])])
                    line += len(batch.lines)
                else:
                    lines = text.removesuffix("\n").split("\n")
                    rows = ((line + index, row) for index, row in self._splitter.rows(lines))
                    unfinished = 0 if text.endswith("\n") else line + len(lines) - 1
                    batch = self._grid.batch(rows, sieve, (numbers, texts), done, unfinished)
                    line += len(lines)
                if batch is not None:
                    yield batch
                if sieve.ended:
                    return

    def _at_once(
        self, text: str, line: int, numbers: Sequence[int], texts: Sequence[int], done: float
    ) -> Batch | None:
        """NumPy's reader, for a piece in which every row is well formed. None for any other."""
        separator, anchor = self._splitter.separator, self._grid.pattern.anchor
        floats = {*numbers, *([anchor.column] if anchor.sort == "number" else [])}
        strings = {*texts, *([anchor.column] if anchor.sort == "stamp" else [])}
        commas = {self._grid.styles[at].decimal == "," for at in floats}
        swapped = commas == {True}
        if len(commas) > 1 or floats & strings or not text.endswith("\n") or not text.strip():
            return None
        is_joined = self._splitter.joins_stamps and anchor.sort == "stamp"
        if not separator or is_joined or (swapped and separator == ","):
            return None
        width = len(self._splitter.split(text[: text.index("\n")]))
        pattern = self._grid.pattern
        if not max(pattern.least_width, max(floats | strings) + 1) <= width <= pattern.most_width:
            return None
        kinds = dict.fromkeys(floats, "f8") | dict.fromkeys(strings, f"S{LONGEST_STAMP}")
        row_type = np.dtype([(str(at), kinds.get(at, "U1")) for at in range(width)])
        text = text.translate(_SWAP_MARKS) if swapped else text
        rows = _load(text, row_type, separator)
        if (
            rows is None
            and separator != " "
            and not any(self.columns[at].kind == "text" for at in texts)
        ):
            rows = _load(_without_blanks(text, separator), row_type, separator)
        if rows is None:
            return None
        cells = {at: np.ascontiguousarray(rows[str(at)]) for at in kinds}
        if not _are_anchors(cells[anchor.column]):
            return None
        for at in strings:
            codes = cells[at].view(np.uint8)
            if codes[LONGEST_STAMP - 1 :: LONGEST_STAMP].any():
                return None
            if swapped:
                cells[at] = _SWAP_MARK_BYTES[codes].view(cells[at].dtype)
        for at in numbers:
            cells[at][cells[at] == -OVERLOAD] = OVERLOAD
        lines = np.arange(line, line + len(rows))
        return Batch(
            lines, {at: cells[at] for at in numbers}, {at: cells[at] for at in texts}, done
        )


def _load(text: str, row_type: np.dtype[Any], separator: str) -> Any:
    lines = text.split("\n")
    lines.pop()
    try:
        delimiter = None if separator == " " else separator
        rows = np.loadtxt(lines, row_type, None, delimiter, quotechar='"', ndmin=1)
    except ValueError:
        return None
    return rows if len(rows) == len(lines) else None


def _without_blanks(text: str, separator: str) -> str:
    blank, filled = separator * 2, f"{separator}nan{separator}"
    text = text.replace(blank, filled).replace(blank, filled)
    return text.replace(f"{separator}\n", f"{separator}nan\n")


def _are_anchors(cells: Any) -> bool:
    if cells.dtype.kind == "f":
        return bool(np.isfinite(cells).all())
    starts = cells.view(np.uint8)[::LONGEST_STAMP]
    return bool((starts - np.uint8(48) < 10).all() or (np.strings.find(cells, b":") > 0).all())


def _pieces(file: IO[str]) -> Iterator[str]:
    """Whole lines, about a megabyte at a time. An unfinished last line comes alone."""
    while text := file.read(_PIECE):
        for _ in range(MOST_LINES_A_CELL):
            rest = file.readline(LONGEST_LINE)
            if len(rest) == LONGEST_LINE and rest.strip("\0"):
                raise InputError(f"it has a line of over {LONGEST_LINE:,} characters, the limit.")
            text += rest
            if '"' not in text or text.count('"') % 2 == 0:
                break
        # Appending leaves byte-order marks, and a power cut leaves zeros.
        text = text.replace("\ufeff", "").replace("\0", "").replace("\x1a", "")
        end = text.rfind("\n") + 1
        yield from filter(None, (text[:end], text[end:])) if end < len(text) else (text,)


def _understand(lines: list[str], options: Options, notes: Notes) -> tuple[Splitter, Grid, int]:
    """With the number of the first line of readings."""
    found: list[tuple[Splitter, Grid, int, Notes]] = []
    refusal = None
    for splitter in find_splitters(lines):
        split = list(splitter.rows(lines))
        its_notes: Notes = {}
        try:
            grid = read_grid(
                [row for _, row in split], options.decimal, splitter.separator, its_notes
            )
        except InputError as error:
            refusal = refusal or error
            continue
        found.append((splitter, grid, split[grid.first][0] + 1, its_notes))
        named = grid.pattern.header.width
        if named == len(grid.sample[0]):
            found = found[-1:]
            break
    if not found:
        raise refusal or InputError("it is empty.")
    splitter, grid, first_line, its_notes = found[0]
    notes.update(its_notes)
    return splitter, grid, first_line
