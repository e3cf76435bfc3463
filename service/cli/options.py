"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Config = Annotated[Path, typer.Option("--config", "-c", help="The plant file.")]
UnitName = Annotated[
    str | None, typer.Option("--unit", "-u", help="The unit, if the plant file has several.")
]
Json = Annotated[bool, typer.Option("--json", help="One JSON object a line.")]
Encoding = Annotated[
    str | None, typer.Option(help="The code page of text that is not Unicode, such as cp1251.")
]
DataFolder = Annotated[Path, typer.Option("--data", help="Where the service keeps its store.")]
Port = Annotated[int, typer.Option(min=1, max=65535, help="The port, on 127.0.0.1.")]
DEFAULT_DATA = Path("statorwatch-data")
DEFAULT_PORT = 8064
