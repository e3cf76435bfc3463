"""Least-squares phasors in a sliding window, on uneven samples with gaps."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
STEPS_PER_CYCLE = 4


@dataclass(frozen=True)
class Track:
    start_s: Floats
    end_s: Floats
    phasors: Complexes
    """By window, carrier and signal; NaN where the window has too few samples."""

    @property
    def centre_s(self) -> Floats:
        return (self.start_s + self.end_s) / 2


def slide(
    time_s: Floats,
    angle_rad: Floats,
    carriers: Sequence[Complexes],
    signals: Sequence[Floats],
    cycles: float = 1.0,
) -> Track:
    """Fit each signal as an offset plus the real parts of phasors times carriers.

    Windows are `cycles` turns of `angle_rad` long, and a quarter turn apart.
    """
    width = max(round(cycles * STEPS_PER_CYCLE), STEPS_PER_CYCLE)
    turned = (np.maximum.accumulate(angle_rad) - angle_rad[0]) / (2 * np.pi) * STEPS_PER_CYCLE
    # Only steps that hold samples are kept, so a long gap costs nothing.
    steps, firsts = np.unique(turned.astype(np.int64), return_index=True)
    usable = np.isfinite(np.sum(signals, axis=0))
    basis = [usable * 1.0] + [usable * part for c in carriers for part in (c.real, -c.imag)]
    columns = basis + [np.where(usable, signal, 0.0) for signal in signals]
    sums = np.zeros((len(steps) + 1, len(basis), len(columns)))
    for i, row in enumerate(basis):
        for j in range(i, len(columns)):
            sums[1:, i, j] = np.add.reduceat(row * columns[j], firsts).cumsum()
            if j < len(basis):
                sums[:, j, i] = sums[:, i, j]
    starts = np.flatnonzero(steps + width <= steps[-1])
    ends = np.searchsorted(steps, steps[starts] + width)
    window = sums[ends] - sums[starts]
    fitted = _solve(window[:, :, : len(basis)], window[:, :, len(basis) :])
    return Track(
        start_s=np.interp(steps[starts], turned, time_s),
        end_s=np.interp(steps[starts] + width, turned, time_s),
        phasors=fitted[:, 1::2] + 1j * fitted[:, 2::2],
    )


class WindowFit(NamedTuple):
    offset: float
    phasors: Complexes
    """By carrier."""
    left_rms: float
    """Of what the offset and the carriers do not explain."""


def fit_window(
    carriers: Sequence[Complexes], signals: Iterable[Floats]
) -> Iterator[WindowFit | None]:
    """The same fit in one window. A signal that lacks too many samples gives None."""
    basis = np.array([np.ones(len(carriers[0])), *(p for c in carriers for p in (c.real, -c.imag))])
    whole = basis @ basis.T
    for signal in signals:
        known = np.isfinite(signal)
        terms = basis if known.all() else basis[:, known]
        gram = whole if known.all() else terms @ terms.T
        fitted = _solve(gram[None], (terms @ signal[known])[None, :, None])[0, :, 0]
        if np.isnan(fitted[0]):
            yield None
        else:
            left_rms = float(np.sqrt(np.mean((signal[known] - fitted @ terms) ** 2)))
            yield WindowFit(float(fitted[0]), fitted[1::2] + 1j * fitted[2::2], left_rms)


def _solve(gram: Floats, moments: Floats) -> Floats:
    """The normal equations of each window; NaN where its samples cannot tell the terms apart."""
    # With evenly spread samples the smallest eigenvalue of the scaled matrix is near 1.
    scale = np.sqrt(np.maximum(np.einsum("wii->wi", gram), 1e-30))
    scaled = gram / scale[:, :, None] / scale[:, None, :]
    # Gershgorin's bound settles most windows without the eigenvalues.
    solvable = (2 * np.einsum("wii->wi", scaled) - np.abs(scaled).sum(axis=2)).min(axis=1) > 0.05
    solvable[~solvable] = np.linalg.eigvalsh(scaled[~solvable])[:, 0] > 0.05
    fitted = np.full(moments.shape, np.nan)
    fitted[solvable] = np.linalg.solve(gram[solvable], moments[solvable])
    return fitted
