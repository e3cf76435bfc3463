"""What a service has stored, as DataFrames."""

import io
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ...analytics.errors import InputError
from ..history.folder import DataFolder
from ..history.queries import Bounds
from ..plant import Plant, Watched, load_plant
from ..store.database import store_file
from .running_service import Parts, RunningService

if TYPE_CHECKING:
    from pandas import DataFrame

Moment = str | date | None
PlantFile = str | PathLike[str] | Plant
_STATISTICS = {"mean": "value", "min": "min", "max": "max", "count": "count"}


def plant_of(config: PlantFile) -> Plant:
    return config if isinstance(config, Plant) else load_plant(Path(config))


def name_of(unit: str | Watched) -> str:
    return unit.name if isinstance(unit, Watched) else unit


class Archive:
    """`source` is a running service's URL, or a data folder. A folder needs its plant file.

    Values are primary, in SI units, and times are in UTC. A time that is given without a zone is
    in the plant's. A period includes its start but not its end.
    """

    def __init__(
        self,
        source: str | PathLike[str],
        *,
        config: PlantFile | None = None,
        token: str | None = None,
    ) -> None:
        self._backend: DataFolder | RunningService
        if isinstance(source, str) and source.lower().startswith(("http://", "https://")):
            self._backend = RunningService(source, token)
        elif config is None:
            raise InputError(
                "give a URL that starts with http:// or https://, or a data folder together with "
                'its plant file, as in config="plant.toml"'
            )
        else:
            self._backend = DataFolder(store_file(Path(source)).parent, plant_of(config))

    def trends(
        self,
        unit: str | Watched,
        quantities: str | Sequence[str] = (),
        *,
        start: Moment = None,
        end: Moment = None,
        step: str | float | timedelta | None = None,
        statistic: Literal["mean", "min", "max", "count"] = "mean",
    ) -> "DataFrame":
        """A row for each time and a column for each quantity; NaN where there is no good sample.

        With `step`, a row is an interval that has samples, and holds their `statistic`.
        """
        if statistic not in _STATISTICS or (statistic != "mean" and step is None):
            raise InputError(f"statistic: give one of {', '.join(_STATISTICS)}, with a step")
        asked = [quantities] if isinstance(quantities, str) else list(quantities)
        if isinstance(step, timedelta):
            step = step.total_seconds()
        length = None if step is None else str(step)
        rows = frame_of(self._backend.trends(name_of(unit), asked, _bounds(start, end), length))
        wide = rows.pivot(index="time", columns="quantity", values=_STATISTICS[statistic])
        found = set(wide.columns)
        names = [name for text in asked for name in ([text] if text in found else text.split(","))]
        wide = wide.reindex(columns=list(dict.fromkeys(names)) or sorted(found))
        wide = wide.rename_axis(columns=None)
        return wide.fillna(0).astype("int64") if statistic == "count" else wide.astype("float64")

    def events(
        self,
        unit: str | Watched | None = None,
        *,
        kind: str | None = None,
        start: Moment = None,
        end: Moment = None,
    ) -> "DataFrame":
        """A row for each event, oldest first."""
        name = None if unit is None else name_of(unit)
        return event_frame(self._backend.events(name, kind, _bounds(start, end)))

    def third_harmonic_by_load(
        self,
        unit: str | Watched,
        *,
        start: Moment = None,
        end: Moment = None,
        compare_start: Moment = None,
        compare_end: Moment = None,
        bin_mw: float | None = None,
    ) -> "DataFrame":
        """A row for each load band, with a second period's values beside it if one is given."""
        other = _moment("compare_start", compare_start), _moment("compare_end", compare_end)
        return frame_of(self._backend.by_load(name_of(unit), _bounds(start, end), other, bin_mw))


def frame_of(parquet: Parts) -> "DataFrame":
    """Every answer passes through Parquet, so its types do not depend on where it came from."""
    import pandas as pd

    return pd.read_parquet(io.BytesIO(b"".join(parquet)))


def event_frame(parquet: Parts) -> "DataFrame":
    """Oldest first."""
    return frame_of(parquet).sort_values(["time", "id"], kind="stable", ignore_index=True)


def _bounds(start: Moment, end: Moment) -> Bounds:
    return _moment("start", start), _moment("end", end)


def _moment(name: str, given: Moment) -> datetime | None:
    """ISO 8601 only: pandas would read 04/05/2026 as April without a word."""
    if given is None:
        return None
    try:
        return datetime.fromisoformat(given.isoformat() if isinstance(given, date) else str(given))
    except ValueError:
        raise InputError(f"{name}: {given!r} is not a time such as 2026-05-04T13:30") from None
