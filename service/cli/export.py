"""`export`, `influxdb` and `dashboards`: getting things out."""

import shutil
import sys
from collections.abc import Iterable
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...analytics.errors import InputError
from . import options
from .output import say, warn

if TYPE_CHECKING:
    from ..history.folder import DataFolder

app = typer.Typer(no_args_is_help=True, help="Write stored trends and events to a file.")
influxdb = typer.Typer(no_args_is_help=True, help="Maintain the copy of the data in InfluxDB.")
dashboards = typer.Typer(no_args_is_help=True, help="Export the Grafana dashboards.")


class Format(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"
    JSON = "json"


def _moment(text: str) -> Any:
    return typer.Option(parser=datetime.fromisoformat, metavar="TIME", help=text)


Output = Annotated[
    Path | None,
    typer.Argument(help="A .csv, .parquet or .json file. The default is standard output."),
]
Form = Annotated[
    Format | None, typer.Option("--format", help="The format, if the file name does not show it.")
]
Start = Annotated[
    datetime | None,
    _moment("The start, in ISO 8601. A time with no zone is in the plant's time zone."),
]
End = Annotated[datetime | None, _moment("The end of the period. It is not included.")]
OneUnit = Annotated[
    str | None, typer.Option("--unit", "-u", help="Only this unit. The default is all units.")
]
Other = Annotated[datetime | None, _moment("A limit of the second period, to compare.")]


def _folder(config: Path, data: Path, output: Path | None, form: Format | None) -> "DataFolder":
    from ..history.folder import DataFolder
    from ..plant import load_plant

    suffix = output.suffix.lower().lstrip(".").replace("jsonl", "json") if output else "csv"
    if not form and suffix not in list(Format):
        raise InputError(f"{output}: end the name in .csv, .parquet or .json, or give --format")
    return DataFolder(data, load_plant(config), form or suffix)


def _write(output: Path | None, parts: Iterable[bytes]) -> None:
    if output is None:
        sys.stdout.buffer.writelines(parts)
        return
    if output.exists() and not output.is_file():  # a pipe or a device must not be replaced
        with output.open("wb") as stream:
            stream.writelines(parts)
        return
    # It takes its name last, so a file that was cut short cannot pass for a whole one.
    draft = output.with_name(f"{output.name}.part")
    try:
        with draft.open("wb") as file:
            file.writelines(parts)
        draft.replace(output)
    finally:
        draft.unlink(missing_ok=True)


@app.command()
def trends(
    config: options.Config,
    output: Output = None,
    data: options.DataFolder = options.DEFAULT_DATA,
    unit: options.UnitName = None,
    quantity: Annotated[
        list[str] | None,
        typer.Option(help="A quantity to export. It can be repeated. The default is all."),
    ] = None,
    start: Start = None,
    end: End = None,
    step: Annotated[
        str | None, typer.Option(help="The length of a bucket, such as 60, 15m or 1d.")
    ] = None,
    buckets: Annotated[
        int | None, typer.Option(min=1, help="The rough number of buckets, instead of --step.")
    ] = None,
    form: Form = None,
) -> None:
    """Export primary values in SI units, as raw samples or as mean, min, max and count."""
    folder = _folder(config, data, output, form)
    _write(output, folder.trends(unit, quantity or (), (start, end), step, buckets))


@app.command()
def events(
    config: options.Config,
    output: Output = None,
    data: options.DataFolder = options.DEFAULT_DATA,
    unit: OneUnit = None,
    kind: Annotated[str | None, typer.Option(help="Only this kind, such as neutral_open.")] = None,
    start: Start = None,
    end: End = None,
    form: Form = None,
) -> None:
    """Export events. The one that arrived last comes first."""
    _write(output, _folder(config, data, output, form).events(unit, kind, (start, end)))


@app.command()
def locations(
    config: options.Config,
    output: Output = None,
    data: options.DataFolder = options.DEFAULT_DATA,
    unit: OneUnit = None,
    form: Form = None,
) -> None:
    """Export each ground fault's predicted location beside where the crew found it."""
    _write(output, _folder(config, data, output, form).locations(unit))


@app.command()
def third_harmonic(
    config: options.Config,
    output: Output = None,
    data: options.DataFolder = options.DEFAULT_DATA,
    unit: options.UnitName = None,
    start: Start = None,
    end: End = None,
    compare_start: Other = None,
    compare_end: Other = None,
    bin_mw: Annotated[
        float | None,
        typer.Option(help="The width of a load band. The default is 5 % of the rating."),
    ] = None,
    form: Form = None,
) -> None:
    """Export the neutral's third harmonic for each load band, and compare two periods if asked."""
    folder = _folder(config, data, output, form)
    _write(output, folder.by_load(unit, (start, end), (compare_start, compare_end), bin_mw))


@influxdb.command()
def resend(
    config: options.Config,
    data: options.DataFolder = options.DEFAULT_DATA,
    unit: OneUnit = None,
    start: Start = None,
    end: End = None,
    port: Annotated[
        int, typer.Option(help="The service's port, used in links to events.")
    ] = options.DEFAULT_PORT,
) -> None:
    """Send stored samples, derived values and events again. The service may be running."""
    from contextlib import closing

    from ...connectors.sinks.influxdb import InfluxWriter
    from ..history.queries import span_of
    from ..influx.resend import stored_lines
    from ..plant import load_plant
    from ..store.database import read_beside_service

    plant = load_plant(config)
    if plant.influxdb is None:
        raise InputError(f"{config}: the plant file has no influxdb section")
    units = [plant.unit_or_bus(unit)[0]] if unit else list(plant.watched)
    span_us, base_url = span_of(plant, start, end), plant.web.base_url(plant.web.host, port)
    sent = refused = 0
    with read_beside_service(data) as connection, closing(InfluxWriter(plant.influxdb)) as writer:
        for lines in filter(None, stored_lines(connection, plant, units, span_us, base_url)):
            try:
                rejected = writer.write(lines)
            except ConnectionError as error:
                raise InputError(f"influxdb, after {sent} lines: {error}") from None
            if rejected and not refused:
                warn(f"warning: {rejected[0].reason}")
            sent, refused = sent + len(lines) - len(rejected), refused + len(rejected)
    say(f"{sent} lines were written, and {refused} were refused.")
    if refused:
        raise typer.Exit(1)


@dashboards.command("export")
def export_dashboards(
    folder: Annotated[Path, typer.Argument(help="The folder to write them to.")] = Path(),
) -> None:
    """Write the dashboards as JSON, to provision or import."""
    from ...dashboards import GRAFANA

    folder.mkdir(parents=True, exist_ok=True)
    for dashboard in sorted(GRAFANA.glob("*.json")):
        say(f"Wrote {shutil.copyfile(dashboard, folder / dashboard.name)}")
