"""`init`, `check-config` and `probe`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...analytics.errors import InputError
from . import options
from .output import print_json, print_table, say, shown, warn

if TYPE_CHECKING:
    from ..plant import Plant


def init(
    file: Annotated[Path, typer.Argument(help="The plant file to write.")] = Path("plant.toml"),
    record: Annotated[
        Path | None, typer.Option(help="Suggest the channels from this record.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", "-u", help="The unit's name; in a new file, G1.")
    ] = None,
    encoding: options.Encoding = None,
    export: Annotated[
        Path | None, typer.Option(help="Suggest the tags from this historian export.")
    ] = None,
) -> None:
    """Write a commented plant file to start from, or add a record's recorder to one."""
    from ...connectors.records.formats import format_of
    from ...connectors.tables.text import check_code_page
    from ..commissioning.export_tags import with_tags_from
    from ..commissioning.further_recorder import add_recorder
    from ..commissioning.starter import starter_plant
    from ..records.analysis import read_record

    if record is None and format_of(file).is_from_relay:
        file, record = Path("plant.toml"), file
    if file.exists() and (export or not record):
        raise InputError(f"{file}: already exists; give another name")
    recording = record and read_record(record, None, encoding and check_code_page(encoding))
    to_do = f"Correct every line marked CHECK, then run: statorwatch check-config {file}"
    if recording and file.exists():
        return say(f"Added {add_recorder(file, recording, unit)} to {file}. {to_do}")
    unit = unit or "G1"
    text = starter_plant(unit, recording)
    if export:
        text = with_tags_from(export, text, unit, encoding and check_code_page(encoding))
    file.write_text(text, encoding="utf-8")
    say(f"Wrote {file}. {to_do}")


def check_config(
    file: Annotated[Path | None, typer.Argument(help="The plant file.")] = None,
    config: Annotated[Path | None, typer.Option("--config", "-c", help="The same.")] = None,
) -> None:
    """Check a plant file, and show what can be done for each unit."""
    from ...analytics.generator.description import winding_in_words
    from ...analytics.generator.plausibility import implausible_settings
    from ...connectors.protocols.comtrade_folder import FolderSource
    from ..notify.dispatcher import notifiers
    from ..plant import load_plant

    path = file or config
    if path is None:
        raise InputError("give the plant file: check-config plant.toml")
    plant = load_plant(path)
    notifiers(plant)
    plant.check_installed()
    print_table(
        ("Unit", "Grounding, Ω", "Injection", "Winding", "Channels", "Tags"),
        (
            [
                name,
                f"{abs(unit.machine.grounding_ohm(unit.frequency_hz)):.5g}",
                f"{unit.injection.frequency_hz:g} Hz" if unit.injection else "none",
                winding_in_words(unit.machine.winding),
                " + ".join(str(len(one.channels)) for one in (unit, *unit.recorders.values())),
                str(len(unit.tags)),
            ]
            for name, unit in plant.units.items()
        ),
    )
    _show_detectable({name: tuple(unit.tags) for name, unit in plant.units.items() if unit.tags})
    for name, unit in plant.units.items():
        for key, why in implausible_settings(unit.machine).items():
            warn(f"warning: units.{name}.{unit.key_as_written(key)}: {why}")
        if others := ", ".join(other.name for other in unit.machine.neighbours):
            say(
                f"{name} is paralleled with {others}. While they are connected, its voltages "
                "cannot show an open resistor or a slow leak."
            )
    for name, bus in plant.buses.items():
        say(f"Bus {name}. Tags: {len(bus.tags)}. Feeders: {len(bus.feeders)}.")
    for name, source in plant.sources.items():
        if isinstance(source, FolderSource) and not source.path.is_dir():
            warn(f"warning: sources.{name}.path: {source.path} is not a folder yet")
    say(f"{path} is valid. Sources: {len(plant.sources)}. Alert targets: {len(plant.notify)}.")


def _show_detectable(tags_by_unit: dict[str, tuple[str, ...]]) -> None:
    """Units that have the same tags share a table."""
    from ...analytics.monitor.monitoring_coverage import reach

    units_by_tags: dict[frozenset[str], list[str]] = {}
    for name, tags in tags_by_unit.items():
        units_by_tags.setdefault(frozenset(tags), []).append(name)
    for tags, names in units_by_tags.items():
        say(f"What the tags of {', '.join(names)} can show:")
        print_table(
            ("Condition", "Shown", "Remark"),
            (
                [row["kind"], "yes" if row["can_show"] else "no", row["remark"]]
                for row in reach(tags)
            ),
        )


def probe(
    config: options.Config,
    seconds: Annotated[float, options.bounded(0.1, 3600, "The longest to wait for values.")] = 10,
    as_json: options.Json = False,
    browse: Annotated[
        bool, typer.Option("--browse", help="List what each IEC 61850 relay offers instead.")
    ] = False,
) -> None:
    """Connect to each source once, and show what every tag reads. It stores and sends nothing."""
    import asyncio

    from ..commissioning.probe import probe as run_probe
    from ..plant import load_plant

    plant = load_plant(config)
    if not plant.sources:
        raise InputError(f"{config}: has no sources")
    if browse:
        return _browse(plant, as_json)
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        sources, tags = runner.run(run_probe(plant, seconds))
    for row in (*sources, *tags) if as_json else ():
        print_json(row)
    if not as_json:
        _show_probe(sources, tags)
    if any(source["error"] for source in sources) or any(t["quality"] != "good" for t in tags):
        raise typer.Exit(1)


def _browse(plant: "Plant", as_json: bool) -> None:
    import asyncio

    from ..commissioning.probe import browse

    rows = asyncio.run(browse(plant))
    if not rows:
        raise InputError(f"{plant.path}: --browse needs a source of the type iec61850")
    for row in rows:
        if as_json:
            print_json(dict(row))
        else:  # not a table, which would fold the long references that are to be copied
            say(f"{row['source']}  {row['kind']:<7} {row['reference']}  {row['state']}")
    if any(row["kind"] == "error" for row in rows):
        raise typer.Exit(1)


def _show_probe(sources: list[dict[str, Any]], tags: list[dict[str, Any]]) -> None:
    for source in sources:
        say(f"{source['source']} ({source['type']}): {source['error'] or 'connected'}", bold=True)
        for note in source["notes"]:
            say(f"  {note}")

    def cells(tag: dict[str, Any]) -> list[str]:
        raw = tag["raw"] if isinstance(tag["raw"], str) else shown(tag["raw"], ".6g")
        primary = f"{shown(tag['primary'], '.6g')} {tag['primary_unit']}"
        return [
            tag["tag"],
            tag["source"] or "-",
            raw,
            primary,
            tag["quality"],
            shown(tag["age_s"], ".0f"),
        ]

    if tags:
        print_table(("Tag", "Source", "Raw", "Primary", "Quality", "Age, s"), map(cells, tags))
    for tag in tags:
        if tag["hint"]:
            say(f"{tag['tag']} ({tag['unit']} {tag['quantity']}): {tag['hint']}")
