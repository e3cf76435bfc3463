"""What the third harmonic says, on its own: by its ratio, or else by its magnitude at this load."""

from functools import cached_property

import numpy as np

from ...generator.machine import THIRD_HARMONIC_GONE, THIRD_HARMONIC_LOST
from ..baseline.normals import (
    LEAST_RATIO,
    MOST_RATIO,
    NO_TERMINAL_RATIO,
    STRONG_THIRD_HARMONIC_PU,
    Band,
    Learned,
)
from ..data.columns import Bools, Floats, Memory, paired
from ..quality.validity import NOISE_PU, SILENT_PU, WEAKEST_SIGNAL_PU
from .neutral import SEASONED_S, Neutral
from .operating import Operating

# A power that has no tag may take the magnitude well below anything seen so far.
_GONE_AT_UNKNOWN_LOAD = 1 / 6
# A few kΩ near the neutral move the ratio by 0.04; 10 to 20 kΩ by 0.012.
_DROP, SAG = 0.04, 0.012
# Losing a resistor no larger than the capacitive reactance raises the ratio by 0.05 or more.
_RISE = 0.03
# Insulation gains up to 0.2 % of capacitance a kelvin, and the ratio a tenth of that.
_RATIO_PER_K = 2e-4
# A ground gives the terminals the whole third harmonic, at least 1.8 times what they had. An
# open neutral gives them no more than before. This is the geometric mean.
_GAINED, _LEAST_GAIN = 1.35, 1.8
# A dip at mid load is common; at no load and near full load the third harmonic is dependable.
_HIGH_LOAD_PU = 0.75
# A compressed archive sends the end of a ramp only when it is over, and a start is no longer.
_LONGEST_RAMP_S = 900.0
# The nameplate's capacitance may be a sixth low, and the resistor a tenth high.
_BOUND_MARGIN = 1.3
# Judgements, in sigmas of the ratio. To alarm takes more than to be called healthy, or as usual.
ALARM_SIGMAS, _RISE_SIGMAS, HEALTHY_SIGMAS, _USUAL_SIGMAS = 5, 4, 3, 2
# A departure is not the load's doing if this part of it shows against that very load's ratio.
_BEYOND_LOAD = 0.5
# The least ratio of a machine whose capacitance is not given; a judgement.
_ASSUMED_LEAST_RATIO = 0.2
# The third harmonic counts as present from this multiple of the 27TN setting; a judgement.
_RESET_RATIO = 1.2


