"""A DataFrame through the monitor.

It is read as a historian's export, so that layouts, qualities, state words and zones mean just
what they mean in a file.
"""

import re
import warnings
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from ...analytics.errors import InputError
from ...connectors.tables.historian.dialect import Dialect
from ...connectors.tables.historian.merge import Listener, read_history
from ...connectors.tables.states import QualityScheme
from ...connectors.tables.zones import exact_zone
from ..history.queries import event_sheet
from ..history.replay import replay as replay_blocks
from ..ingest.tags import to_primary
from ..plant import Watched
from ..plant.model import time_zone
from .archive import PlantFile, event_frame, name_of, plant_of

if TYPE_CHECKING:
    from pandas import DataFrame

_ONLY_WHEN_STORED = ["id", "state", "record", "found_location_pct", "found_comment"]
_FIRST_ROW_LINE = 2
_COLUMN_OPTION = re.compile(r"--(time|tag|value|quality)-column")


def replay(
    frame: "DataFrame",
    config: PlantFile | Watched,
    unit: str | Watched | None = None,
    *,
    primary: bool = False,
    timezone: str | None = None,
    quality: str | None = None,
    allow_missing_tags: bool = False,
) -> "DataFrame":
    """The events that the service would have raised, oldest first. Nothing is stored.

    `config` is the unit, or else a plant file, with `unit` as the unit's name.
    The frame holds the plant file's tags, as the historian gives them. With `primary`, it holds
    quantities in primary SI units instead, as `Archive.trends` gives them.
    """
    watched = _chosen_unit(config, unit)
    if quality is not None and quality not in list(QualityScheme):
        raise InputError(f"quality: must be one of {', '.join(QualityScheme)}")
    dialect = Dialect(
        zone=exact_zone(timezone) or time_zone(timezone) if timezone else None,
        decimal=".",
        quality=QualityScheme(quality) if quality else None,
        plant_zone=watched.plant_zone,
    )
    notes = list[str]()
    with TemporaryDirectory(prefix="statorwatch-") as folder:
        path = Path(folder, "frame.csv")
        try:
            tags = {q: q if primary else point.tag for q, point in watched.points.items()}
            if not tags:
                raise InputError(f"{watched.name} has no tags section in the plant file")
            _as_table(frame).to_csv(path, index=False, errors="replace")
            listener = Listener(notes.append)
            with read_history([path], tags, dialect, listener, allow_missing_tags) as history:
                if not primary:
                    blocks = (to_primary(watched, block) for block in history.blocks)
                    history = replace(history, blocks=blocks)
                events = replay_blocks(watched.name, watched, history.quantities, history.blocks)
        except InputError as error:
            raise InputError(_in_terms_of_frames(str(error), path)) from None
    for note in notes:
        warnings.warn(_in_terms_of_frames(note, path), stacklevel=2)
    return event_frame(event_sheet([events]).encoded("parquet")).drop(columns=_ONLY_WHEN_STORED)


def _chosen_unit(config: PlantFile | Watched, unit: str | Watched | None) -> Watched:
    if isinstance(config, Watched):
        return config
    plant = plant_of(config)
    try:
        return plant.unit_or_bus(name_of(unit) if unit else None)[1]
    except InputError as error:
        raise InputError(str(error).replace("--unit", "unit=")) from None


def _as_table(frame: "DataFrame") -> "DataFrame":
    """With its index among the columns, unless that only numbers the rows."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"give a pandas DataFrame, not a {type(frame).__name__}")
    if frame.empty:
        raise InputError("the DataFrame holds no samples")
    if frame.columns.nlevels > 1:
        raise InputError("the DataFrame's columns have several levels; keep only that of the tags")
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if frame.index.nlevels == 1 and frame.index.name is None:
        if pd.api.types.is_integer_dtype(frame.index):
            return frame
        frame = frame.rename_axis("timestamp")
    # set_index(..., drop=False) leaves the same times in both places.
    return frame.reset_index(drop=set(frame.index.names) <= set(frame.columns))


def _in_terms_of_frames(message: str, path: Path) -> str:
    """The reader of exports speaks of files, lines and the command's options."""

    def place(match: re.Match[str]) -> str:
        row = int(match[1] or 0) - _FIRST_ROW_LINE
        return "the DataFrame" + (f", at position {row}" if row >= 0 else "")

    message = re.sub(re.escape(str(path)) + r"(?:, line (\d+))?", place, message)
    message = _COLUMN_OPTION.sub(r"the column name '\1'", message)
    message = message.replace("--allow-missing-tags", "allow_missing_tags=True")
    message = message.replace("--date-order", "pandas.to_datetime")
    message = re.sub(r"--(unit|timezone|quality)\b", r"\1=", message)
    return message.replace("the file has", "it has")
