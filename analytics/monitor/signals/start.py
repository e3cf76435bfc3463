"""What a start leaves in the relay's values, if its gateway freezes before the start is over."""

import numpy as np

from ..baseline.normals import STRONG_THIRD_HARMONIC_PU, Learned
from ..data.columns import Bools, Memory
from ..data.quantities import CONTACT_MADE
from ..quality.validity import RELAY, SILENT_PU
from .injection import Injected, Injection
from .operating import Operating

# A value may change once as it settles, and once as an archive writes what its deadband held back.
_NOISY_CHANGES = 3


def held_from_ramp(point: Operating, memory: Memory) -> Bools:
    """Where the relay only repeats what it had when the voltage was first seen up.

    Tags are not read at the same instant, so its values of that scan may be from before.
    """
    time_s, changed_s = point.scans.time_s, point.scans.last_change_s(*RELAY)
    came_up = point.excited & (memory.previous("excited", point.excited) == 0)
    return (changed_s <= memory.last("came_up_s", came_up, time_s)) & (changed_s < time_s)


class StaticStart:
    """A static starter needs the neutral open, until the machine is ready for its voltage."""

    def __init__(
        self, point: Operating, injection: Injection, learned: Learned, memory: Memory
    ) -> None:
        scans, never = point.scans, np.zeros(len(point.scans), bool)
        self.on_purpose = never
        """Where the neutral is open for the starter."""
        self.injection_is_held = self.contact_is_held = never
        """Where it still shows that, but the relay has shown no sign of life since."""
        if not point.machine.static_start:
            return
        contact, opened = scans["neutral_disconnect"], injection.state == Injected.OPEN
        disconnected = contact < CONTACT_MADE
        self.on_purpose = ~point.excited & ~(contact >= CONTACT_MADE) & (disconnected | opened)

        # The field raises the terminals' third harmonic, whatever has become of the neutral.
        is_read = scans.is_sent("terminal_voltage") | ("terminal_voltage" not in scans.quantities)
        low, terminal = ~point.excited & is_read, scans["vt3"] / point.machine.phase_voltage_v
        low_s = memory.last("voltage_low_s", low, scans.time_s)
        risen = np.abs(terminal - memory.last("vt3_at_low_voltage", low, terminal)) > SILENT_PU
        risen |= (terminal > STRONG_THIRD_HARMONIC_PU) & (scans.last_change_s("vt3") > low_s)
        saw_field = memory.total("vt3_risen", risen & point.excited, ~point.excited) > 0
        would_show = (scans.has("vt3") | scans.is_stuck("vt3")) & (learned.credible_ratio > 0)
        would_show &= point.excited & ~np.isnan(low_s)
        # The contact may come by another way, so it is doubted only if no digit has moved.
        self.contact_is_held = disconnected & would_show & (scans.last_change_s(*RELAY) <= low_s)

        # An impedance that showed its noise with the neutral open would go on showing it.
        moves = scans.last_change_s("r_injection", "x_injection") == scans.time_s
        before = memory.total("changes_while_open", moves & self.on_purpose, ~opened)
        since = memory.total("changes_since_open", moves & ~self.on_purpose, self.on_purpose)
        is_still = ~self.on_purpose & ~moves & (since < _NOISY_CHANGES) & ~saw_field
        self.injection_is_held = opened & is_still & (would_show | (before >= _NOISY_CHANGES))
