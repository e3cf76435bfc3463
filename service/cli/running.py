"""`serve`, `demo`, `check-config` and `reset-baseline`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from ...analytics.errors import InputError
from . import options
from .output import print_table, say, warn


def serve(
    config: options.Config,
    data: options.DataFolder = options.DEFAULT_DATA,
    port: options.Port = options.DEFAULT_PORT,
) -> None:
    """Watch the plant: collect samples and records, raise events, alert, and serve the page."""
    from .. import alerts, server
    from ..plant import load_plant
    from ..store.database import Database

    plant = load_plant(config)
    notifiers = alerts.notifiers(plant)
    with server.listen(port) as listener, Database(data) as database:
        server.serve(plant, database, listener, notifiers)


def demo(
    data: options.DataFolder = Path("statorwatch-demo"), port: options.Port = options.DEFAULT_PORT
) -> None:
    """Run a simulated plant. One unit trips on a ground fault within half a minute."""
    from .. import server
    from ..demo import Demo, check_folder
    from ..store.database import Database

    check_folder(data)
    with server.listen(port) as listener, Database(data) as database:
        say("Loading four days of simulated history. Stop with Ctrl+C.")
        plant = Demo(database)
        server.serve(plant.plant, database, listener, {}, plant.run)


def check_config(
    file: Annotated[Path | None, typer.Argument(help="The plant file.")] = None,
    config: Annotated[Path | None, typer.Option("--config", "-c", help="The same.")] = None,
) -> None:
    """Check a plant file, and show what can be done for each unit."""
    from ..alerts import notifiers
    from ..plant import load_plant
    from ..plant.model import FolderSource

    path = file or config
    if path is None:
        raise InputError("give the plant file: check-config plant.toml")
    plant = load_plant(path)
    notifiers(plant)
    print_table(
        ("Unit", "Grounding, Ω", "Injection", "Winding", "Channels", "Tags"),
        (
            [
                name,
                f"{unit.machine.grounding_resistance_ohm:.5g}",
                f"{unit.injection.frequency_hz:g} Hz" if unit.injection else "none",
                "coil table"
                if unit.winding.coils
                else "uniform"
                if unit.winding.uniform
                else "unknown",
                str(len(unit.channels)),
                str(len(unit.tags)),
            ]
            for name, unit in plant.units.items()
        ),
    )
    for name, source in plant.sources.items():
        if isinstance(source, FolderSource) and not source.path.is_dir():
            warn(f"warning: sources.{name}.path: {source.path} is not a folder yet")
    say(f"{path} is valid. Sources: {len(plant.sources)}. Alert targets: {len(plant.notify)}.")


def reset_baseline(
    config: options.Config,
    unit: options.UnitName = None,
    data: options.DataFolder = options.DEFAULT_DATA,
) -> None:
    """Forget what is normal for a unit, after a rewind or a change to the bus."""
    from ..pipeline import Pipeline
    from ..plant import load_plant
    from ..store.database import FILE_NAME, Database

    plant = load_plant(config)
    name, _ = plant.unit(unit)
    if not (data / FILE_NAME).exists():
        raise InputError(f"{data}: holds no store; give the service's folder with --data")
    with Database(data) as database:
        Pipeline(plant, database, time.time()).reset_baseline(name, time.time())
    say(f"{name} will learn its baseline anew. Its samples and events are kept.")
