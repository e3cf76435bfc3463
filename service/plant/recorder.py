"""How a relay or a recorder sees a generator: its channels and its VT connection."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from ...analytics.records.dsp.waveforms import LINE_VOLTAGES, VOLTAGES
from ...connectors.settings import Factor, Name, Section

Role = Literal[
    "va", "vb", "vc", "vab", "vbc", "vca", "vn", "ia", "ib", "ic", "i_neutral",
    "v_injection", "i_injection", "breaker", "trip", "time",
    # Only the relay's elements use these.
    "v_residual", "i_secondary", "i_residual", "i_window",
    "ia_neutral", "ib_neutral", "ic_neutral",
]  # fmt: skip
ROLES = get_args(Role)
TerminalVoltages = Literal["phase_to_ground", "phase_to_neutral", "phase_to_phase"]


class Channel(Section):
    name: Name
    factor: Factor = 1.0
    occurrence: Annotated[int, Field(ge=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value


class Recorder(Section):
    """`[units.NAME.recorders.NAME]`: a further device, known by the name in its records."""

    device: Name
    terminal_voltages: TerminalVoltages = "phase_to_ground"
    channels: Annotated[dict[Role, Channel], Field(min_length=1)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_voltages(self.channels, self.terminal_voltages)
        return self


def check_voltages(channels: Mapping[Role, Channel], connection: TerminalVoltages) -> None:
    lines = channels.keys() & set(LINE_VOLTAGES)
    if connection != "phase_to_phase":
        if lines:
            raise ValueError(f'channels.{min(lines)} needs terminal_voltages = "phase_to_phase"')
    elif len(lines) == 1 or channels.keys() & set(VOLTAGES):
        raise ValueError(
            'with terminal_voltages = "phase_to_phase", map at least two of channels.vab, vbc '
            "and vca, and none of va, vb and vc"
        )