class ThirdHarmonic:
    """Per unit of the phase voltage of the moment, and NaN where it cannot be judged."""

    def __init__(self, point: Operating, learned: Learned, memory: Memory) -> None:
        self._machine, self._scans = machine, scans = point.machine, point.scans
        self._point, self._learned = point, learned
        time_s, phase_v = scans.time_s, point.phase_v
        started_s = np.fmax(memory.last("unexcited_s", ~point.excited, time_s), -np.inf)
        current = scans.reported_s[scans.row("vn3")] > started_s
        current |= time_s - started_s > _LONGEST_RAMP_S
        moved = np.abs(scans["vn3"] - memory.before("vn3", scans.has("vn3"), scans["vn3"])) != 0
        moved_s = memory.last("vn3_moved_s", moved & scans.has("vn3"), time_s)
        self.is_from_rest = moved_s <= started_s
        """Whether the neutral's value has kept every digit since before the start."""
        phase_v = np.where(current & machine.splits_third_harmonic, phase_v, np.nan)
        self.neutral = np.maximum(scans["vn3"], 0) / phase_v
        self.terminal = np.maximum(scans["vt3"], 0) / phase_v
        self.total = self.neutral + self.terminal
        self.ratio = np.where(self.total >= WEAKEST_SIGNAL_PU, self.neutral / self.total, np.nan)
        values, sent = (scans["vn3"], scans["vt3"]), (scans.is_sent("vn3"), scans.is_sent("vt3"))
        pair = paired(memory, time_s, values, sent)
        self.switched = np.abs(memory.previous("closed", point.closed) - point.closed) > 0
        broken = np.isnan(self.total) | (scans.is_stuck("vn3") != scans.is_stuck("vt3"))
        broken_s = np.fmax(memory.last("pair_broken_s", broken, time_s), -np.inf)
        is_whole = pair.time_s > broken_s
        is_whole &= ~(pair.time_s < memory.last("switched_s", self.switched, time_s))
        is_whole &= ~np.isnan(self.ratio)
        self.paired_ratio = np.where(is_whole, pair.first / (pair.first + pair.second), np.nan)
        self.pair_is_new = pair.is_new
        self.bound = bound = machine.most_third_harmonic_ratio(_BOUND_MARGIN)
        self.beyond_bound = np.minimum(self.ratio, self.paired_ratio) > bound
        self.learned_beyond_bound = learned.credible_ratio > bound
        """No connected resistor allows what has been learned."""

    @cached_property
    def band(self) -> Band:
        return self._learned.band("vn3", self._point.cells)

    def judge(self, neutral: Neutral, warmed_k: Floats) -> None:
        learned, point = self._learned, self._point
        if learned.steady_ratio is None:  # the terminals' signal is trusted only where it was seen
            mean, sigma, seconds = learned.ratio_at_load(point.cells)
            sigma = np.hypot(sigma, NOISE_PU / self.total)
        else:
            mean, sigma, seconds = learned.ratio(point.closed, self.total)
        self.by_ratio = (mean > LEAST_RATIO) & (mean < MOST_RATIO) & ~np.isnan(self.ratio)
        self.by_ratio &= ALARM_SIGMAS * sigma < (1 - THIRD_HARMONIC_GONE) * mean
        self.by_ratio &= learned.steady_ratio != 0 and not self.learned_beyond_bound
        self.normal = mean = np.where(self.by_ratio, mean, np.nan)
        self.sigma = sigma
        # Both the latest values and the last true pair must show a change.
        latest, of_pair = self.ratio - mean, self.paired_ratio - mean
        self.departure = np.minimum(
            np.maximum(latest, np.minimum(of_pair, 0)), np.maximum(of_pair, 0)
        )
        # A neighbour's own third harmonic moves the ratio either way, so only its loss tells.
        unclear = point.paralleled & ~(self.ratio < THIRD_HARMONIC_GONE * mean)
        self.departure, latest, of_pair = (
            np.where(unclear, 0 * one, one) for one in (self.departure, latest, of_pair)
        )
        away, drop = np.abs(self.departure), -self.departure - _RATIO_PER_K * warmed_k
        scatter = ALARM_SIGMAS * sigma
        self.dropped = drop > np.maximum(_DROP, scatter)
        self.sagging = (drop > np.maximum(SAG, scatter)) & (seconds >= SEASONED_S)
        self.unusual_here = self.dropped
        """Whether it is also away from what it has been at this very load."""
        if (away > SAG).any():
            # Some machines' ratio moves by a few hundredths with the load.
            here = self.ratio - learned.ratio_at_load(point.cells).mean
            self.unusual_here = (here / self.departure > _BEYOND_LOAD) | (away > _DROP)
        self.sagging &= self.unusual_here
        rise = self.departure - _RATIO_PER_K * warmed_k
        self.raised = rise > np.maximum(_RISE, _RISE_SIGMAS * sigma)
        self.terminal_lost = self.by_ratio & (self.ratio > NO_TERMINAL_RATIO) & (latest > scatter)
        self.raised &= ~self.terminal_lost
        # Both must show that there is none, too. On a ramp, a held value passes through normal.
        highest, furthest = np.maximum(latest, of_pair), np.maximum(np.abs(latest), np.abs(of_pair))
        self.sharp = (highest < _RISE / 2) & (_RISE_SIGMAS * sigma < _RISE) & ~unclear
        """Whether an open resistor would have shown, and does not."""
        self.is_usual = (furthest < np.maximum(SAG / 2, _USUAL_SIGMAS * sigma)) & (sigma < SAG)
        """Whether the ratio is clearly as it always is."""
        self.no_leak = np.maximum(drop, _USUAL_SIGMAS * sigma) < SAG / 2
        """Whether 20 kΩ at the neutral would have shown, and does not."""
        self.healthy = (
            (drop < np.maximum(SAG / 2, HEALTHY_SIGMAS * sigma))
            & ~self.raised
            & ~self.terminal_lost
        )
        self.left = self.ratio / mean
        """What the neutral has, over what it should have."""
        gone = (self.left < THIRD_HARMONIC_GONE) & (self.terminal > WEAKEST_SIGNAL_PU)
        self.lost = gone | (self.dropped & (self.left < THIRD_HARMONIC_LOST))
        self.below_setting = np.zeros(len(mean), bool)
        if (others := ~self.by_ratio & ~np.isnan(self.neutral)).any():
            self._by_magnitude(others, neutral)
        self.present = (self.healthy | self.raised | self.sagging) & ~self.dropped & ~self.lost

    def _by_magnitude(self, rows: Bools, neutral: Neutral) -> None:
        band, point, magnitude = self.band, self._point, self.neutral
        known = band.mean >= WEAKEST_SIGNAL_PU
        unseen = np.where(band.seconds >= SEASONED_S, _GONE_AT_UNKNOWN_LOAD, 0)
        limit = np.where(
            point.knows_load,
            np.minimum(THIRD_HARMONIC_GONE * band.mean, band.low),
            np.minimum(np.maximum(unseen * band.low, WEAKEST_SIGNAL_PU), band.low),
        )
        left = magnitude / band.mean
        healthy = known & (magnitude >= band.low) & (band.low > THIRD_HARMONIC_GONE * band.mean)
        lost, plain_left, present = self._without_baseline(neutral, ~known & ~np.isnan(band.mean))
        if self._learned.steady_ratio:  # terminals that are as low as the neutral show a dip
            limit[self.ratio > THIRD_HARMONIC_LOST * self._learned.steady_ratio] = 0
        self.left = np.where(rows, np.where(known, left, plain_left), self.left)
        unusual = ~(known & (magnitude >= band.low))
        self.below_setting &= rows & unusual
        self.lost |= rows & unusual & (lost | (known & (magnitude < limit)))
        self.healthy |= rows & ~self.lost & (healthy | (present & ~(magnitude < band.low)))

    def _without_baseline(self, neutral: Neutral, in_dip: Bools) -> tuple[Bools, Floats, Bools]:
        """Where it is lost, what is left of the least that it can be, and where it is present."""
        point, magnitude = self._point, self.neutral
        settings, scans = point.settings, point.scans
        alone = np.isnan(self.terminal)
        least = self._machine.least_third_harmonic_ratio() or _ASSUMED_LEAST_RATIO
        left = np.where(alone, 1.0, magnitude / np.maximum(self.total, 1e-12) / least)
        dependable = point.no_load | (np.abs(point.active) > _HIGH_LOAD_PU)
        silent = magnitude < SILENT_PU
        # A terminal signal that is not yet trusted needs a second indication.
        confirmed = (silent & ~(neutral.displacement_pu >= SILENT_PU)) | dependable
        lost = (left < THIRD_HARMONIC_LOST) & (self.terminal > STRONG_THIRD_HARMONIC_PU)
        lost &= neutral.stepped | (confirmed & (left < THIRD_HARMONIC_GONE))
        vanished = alone & dependable & silent & ~in_dip
        present = (magnitude > STRONG_THIRD_HARMONIC_PU) & (left > THIRD_HARMONIC_LOST)
        if setting_v := settings.undervoltage_v:
            self.below_setting = (scans["vn3"] < setting_v) & (alone | (left < THIRD_HARMONIC_LOST))
            power_w = scans["active_power"]
            for low_w, high_w in settings.blocked_power_w:
                self.below_setting &= (power_w < low_w) | (power_w > high_w)
            of_normal = scans["vn3"] / setting_v / 2  # 27TN is set at half the normal value
            left = np.where(self.below_setting, np.minimum(left, of_normal), left)
            present &= scans["vn3"] > _RESET_RATIO * setting_v
        return lost | vanished | self.below_setting, np.where(vanished, 0, left), present

    @cached_property
    def gained(self) -> Floats:
        """1 where the terminals have what the neutral has lost, 0 where not, and else NaN."""
        gained = np.full(len(self.lost), np.nan)
        if not self.lost.any() or not self._machine.terminals_to_ground:
            return gained
        band, terminal = self._learned.band("vt3", self._point.cells), self.terminal
        ratio = self.band.mean / (self.band.mean + band.mean)
        usable = (ratio > LEAST_RATIO) & (ratio < MOST_RATIO) & self._point.knows_load
        usable &= self._learned.steady_ratio != 0
        gained[usable & (terminal < np.minimum(_GAINED * band.mean, _LEAST_GAIN * band.low))] = 0
        gained[usable & (terminal > np.maximum(_GAINED * band.mean, band.high))] = 1
        return gained

    def in_words(self, scan: int) -> str:
        magnitude_v, usual = self._scans["vn3"][scan], self.band.mean[scan]
        seen = f"The third harmonic at the neutral is {magnitude_v:.1f} V"
        if self.by_ratio[scan]:
            return (
                f"The third-harmonic ratio (neutral to total) is {self.ratio[scan]:.1%}. The "
                f"normal value is {self.normal[scan]:.1%}."
            )
        if self.below_setting[scan]:
            setting_v = self._point.settings.undervoltage_v
            return f"{seen}, which is below the 27TN setting of {setting_v:.1f} V."
        if usual >= WEAKEST_SIGNAL_PU and not self.learned_beyond_bound:
            return self.magnitude_in_words(scan)
        if np.isnan(self.ratio[scan]):
            return f"{seen}, which is too small to be measured."
        return f"The third-harmonic ratio (neutral to total) is {self.ratio[scan]:.1%}."

    def magnitude_in_words(self, scan: int) -> str:
        usual_v = self.band.mean[scan] * self._point.phase_v[scan]
        return (
            f"The third harmonic at the neutral is {self._scans['vn3'][scan]:.1f} V. The normal "
            f"value at this load is {usual_v:.1f} V."
        )
