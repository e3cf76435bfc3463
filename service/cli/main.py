"""The `statorwatch` command."""

import gc
import os
import sys
from typing import Annotated

import typer

from ...analytics.errors import InputError
from . import access, analyze, commissioning, export, locate, replay, running, simulate, study
from .output import keep_every_character, say, warn

# Locals stay out of tracebacks: they may hold a password.
# Plain help, as drawing it in boxes takes three times as long as all the rest.
app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    analyze.analyze,
    locate.locate,
    analyze.inspect,
    replay.replay,
    replay.survey,
    study.study,
    running.serve,
    running.demo,
    commissioning.init,
    commissioning.check_config,
    commissioning.probe,
    access.notify_test,
    running.backup,
    running.reset_baseline,
    running.rename_unit,
):
    app.command()(command)
app.command("import")(replay.import_)
app.add_typer(export.app, name="export")
app.add_typer(export.influxdb, name="influxdb")
app.add_typer(export.dashboards, name="dashboards")
app.add_typer(access.app, name="token")
app.add_typer(simulate.app, name="simulate")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(version("statorwatch"))
        raise typer.Exit


@app.callback()
def _root(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find and locate stator ground faults. Statorwatch advises; it is not protection."""


def main() -> None:
    # Our matrices are small, and threads only slow them down.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Tables and batches are many small objects with no cycles; looking for those so often is waste.
    gc.set_threshold(50_000, 20, 20)
    keep_every_character(sys.stdout)
    keep_every_character(sys.stderr)
    try:
        app()
    except InputError as error:
        warn(f"error: {error}")
        sys.exit(1)
    except OSError as error:  # an output that cannot be written, a full disk
        warn(f"error: {error.filename or 'the system'}: {error.strerror or error}")
        sys.exit(1)
    except MemoryError:
        warn("error: there is not enough memory; free some, or give a smaller file")
        sys.exit(1)
