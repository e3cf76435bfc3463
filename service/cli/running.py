"""`serve`, `demo`, `backup`, `reset-baseline` and `rename-unit`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from . import options
from .output import say, warn


def serve(
    config: options.Config,
    data: options.DataFolder = options.DEFAULT_DATA,
    port: options.Port = options.DEFAULT_PORT,
    host: Annotated[
        str | None,
        typer.Option(help="The address to listen on. Access from other computers needs tokens."),
    ] = None,
    units: Annotated[
        list[str] | None, typer.Option(help="Watch only these units, such as G1,G2 or 'North*'.")
    ] = None,
) -> None:
    """Watch the plant: collect samples and records, raise events, alert, and serve the page."""
    from .. import server
    from ..notify import dispatcher
    from ..plant import load_plant
    from ..store.database import Database

    plant = load_plant(config)
    if units:
        plant = plant.for_units([name.strip() for names in units for name in names.split(",")])
        if any(getattr(source, "client_id", None) for source in plant.sources.values()):
            warn(
                "warning: give each instance its own client_id, or the broker will disconnect them"
            )
    plant.check_installed()
    notifiers = dispatcher.notifiers(plant)
    with (
        server.listen(plant, data, host, port) as listener,
        Database(data, factors=plant.tag_factors) as database,
    ):
        server.serve(plant, database, listener, notifiers)


def demo(
    data: options.DataFolder = Path("statorwatch-demo"),
    port: options.Port = options.DEFAULT_PORT,
    more: Annotated[
        Path | None,
        typer.Option("--with", help="A file with web, influxdb, notify or MQTT settings to add."),
    ] = None,
) -> None:
    """Run a simulated plant. One unit arcs, trips and restarts with a ground left on."""
    from .. import server
    from ..demo.demo import Demo, check_folder
    from ..notify import dispatcher
    from ..store.database import Database

    check_folder(data)
    with Database(data) as database:
        say("Loading four days of simulated history. Stop with Ctrl+C.")
        plant = Demo(database, more)
        with server.listen(plant.plant, data, None, port) as listener:
            server.serve(
                plant.plant, database, listener, dispatcher.notifiers(plant.plant), plant.run
            )


def backup(
    destination: Annotated[Path, typer.Argument(help="A new folder for the copy.")],
    data: options.DataFolder = options.DEFAULT_DATA,
) -> None:
    """Copy the store and the kept records, consistently, even while the service runs."""
    from ..store.maintenance import backups

    backups.backup(data, destination)
    say(f"Copied to {destination}. To restore, give that folder as --data.")


def reset_baseline(
    config: options.Config,
    unit: options.UnitName = None,
    data: options.DataFolder = options.DEFAULT_DATA,
) -> None:
    """Delete a unit's baseline so that it is learned again, after a rewind or a bus change."""
    from ..alarms.manager import AlarmManager
    from ..ingest.pipeline import Pipeline
    from ..plant import load_plant
    from ..store.database import Database, store_file

    plant = load_plant(config)
    name, _ = plant.unit(unit)
    store_file(data)
    with Database(data) as database:
        Pipeline(plant, database, time.time(), serving=False).reset_baseline(name, time.time())
        with database.transaction() as connection:
            AlarmManager(connection, plant, time.time(), "command line").log("baseline_reset", name)
    say(f"{name} will learn its baseline again. Its samples and events are kept.")


def rename_unit(
    old: Annotated[str, typer.Argument(help="The name that the store knows.")],
    new: Annotated[str, typer.Argument(help="The name that the plant file now has.")],
    config: options.Config,
    data: options.DataFolder = options.DEFAULT_DATA,
) -> None:
    """Give a renamed generator or bus its history, baseline and alarms. Stop the service first."""
    from ..alarms.manager import AlarmManager
    from ..ingest.plant_changes import units
    from ..plant import load_plant
    from ..store.database import Database, store_file

    plant = load_plant(config)
    store_file(data)
    with Database(data) as database, database.transaction() as connection:
        units.rename_unit(connection, plant, old, new, time.time())
        manager = AlarmManager(connection, plant, time.time(), "command line")
        manager.log("renamed", new, comment=f"It was {old}.")
    say(f"{new} now has the samples, baseline, events and records of {old}.")
    if plant.influxdb:
        say(
            f"InfluxDB keeps them under {old}. To send them again, see statorwatch influxdb --help."
        )
