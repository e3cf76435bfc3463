"""`replay`, `survey` and `import`."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import wraps
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...analytics.errors import InputError
from ...connectors.tables.dates import DateOrder
from ...connectors.tables.states import QualityScheme
from . import options
from .output import print_json, print_table, progress_bar, say, warn

if TYPE_CHECKING:
    from ...connectors.tables.historian.dialect import Dialect
    from ...connectors.tables.historian.merge import History
    from ..events.event import Event
    from ..history.importing import Imported
    from ..plant import Plant


Exports = Annotated[list[Path], typer.Argument(help="Historian exports: CSV, TSV, gzip or xlsx.")]
Zone = Annotated[
    str | None,
    typer.Option("--timezone", help="The zone for times without one, such as Europe/Madrid."),
]
Order = Annotated[DateOrder | None, typer.Option(help="The order of day, month and year in dates.")]
Decimal = Annotated[
    str | None, typer.Option(help="The decimal mark (. or ,), if the file does not show it.")
]
Quality = Annotated[
    QualityScheme | None, typer.Option(help="What the quality column's codes mean.")
]
TimeColumn = Annotated[str | None, typer.Option(help="The time column's name, or its number.")]
TagColumn = Annotated[str | None, typer.Option(help="The column that names each row's tag.")]
ValueColumn = Annotated[str | None, typer.Option(help="The column with each row's value.")]
QualityColumn = Annotated[str | None, typer.Option(help="The column with each row's quality.")]
Sheets = Annotated[
    list[str] | None, typer.Option("--sheet", help="Read only this sheet. It can be repeated.")
]
AllowMissing = Annotated[
    bool, typer.Option("--allow-missing-tags", help="Continue even if the export lacks some tags.")
]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options that say how an export is read."""

    zone: Zone = None
    date_order: Order = None
    decimal: Decimal = None
    quality: Quality = None
    encoding: options.Encoding = None
    time_column: TimeColumn = None
    tag_column: TagColumn = None
    value_column: ValueColumn = None
    quality_column: QualityColumn = None
    sheets: Sheets = None
    allow_missing_tags: AllowMissing = False

    def dialect(self, plant: "Plant") -> "Dialect":
        from ...connectors.tables.historian.dialect import Dialect
        from ...connectors.tables.text import check_code_page
        from ...connectors.tables.zones import exact_zone
        from ..plant.model import time_zone

        marks = {None: None, ".": ".", "point": ".", ",": ",", "comma": ","}
        if self.decimal not in marks:
            raise InputError("--decimal must be . or ,")
        return Dialect(
            exact_zone(self.zone) or time_zone(self.zone) if self.zone else None,
            self.date_order,
            marks[self.decimal],
            self.quality,
            check_code_page(self.encoding) if self.encoding else plant.plant.encoding,
            self.time_column,
            self.tag_column,
            self.value_column,
            self.quality_column,
            sheets=tuple(self.sheets or ()),
            plant_zone=plant.zone if plant.plant.timezone else None,
        )


