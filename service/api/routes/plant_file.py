"""Routes for the plant file: whether it has changed on disk, and reloading it."""

import asyncio
from typing import Annotated

from fastapi import Depends, Request

from ...runtime.reloading import PlantFileJson, Reloader
from ..common import Caller, api_router
from ..responses import Json

router = api_router("/api/v1/plant-file")


class Reloaded(PlantFileJson):
    """The state after a reload. changes names the tables that were added, changed and removed."""

    changes: str


def _reloader(request: Request) -> Reloader:
    return request.app.state.reloader


PlantFile = Annotated[Reloader, Depends(_reloader)]


@router.get("")
async def get_plant_file(reloader: PlantFile) -> Json[PlantFileJson]:
    """Check whether the plant file on disk differs from the one in use. Its text is never given."""
    return reloader.status()


@router.post("/reload")
async def reload_plant_file(reloader: PlantFile, user: Caller) -> Json[Reloaded]:
    """Put the plant file on disk into use. If it is refused (409), the old one stays in use."""
    changes = await asyncio.shield(reloader.reload(user.name))
    return {**reloader.status(), "changes": changes}
