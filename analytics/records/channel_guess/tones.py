"""What channels hold, before it is known which is which."""

from collections.abc import Mapping

import numpy as np

from ..dsp.sliding import Complexes
from ..dsp.waveforms import Floats, readable

# Enough to part the fundamental from an injection, and less than any relay's prefault.
_WINDOW_CYCLES = 4
_MOST_WINDOWS = 100
# From a machine that a converter is starting to one at overspeed.
_MACHINE_HZ = np.arange(5, 75, 0.1)
# Injection equipment works from 12.5 to 25 Hz.
_INJECTION_HZ = np.arange(9, 31, 0.25)
# A longer window has less noise, and a shorter one ends before an early fault.
_INJECTION_WINDOWS_S = (0.8, 0.4, 0.2, 0.14)
# Noise is hardly ever this many times as high at one frequency as at those beside it.
_CLEAR_OF_NOISE = 10


class Tones:
    """The RMS phasors of each channel, in one short window after another."""

    def __init__(
        self, time_s: Floats, signals: Mapping[str, Floats], nominal_hz: float, filtered: bool
    ) -> None:
        self._time_s = time_s
        self._signals = {name: np.nan_to_num(readable(one)) for name, one in signals.items()}
        length_s = _WINDOW_CYCLES / nominal_hz
        count = int(np.clip(time_s[-1] // length_s, 1, _MOST_WINDOWS))
        edges = np.searchsorted(time_s, length_s * np.arange(count + 1))
        windows = [slice(*edges[at : at + 2]) for at in range(count)]
        self._windows = [w for w in windows if w.stop - w.start > 3] or [slice(len(time_s))]
        self.frequency_hz = self._strongest_hz() or nominal_hz
        self.fundamental = self._by_window(self.frequency_hz)
        has_third = time_s[-1] > 0 and len(time_s) / time_s[-1] > 7 * self.frequency_hz
        self.third = self._by_window(3 * self.frequency_hz) if has_third and not filtered else None
        self.rms = {
            name: np.array([values[window].std() for window in self._windows])
            for name, values in self._signals.items()
        }

    def _spectra(self, values: Floats, rows: slice, tones_hz: Floats) -> Complexes:
        """For each row of `values`, or for it alone, a phasor at each frequency."""
        time_s, values = self._time_s[rows], values[..., rows]
        window = np.hanning(len(time_s) + 2)[1:-1]
        window /= window.sum()
        centred = (values - (values @ window)[..., None]) * window
        step = max(len(time_s) // 2048, 1)  # far more than these low frequencies need
        carriers = np.exp(-2j * np.pi * np.outer(time_s[::step], tones_hz))
        return np.sqrt(2) * step * centred[..., ::step] @ carriers

    def _by_window(self, frequency_hz: float) -> dict[str, Complexes]:
        if not self._signals:
            return {}
        values, tone_hz = np.array(list(self._signals.values())), np.array([frequency_hz])
        phasors = np.hstack([self._spectra(values, window, tone_hz) for window in self._windows])
        return dict(zip(self._signals, phasors, strict=True))

    def _strongest_hz(self) -> float | None:
        """The frequency that most of the channels have at the start."""
        rows = slice(self._windows[min(1, len(self._windows) - 1)].stop)
        alive = [one / one[rows].std() for one in self._signals.values() if one[rows].std() > 0]
        if not alive:
            return None
        power = (np.abs(self._spectra(np.array(alive), rows, _MACHINE_HZ)) ** 2).sum(axis=0)
        # One sine gives 1 here. Less than half of that is only noise.
        return float(_MACHINE_HZ[power.argmax()]) if power.max() > 0.5 else None

    def injection_hz(self, name: str) -> float | None:
        """A steady tone below the power frequency, however small beside the rest."""
        for length_s in _INJECTION_WINDOWS_S:
            rows = slice(int(np.searchsorted(self._time_s, length_s)))
            if rows.stop < 32 or self._time_s[-1] < 0.75 * length_s:
                continue
            spectrum = self._spectra(self._signals[name], rows, _INJECTION_HZ)
            peak = int(np.abs(spectrum).argmax())
            # The window spreads a tone over 2 / length on either side.
            beside_hz = _INJECTION_HZ[peak] + np.array([2, 2.5, 3]) / length_s
            noise = np.abs(self._spectra(self._signals[name], rows, beside_hz)).max()
            if 0 < peak < len(spectrum) - 1 and abs(spectrum[peak]) > _CLEAR_OF_NOISE * noise:
                return float(_INJECTION_HZ[peak])
        return None

    def admittance_s(self, voltage: str, current: str, frequency_hz: float) -> complex:
        rows = slice(int(np.searchsorted(self._time_s, min(_INJECTION_WINDOWS_S))))
        pair = np.array([self._signals[voltage], self._signals[current]])
        volts, amperes = self._spectra(pair, rows, np.array([frequency_hz]))[:, 0]
        return complex(amperes / volts) if volts else 0j
