"""The contacts on a unit's transformer."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...stored import stored_as
from ..data.columns import Bools
from ..data.quantities import CONTACT_MADE, DEVICE
from ..data.scans import View
from ..events import ConditionChange, Kind, Updated
from ..logic.conditions import Conditions, Indication
from ..logic.delays import AT_ONCE
from ..settings import Device
from ..signals.combined import Signals

TRIPS_BY_TYPE = {
    "gas_accumulation": False,
    "sudden_pressure": True,
    "pressure_relief": True,
    "oil_temperature": False,
    "winding_temperature": False,
    "oil_level": False,
}
"""The practice in Table 1 of Kozina (1977), for transformers."""


@stored_as("listed")
@dataclass
class DeviceWatch:
    listed: dict[str, list[str]] = field(default_factory=dict)
    """For each kind, the devices that have operated since it was raised."""

    def follow(
        self, devices: Sequence[Device], view: View, conditions: Conditions
    ) -> list[ConditionChange]:
        """A contact may be made for one scan only, so one scan is enough."""
        changes: list[ConditionChange] = []
        for kind, trips in ((Kind.TRANSFORMER_ALARM, False), (Kind.TRANSFORMER_TRIP, True)):
            own = [device for device in devices if device.trips == trips]
            states = {device.name: view.values.get(DEVICE + device.name) for device in own}
            before = self.listed.get(kind, []) if kind in conditions.active else []
            made = [name for name, state in states.items() if state and state >= CONTACT_MADE]
            self.listed[kind] = listed = list(dict.fromkeys(before + made))
            unread = any(states.get(name, 0) is None for name in listed)  # it may still be made
            if listed != before:
                indication = _indication([device for device in own if device.name in listed])
                changes.append(
                    Updated(kind, indication.details | {"message": indication.message}, news=True)
                    if kind in conditions.active
                    else conditions.raise_now(kind, indication, view.time_s)
                )
            elif kind in conditions.active and not made and not unread:
                changes.append(conditions.clear(kind, view.time_s))
        return changes


def contacts_change(signals: Signals) -> Bools:
    """With the first scan, and those in which a contact is lost or comes back."""
    columns = [signals.scans[DEVICE + device.name] for device in signals.settings.devices]
    return np.logical_or.reduce(np.diff(np.nan_to_num(columns, nan=-1), prepend=-2) != 0)


def _indication(devices: Sequence[Device]) -> Indication:
    grade = "trip" if devices[0].trips else "alarm"
    named = ", ".join(f"{device.name} ({device.type.replace('_', ' ')})" for device in devices)
    details = [{"name": device.name, "type": device.type, "class": grade} for device in devices]
    return Indication(
        AT_ONCE, f"Transformer {grade}: {named}", (), {"transformer_devices": details}
    )
