"""`token` and `notify-test`."""

import os
import secrets
from typing import Annotated

import typer

from ...analytics.errors import InputError
from ..store.tokens import Role, Tokens
from . import options
from .output import print_table, say, warn

app = typer.Typer(no_args_is_help=True, help="Make and revoke the tokens that give access.")
Name = Annotated[str, typer.Argument(help="The token's owner, as the action log shows it.")]


@app.command()
def add(
    name: Name,
    role: Annotated[Role, typer.Option(help="The role sets what the token is allowed to do.")],
    data: options.DataFolder = options.DEFAULT_DATA,
    from_env: Annotated[
        str | None,
        typer.Option(help="Read the token from this environment variable, and do not print it."),
    ] = None,
) -> None:
    """Make a token and print it. As soon as one token exists, every caller needs a token."""
    if from_env:
        Tokens(data).add(name, role, os.environ.get(from_env, ""))
        return
    say(Tokens(data).add(name, role))
    warn("Save this token now. It cannot be shown again, because only its hash is stored.")


@app.command("list")
def list_(data: options.DataFolder = options.DEFAULT_DATA) -> None:
    """Show who has a token."""
    print_table(("Name", "Role"), ([u.name, u.role] for u in Tokens(data).users().values()))


@app.command()
def revoke(name: Name, data: options.DataFolder = options.DEFAULT_DATA) -> None:
    """Revoke a token. Everyone who signed in with it is signed out immediately."""
    Tokens(data).revoke(name)
    say(f"{name} has no access now.")


def notify_test(
    config: options.Config,
    target: Annotated[
        str | None, typer.Argument(help="The target to test. The default is all targets.")
    ] = None,
) -> None:
    """Send a test message to the alert targets, and show which of them accepted it."""
    from ...connectors.sinks.notifier import Alert
    from ..notify.dispatcher import notifiers
    from ..plant import load_plant

    plant = load_plant(config)
    chosen = {name: one for name, one in notifiers(plant).items() if target in (None, name)}
    if not chosen:
        raise InputError(f"{config}: the plant file has no notify.{target or 'NAME'} section")
    body = "This is a test from Statorwatch. Nothing is wrong."
    document = {"reason": "test", "event": None}
    alert = Alert("Statorwatch: test", body, "low", f"test-{secrets.token_hex(6)}", document)
    failures = {name: one.send(alert).failure for name, one in chosen.items()}
    for name, failure in failures.items():
        say(f"{name}: NOT delivered: {failure.reason}" if failure else f"{name}: delivered")
    if any(failures.values()):
        raise typer.Exit(1)
