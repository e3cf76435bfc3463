"""What operators have done about an event. The event itself says what the plant did."""

from dataclasses import dataclass
from typing import Any

from ...analytics.stored import stored_as


@stored_as(
    "acknowledged reset shelved_until_s window_id raised_to found dc_test "
    "untold untold_s rested_s restarted_s"
)
@dataclass
class Alarm:
    acknowledged: bool = False
    reset: bool = False
    """A trip latches until this."""
    shelved_until_s: float | None = None
    window_id: int | None = None
    """The maintenance window that keeps it quiet."""
    raised_to: str | None = None
    """A priority above that of its kind."""
    found: dict[str, Any] | None = None
    """Where the crew really found the fault."""
    dc_test: dict[str, Any] | None = None
    """The crew's readings."""
    untold: str | None = None
    """The reason of an alert that an import has held back. It is sent if the condition goes on."""
    untold_s: float = 0.0
    """Where that import's history ends."""
    rested_s: float | None = None
    """When the stream showed the field off, until it shows the condition with the field again."""
    restarted_s: float | None = None
    """When it last did so."""

    @property
    def is_answered(self) -> bool:
        return self.acknowledged or self.shelved_until_s is not None

    def afresh(self) -> None:
        self.acknowledged, self.reset, self.shelved_until_s, self.window_id = (
            False,
            False,
            None,
            None,
        )
        self.untold = None

    def state(self, active: bool, latches: bool) -> str:
        latched = latches and not self.reset
        if self.window_id is not None:
            return "maintenance" if active else "normal"
        if self.acknowledged and not (active or latched):
            return "normal"
        if self.shelved_until_s is not None:
            return "shelved"
        stage = "" if active else "latched_" if latched else "returned_"
        return stage + ("acknowledged" if self.acknowledged else "unacknowledged")
