"""The bytes of a pack. This layout is part of the store's format.

All numbers are little-endian, and each array is a standalone Pco file:

    CRC-32 of all that follows
    the number of series, and the length of the times
    for each series: its id, its factor, and the lengths of its two arrays
    the times, in microseconds, which the series share
    for each series: the positions of its points among the times (nothing if it has all), its values

With a factor of 0 the values are 64-bit floats. Otherwise they are 32-bit floats, to be multiplied
by the factor: that is how Modbus and OPC UA send them, and the product itself compresses badly.
"""

import struct
import zlib
from collections.abc import Collection, Mapping
from sqlite3 import DatabaseError
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pcodec import ChunkConfig, standalone  # pyright: ignore[reportAttributeAccessIssue]

from .points import Columns, TimeSeries, scan_times

_CHECK, _HEAD, _SERIES = struct.Struct("<I"), struct.Struct("<II"), struct.Struct("<IdII")


def encode(columns: Columns, factors: Mapping[int, float]) -> bytes:
    """A factor is a guess at what a series' values were multiplied by. It may be wrong."""
    time_us = scan_times(columns)
    heads, arrays = [], [_compress(time_us)]
    for series, points in columns.items():
        has_all = len(points.time_us) == len(time_us)
        positions = b"" if has_all else _compress(time_us.searchsorted(points.time_us).astype("u4"))
        factor, values = _compress_values(points.values, factors.get(series, 1.0))
        heads.append(_SERIES.pack(series, factor, len(positions), len(values)))
        arrays += positions, values
    body = b"".join([_HEAD.pack(len(columns), len(arrays[0])), *heads, *arrays])
    data = _CHECK.pack(zlib.crc32(body)) + body
    # The pack is about to become the only copy.
    for series, points in decode(data).items():
        if not all(map(_same_bits, points, columns[series])):
            raise DatabaseError("samples did not read back as they were packed")
    return data


def decode(data: bytes, wanted: Collection[int] | None = None) -> Columns:
    if data[: _CHECK.size] != _CHECK.pack(zlib.crc32(memoryview(data)[_CHECK.size :])):
        raise DatabaseError("a pack of samples is damaged; restore a backup")
    count, time_bytes = _HEAD.unpack_from(data, _CHECK.size)
    heads_at = _CHECK.size + _HEAD.size
    times_at = heads_at + count * _SERIES.size
    end, columns = times_at + time_bytes, {}
    time_us = _decompress(data[times_at:end])
    for series, factor, position_bytes, value_bytes in _SERIES.iter_unpack(data[heads_at:times_at]):
        start, middle, end = end, end + position_bytes, end + position_bytes + value_bytes
        if wanted is None or series in wanted:
            own_us = time_us[_decompress(data[start:middle])] if position_bytes else time_us
            values = _decompress(data[middle:end])
            columns[series] = TimeSeries(own_us, _scaled(values, factor) if factor else values)
    return columns


def _compress_values(values: NDArray[np.float64], factor: float) -> tuple[float, bytes]:
    with np.errstate(all="ignore"):
        singles = (values / factor).astype(np.float32)
        if factor and _same_bits(_scaled(singles, factor), values):
            return factor, _compress(singles)
    return 0.0, _compress(values)


def _scaled(singles: NDArray[np.float32], factor: float) -> NDArray[np.float64]:
    return singles.astype(np.float64) * factor


def _same_bits(one: NDArray[Any], other: NDArray[Any]) -> bool:
    return one.tobytes() == other.tobytes()


def _compress(numbers: NDArray[Any]) -> bytes:
    # The array is copied, as one that is a view may be neither contiguous nor aligned.
    return standalone.simple_compress(numbers.copy(), ChunkConfig())


def _decompress(data: bytes) -> NDArray[Any]:
    return standalone.simple_decompress(data)
