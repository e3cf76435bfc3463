"""When each unit was last heard and from which sources, and so which units have fallen quiet."""

from collections.abc import Callable, Mapping

from ...connectors.protocols.source import SampleSource
from ..plant import Plant


class UnitArrivals:
    def __init__(self, plant: Plant, now_s: float, silent_sources: dict[str, int | None]) -> None:
        self._plant, self.silent_sources = plant, silent_sources
        """Each with the id of its alarm."""
        self.heard_s = dict.fromkeys(plant.watched, now_s)
        self.streams = {n for n, one in plant.sources.items() if isinstance(one, SampleSource)}
        self._fed_by: dict[str, set[str]] = {}
        self._awaiting_late_points, self._silent = set(plant.watched), set[str]()

    def go_on_from(self, earlier: "UnitArrivals") -> None:
        """After a change of the plant file, for the units that are fed as they were."""
        before = earlier._plant.watched if earlier.streams == self.streams else {}
        same = {
            name
            for name, unit in self._plant.watched.items()
            if name in before and before[name].points == unit.points
        }
        self.heard_s |= {name: earlier.heard_s[name] for name in same}
        self._fed_by = {name: earlier._fed_by[name] for name in same & earlier._fed_by.keys()}
        self._silent = earlier._silent & same

    def note(self, name: str, source: str, now_s: float) -> None:
        self._fed_by.setdefault(name, set()).add(source)
        self.heard_s[name] = now_s
        self._awaiting_late_points.add(name)
        self._silent.discard(name)

    def quiet_units(self, now_s: float, hold_s: Callable[[str], float]) -> dict[str, bool]:
        """Those that need attention, and whether they have been silent for the whole hold.

        `hold_s` gives the hold that a unit's monitor has learned.
        """
        quiet = {}
        for name, unit in self._plant.watched.items():
            settings, quiet_s = unit.monitor_settings, now_s - self.heard_s[name]
            flush = quiet_s > settings.lateness_s and name in self._awaiting_late_points
            silent = quiet_s > settings.hold_s and name not in self._silent
            silent = silent and quiet_s > hold_s(name)
            if (flush or silent) and settings.quantities:
                quiet[name] = silent
        return quiet

    def note_attended(self, quiet: Mapping[str, bool]) -> None:
        self._awaiting_late_points -= quiet.keys()
        self._silent |= {name for name, silent in quiet.items() if silent}

    def review_silence(self, name: str) -> None:
        """For a monitor that has not been told of it."""
        self._silent.discard(name)

    def is_overdue(self, name: str) -> bool:
        """Whether the unit should be fed, and nothing has arrived for the hold time."""
        return name in self._silent and bool(self.streams or name in self._fed_by)

    def streams_of(self, name: str) -> set[str]:
        """The sources that have fed a unit; until one has, any might."""
        return self._fed_by.get(name, self.streams) & self.streams

    def has_silent_source(self, name: str) -> bool:
        return not self._fed_by.get(name, self.streams).isdisjoint(self.silent_sources)

    def units_of(self, source: str) -> list[str]:
        return [name for name, sources in self._fed_by.items() if source in sources]