def _with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Typer has no groups of options, so it is shown the fields of `reading` in its place."""
    own, fields = signature(command).parameters, signature(Reading).parameters

    @wraps(command)
    def run(**given: Any) -> None:
        reading = Reading(**{name: given.pop(name) for name in fields})
        command(reading=reading, **given)

    shown = [one for name in own for one in (fields.values() if name == "reading" else [own[name]])]
    vars(run)["__signature__"] = Signature(shown)
    return run


@contextmanager
def _history(
    paths: list[Path],
    plant: "Plant",
    name: str,
    dialect: "Dialect",
    allow_missing: bool,
    unreadable: Callable[[Path, InputError], None] | None = None,
) -> Iterator["History"]:
    """In primary values."""
    from ...connectors.tables.historian.merge import Listener, read_history
    from ..ingest.tags import to_primary

    unit, warnings = plant.watched[name], list[str]()
    if not unit.points:
        raise InputError(f"{name} has no tags section in the plant file")
    tags = {quantity: point.tag for quantity, point in unit.points.items()}
    try:
        with (
            progress_bar() as progress,
            read_history(
                paths, tags, dialect, Listener(warnings.append, progress, unreadable), allow_missing
            ) as history,
        ):
            yield replace(history, blocks=(to_primary(unit, block) for block in history.blocks))
    finally:
        for warning in warnings:
            warn(f"warning: {warning}")


@_with_reading
def replay(
    exports: Exports,
    config: options.Config,
    unit: options.UnitName = None,
    *,
    reading: Reading,
    as_json: options.Json = False,
) -> None:
    """Show the events that the service would have raised on a history."""
    from ..history.replay import replay as run_replay
    from ..plant import load_plant

    plant = load_plant(config)
    name, chosen = plant.unit_or_bus(unit)
    dialect = reading.dialect(plant)
    failed = []

    def report(path: Path, error: InputError) -> None:
        failed.append(path)
        warn(f"error: {error}")
        if as_json:
            print_json({"record": str(path), "error": str(error)})

    try:
        with _history(exports, plant, name, dialect, reading.allow_missing_tags, report) as history:
            events = run_replay(name, chosen, history.quantities, history.blocks)
    except InputError as error:
        report(next((p for p in exports if str(error).startswith(str(p))), exports[0]), error)
        raise typer.Exit(1) from None
    if not as_json:
        _show_events(events, dialect.zone or plant.zone)
    for event in events if as_json else ():
        print_json(event.as_json())
    if failed:
        raise typer.Exit(1)


@_with_reading
def survey(
    exports: Exports,
    config: options.Config,
    unit: options.UnitName = None,
    chart: Annotated[Path | None, typer.Option(help="Also write the chart, as SVG.")] = None,
    *,
    reading: Reading,
    as_json: options.Json = False,
) -> None:
    """Chart the third harmonic against load, and recommend the settings that suit it."""
    from ...analytics.survey import relay_settings
    from ...dashboards.drawings.survey import survey_chart
    from ..clock import iso_time
    from ..plant import load_plant
    from .survey_report import show_survey

    plant = load_plant(config)
    name, chosen = plant.unit(unit)
    dialect = reading.dialect(plant)
    with _history(exports, plant, name, dialect, reading.allow_missing_tags) as history:
        settings = replace(chosen.monitor_settings, quantities=history.quantities)
        result: dict[str, Any] = {"unit": name} | relay_settings.survey(
            chosen.machine, settings, history.blocks
        )
    ratio = result["relay_ratio"] = chosen.relay_ratio("vn3") or 1.0
    result["minimum"]["time"] = iso_time(result["minimum"].pop("time_s"))
    result["undervoltage"]["pickup_secondary_v"] = result["undervoltage"]["pickup_v"] / ratio
    if chart:
        chart.write_text(survey_chart(result), encoding="utf-8")
    (print_json if as_json else show_survey)(result)


@_with_reading
def import_(
    exports: Exports,
    config: options.Config,
    unit: options.UnitName = None,
    data: options.DataFolder = options.DEFAULT_DATA,
    *,
    reading: Reading,
    as_json: options.Json = False,
) -> None:
    """Fill the service's store and baseline from a history, without sending any alerts."""
    from ..plant import load_plant

    plant = load_plant(config)
    name, _ = plant.unit_or_bus(unit)
    dialect = reading.dialect(plant)
    opened = _history(exports, plant, name, dialect, reading.allow_missing_tags)
    done = _import(data, plant, name, opened)
    if done.oldest_days > plant.store.raw_days:
        warn(
            f"warning: samples over {plant.store.raw_days:g} days older than the newest will be "
            "kept only as hourly summaries; raise store.raw_days to keep them"
        )
    if as_json:
        print_json({"unit": name} | vars(done) | {"events": [e.as_json() for e in done.events]})
        return
    say(f"{name}: {done.points} points read, {done.new_points} of them new.", bold=True)
    say(f"The baseline now holds {done.learned_hours:.0f} hours of data.")
    say("No alerts were sent for the events in this history.")
    _show_events(done.events, dialect.zone or plant.zone)


def _import(
    data: Path, plant: "Plant", name: str, opened: AbstractContextManager["History"]
) -> "Imported":
    from ..history import importing
    from ..ingest.pipeline import Pipeline
    from ..store import import_queue
    from ..store.database import Database, FolderInUse

    try:
        database = Database(data, factors=plant.tag_factors)
    except FolderInUse:
        if not import_queue.is_served(data):
            raise
        with opened as history:
            factors = {q: plant.watched[name].tag_factors[q] for q in history.quantities}
            path, rows = importing.hand_to_service(data, name, factors, history.blocks)
        with progress_bar() as show:
            return importing.await_service(data, name, path, lambda n: show("Storing", n / rows))
    with database, opened as history:
        # It takes in a changed plant file, and empties the write buffer after a crash.
        Pipeline(plant, database, time.time(), serving=False)
        return importing.import_history(database, plant, name, history.blocks, time.time())


def _show_events(events: list["Event"], zone: tzinfo) -> None:
    from ...analytics.monitor.events import is_about_data
    from ..clock import moment

    def local(time_s: float | None) -> str:
        return "-" if time_s is None else f"{moment(time_s).astimezone(zone):%Y-%m-%d %H:%M:%S}"

    machine = [event for event in events if not is_about_data(event.kind)]
    if data := [event for event in events if event not in machine]:
        rows = ([local(e.time_s), local(e.cleared_s), e.content["message"]] for e in data)
        print_table((f"Raised ({zone})", "Cleared", "Trouble with the data"), rows)
    if not machine:
        say("No trouble with the machine was found.", bold=True)
    for event in machine:
        content = event.content
        raised = f"{local(event.time_s)} {zone}"
        say(f"{raised}, {event.unit}: {content['message']} ({event.kind})", bold=True)
        for line in (*content["evidence"], *event.notes):
            say(f"  {line}")
        say(f"  Next: {content['next_step']}")
        say(
            "  It is still active at the end of the history."
            if event.active
            else f"  It cleared at {local(event.cleared_s)}."
        )
