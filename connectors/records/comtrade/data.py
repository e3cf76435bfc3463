"""The DAT part of a record, read a piece at a time and kept in its narrowest form."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....analytics.errors import InputError
from ...tables.text import decode, marked_encoding
from .config import Config

BINARY_TYPES = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
NO_TIMESTAMP = 0xFFFFFFFF
# The largest DAT holds this many samples of the four voltages that an analysis needs. Each
# sample costs memory for its time, however few the channels.
MAX_SAMPLES = 2**24
# Text can spell a value in fewer bytes than memory can hold it.
MAX_COUNT_BYTES = 512 * 2**20
_ROWS_AT_ONCE, _PIECE_BYTES = 2048, 2**20
_LINE_END = re.compile(rb"\r*\n|\r")
_LONE_RETURN = re.compile(rb"\r(?!\n)")
_BLANK_FIELD = re.compile(rb",[ \t]*(?=,|$)", re.MULTILINE)


@dataclass(frozen=True)
class DataRows:
    config: Config
    """With its rates as the number of rows shows them to be meant."""
    numbers: NDArray[np.uint32]
    ticks: NDArray[np.float64]
    """Timestamps in the file's own counts, NaN where there is none."""
    counts: NDArray[np.number]
    """A row for each analog channel, as stored."""
    states: NDArray[np.uint8]
    """A row of packed bits for each sample."""
    warnings: tuple[str, ...]


def binary_row(data_format: str, analog_count: int, digital_count: int) -> np.dtype:
    return np.dtype(
        [
            ("number", "<u4"),
            ("ticks", "<u4"),
            ("analog", BINARY_TYPES[data_format], (analog_count,)),
            ("digital", "u1", (2 * -(-digital_count // 16),)),
        ]
    )


def holds_every_sample(data: bytes, config: Config) -> bool:
    """Whether a DAT, perhaps still being copied, has all that its CFG declares."""
    if config.data_format == "ASCII":
        # Some recorders put a blank line between rows.
        ended = (piece.split(b"\n")[:-1] for piece in _pieces(data))
        return sum(b"," in line for lines in ended for line in lines) >= config.samples
    size = binary_row(config.data_format, len(config.analog), len(config.digital)).itemsize
    last_row = data[(config.samples - 1) * size : config.samples * size]
    # Windows gives a copy its full size at once and fills it in afterwards.
    return len(last_row) == size and any(last_row)


def parse_rows(data: bytes, config: Config, source: str, first_line: int = 1) -> DataRows:
    """Parse a DAT. Memory is sized by the bytes that exist, never by the CFG's count."""
    if config.data_format == "ASCII":
        return _ascii_rows(data, config, source, first_line)
    return _binary_rows(data, config, source)


def measured(counts: NDArray[np.number], config: Config, index: int) -> NDArray[np.float64]:
    """A copy of a channel's counts as floats, with NaN for the mark of a missing sample."""
    with np.errstate(invalid="ignore"):  # a signalling NaN is only a missing sample
        values = counts.astype(np.float64)
    if config.data_format == "FLOAT32":
        values[~(np.abs(values) < np.finfo(np.float32).max)] = np.nan
    elif config.data_format == "ASCII":
        # 2013 marks it with an empty field, but its devices still write the 1999 marker.
        marker = 999999 if config.revision == 1991 else 99999
        if config.revision == 1991 or config.analog[index].largest_count <= marker:
            values[values == marker] = np.nan
    # The 1991 marker, 0xFFFF, is left alone: devices write it for a plain -1.
    elif config.revision > 1991:
        values[counts == np.iinfo(BINARY_TYPES[config.data_format]).min] = np.nan
    return values


def _rows_to_keep(present: int, config: Config, source: str) -> tuple[int, tuple[str, ...]]:
    if present == 0:
        raise InputError(f"{source}: the file holds no complete sample")
    kept = min(present, config.samples or present)
    _check_length(kept, source)
    if present == config.samples:
        return present, ()
    warning = f"The DAT holds {present} samples but the CFG declares {config.samples}"
    return kept, (f"{warning}; {kept} were read.",)


def _check_length(samples: int, source: str) -> None:
    if samples > MAX_SAMPLES:
        raise InputError(
            f"{source}: the record has more than the limit of {MAX_SAMPLES:,} samples; "
            "export only the part around the event"
        )


def _binary_rows(data: bytes, config: Config, source: str) -> DataRows:
    layout = binary_row(config.data_format, len(config.analog), len(config.digital))
    rows = np.frombuffer(data, layout, len(data) // layout.itemsize)
    rows = rows[: _rows_before_padding(rows)]
    config = config.for_rows(len(rows))
    kept, warnings = _rows_to_keep(len(rows), config, source)
    rows = rows[:kept]
    numbers, ticks = np.empty(kept, np.uint32), np.empty(kept)
    counts = np.empty((len(config.analog), kept), BINARY_TYPES[config.data_format])
    states = np.empty((*layout["digital"].shape, kept), np.uint8)
    # Taken apart a slice at a time, the rows stay in the processor's cache.
    for start in range(0, kept, _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        some = rows[part]
        numbers[part], ticks[part] = some["number"], some["ticks"]
        counts[:, part], states[:, part] = some["analog"].T, some["digital"].T
    _check_layout(numbers, len(data), config, source, layout.itemsize)
    ticks[ticks == NO_TIMESTAMP] = np.nan
    return DataRows(config, numbers, ticks, counts, states.T, warnings)


def _rows_before_padding(rows: NDArray[np.void]) -> int:
    """Leave out trailing rows that are nothing but zeros or end-of-file marks."""
    if len(rows) == 0 or rows["number"][-1] not in (0, 0x1A1A1A1A):
        return len(rows)
    raw = rows.view(np.uint8).reshape(len(rows), -1)
    for end in range(len(rows), 0, -_ROWS_AT_ONCE):
        part = raw[max(end - _ROWS_AT_ONCE, 0) : end]
        if len(real := np.flatnonzero(part.any(axis=1) & (part != 0x1A).any(axis=1))):
            return end - len(part) + int(real[-1]) + 1
    return 0


def _check_layout(
    numbers: NDArray[np.uint32], size_bytes: int, config: Config, source: str, row_bytes: int
) -> None:
    """With a wrong row size, the sample numbers stop counting and every value is nonsense."""
    steps = np.diff(numbers)
    counting = np.count_nonzero(steps == 1) >= 0.5 * len(steps)
    # A few devices leave the numbers blank; then only an exact size vouches for the layout.
    unnumbered = not steps.any() and size_bytes == config.samples * row_bytes
    if not counting and not unnumbered:
        raise InputError(
            f"{source}, sample {int(np.argmax(steps != 1)) + 2}: the layout does not match the "
            f"CFG, whose line 2 declares {len(config.analog)} analog and {len(config.digital)} "
            f"digital channels ({row_bytes} bytes a sample as {config.data_format})"
        )


def _ascii_rows(data: bytes, config: Config, source: str, line: int) -> DataRows:
    first_digital = 2 + len(config.analog)
    width, present = first_digital + len(config.digital), 0
    numbers, ticks, counts, states, widest = [], [], [], [], np.dtype(np.int16)
    for piece in _pieces(data):
        whole, end, unended = piece.rpartition(b"\n")
        # In a file that was cut off, the last line may stop in the middle of a number.
        if unended and (
            unended.count(b",") < width - 1 or not holds_every_sample(data + b"\n", config)
        ):
            piece = whole + end
        table = _table(piece, width, source, line)
        line += int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n")))
        present += len(table)
        numbers.append(np.nan_to_num(table[:, 0]).clip(0, NO_TIMESTAMP).astype(np.uint32))
        ticks.append(table[:, 1].astype(np.float64))
        counts.append(_narrowest(table[:, 2:first_digital].T))
        states.append(np.packbits(table[:, first_digital:] > 0, axis=1, bitorder="little"))
        widest = np.promote_types(widest, counts[-1].dtype)
        _check_length(present, source)
        if present * len(config.analog) * widest.itemsize > MAX_COUNT_BYTES:
            raise InputError(
                f"{source}: the values need more than the limit of {MAX_COUNT_BYTES // 2**20} MiB "
                "in memory; export fewer channels, or only the part around the event"
            )
    config = config.for_rows(present)
    kept, warnings = _rows_to_keep(present, config, source)
    return DataRows(
        config,
        _joined(numbers, 0)[:kept],
        _joined(ticks, 0)[:kept],
        _joined(counts, 1)[:, :kept],
        _joined(states, 0)[:kept],
        warnings,
    )


def _pieces(data: bytes) -> Iterator[bytes]:
    """Whole lines with Unix ends, and no padding. Only the last piece may lack its last end."""
    if marked_encoding(data):
        data = decode(data)[0].encode()
    start = 0
    while start < len(data):
        line_end = _LINE_END.search(data, start + _PIECE_BYTES)
        end = line_end.end() if line_end else len(data)
        piece = data[start:end].rstrip(b"\x00").replace(b"\x1a", b"")
        yield _LONE_RETURN.sub(b"\n", piece).replace(b"\r", b"")
        start = end


def _narrowest(counts: np.ndarray) -> np.ndarray:
    """In the smallest type that loses nothing."""
    for dtype in (np.int16, np.float32):
        with np.errstate(invalid="ignore", over="ignore"):
            narrow = counts.astype(dtype, order="C")
        if np.array_equal(narrow, counts, equal_nan=counts.dtype.kind == "f"):
            return narrow
    return counts.astype(np.float64, order="C")


def _joined(parts: list[np.ndarray], axis: int) -> np.ndarray:
    whole = np.concatenate(parts, axis)
    parts.clear()
    return whole


def _table(piece: bytes, width: int, source: str, first_line: int) -> np.ndarray:
    # Most files hold only whole numbers, which parse far faster. An older numpy would round others.
    if not any(letter in piece for letter in b".eEnN"):
        table = _load_table(piece, width, np.int64)
        if table is not None:
            return table
    table = _load_table(piece, width)
    if table is None:
        table = _load_table(_BLANK_FIELD.sub(b",nan", piece), width)
    if table is None:
        rows = list(_untidy_rows(piece, width, source, first_line))
        table = np.array(rows, np.float64).reshape(-1, width)
    table[np.isinf(table)] = np.nan
    return table


def _load_table(piece: bytes, width: int, dtype: type = np.float64) -> np.ndarray | None:
    if not piece.strip():
        return np.empty((0, width))
    try:
        table = np.loadtxt(
            io.BytesIO(piece), dtype, delimiter=",", comments=None, ndmin=2, encoding="latin-1"
        )
    except ValueError:
        return None
    return table if table.shape[1] == width else None


def _untidy_rows(piece: bytes, width: int, source: str, first_line: int) -> Iterator[list[float]]:
    """Empty lines and empty fields at a line's end are padding. Any other odd line is shifted."""
    for number, line in enumerate(piece.split(b"\n"), start=first_line):
        fields = [field.strip(' \t"') for field in line.decode("latin-1").split(",", 2 * width)]
        if not "".join(fields).strip(", \t"):
            continue
        if len(fields) < width or "".join(fields[width:]).strip(", \t"):
            raise InputError(
                f"{source}, line {number}: the line has {line.count(b',') + 1} fields, "
                f"but the CFG declares {width}"
            )
        row = []
        for field in fields[:width]:
            try:
                row.append(float(field or "nan"))
            except ValueError:
                raise InputError(
                    f"{source}, line {number}: {field[:40]!r} is not a number"
                ) from None
        yield row
