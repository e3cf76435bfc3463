"""What operators do: alarms, maintenance windows, and the log of it."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from sqlite3 import Connection
from typing import Annotated

from fastapi import Depends, HTTPException, Path
from pydantic import BaseModel, ConfigDict, Field
from typing_extensions import TypedDict

from ...alarms.manager import AlarmManager
from ...events.event import PRIORITIES, Event
from ...events.event_json import EventJson
from ...history.queries import time_us
from ...store import actions, events, windows
from ...store.actions import ActionJson
from ...store.windows import WindowJson
from ..common import Caller, Cursor, Id, Limit, Service, UnitName, api_router, as_page, known_event
from ..responses import DemoResult, Json, Page, only_page

router = api_router("/api/v1")


class Comment(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
    comment: Annotated[str, Field(max_length=2000, examples=["The crew has been called."])] = ""


class Shelving(Comment):
    duration_s: Annotated[float, Field(gt=0, examples=[3600])]
    reason: Annotated[str | None, Field(max_length=2000, examples=["The VT is being tested."])] = (
        None
    )


class Window(Comment):
    start: Annotated[datetime | None, Field(examples=["2026-05-04T00:00:00Z"])] = None
    end: Annotated[datetime, Field(examples=["2026-05-11T00:00:00Z"])]


class AlarmPage(TypedDict):
    """Part of the alarm list. total and unacknowledged, which is by priority, count all of it.

    annunciations has a key for each unacknowledged alarm, by priority. The key changes when the
    alarm is raised again, so a horn that was silenced can tell what is new.
    """

    items: list[EventJson]
    next_cursor: str | None
    total: int
    unacknowledged: dict[str, int]
    annunciations: dict[str, list[str]]


@router.get("/alarms")
def list_alarms(runtime: Service, limit: Limit = 100, cursor: Cursor = None) -> Json[AlarmPage]:
    """List the events whose state is other than normal. The most urgent first, and tests last."""
    with runtime.database.reading() as connection:
        alarms = events.find(connection, events.Filter(open=True))
        repeats = actions.last_annunciations(connection)
    if store_alarm := runtime.store_health.alarm:  # it cannot be in the store while it is active
        alarms.insert(0, store_alarm)
    alarms.sort(key=_urgency)
    waiting: dict[str, list[str]] = {priority: [] for priority in reversed(PRIORITIES)}
    for one in alarms:
        if one.state.endswith("unacknowledged"):
            key = f"{one.id}-{one.received_s or 0:.0f}-{repeats.get(one.id, 0)}"
            waiting[one.priority].append(key)
    start = cursor or 0
    return {
        "items": [one.as_json() for one in alarms[start : start + limit]],
        "next_cursor": str(start + limit) if start + limit < len(alarms) else None,
        "total": len(alarms),
        "unacknowledged": {priority: len(keys) for priority, keys in waiting.items()},
        "annunciations": waiting,
    }


def _urgency(event: Event) -> tuple[bool, bool, int, bool]:
    """Priority counts before acknowledgement, so that no lesser alarms can hide a latched trip."""
    state = event.state
    is_quiet = state in ("shelved", "maintenance")
    return event.test, is_quiet, -event.rank, not state.endswith("unacknowledged")


@dataclass
class _ChosenEvent:
    runtime: Service
    user: Caller
    event_id: Id

    async def apply(self, step: Callable[..., Event], *arguments: object) -> EventJson:
        """`step` is a method of `AlarmManager` that takes the event first."""

        def work(connection: Connection) -> EventJson:
            manager = AlarmManager(connection, self.runtime.plant, time.time(), self.user.name)
            return step(manager, known_event(connection, self.event_id), *arguments).as_json()

        return await self.runtime.transact(work)


ChosenEvent = Annotated[_ChosenEvent, Depends()]


@router.post("/events/{event_id}/acknowledge")
async def acknowledge(event: ChosenEvent, body: Comment | None = None) -> Json[EventJson]:
    """Acknowledge the alarm. This stops its reminders."""
    return await event.apply(AlarmManager.acknowledge, body.comment if body else "")


@router.post("/events/{event_id}/reset")
async def reset(event: ChosenEvent, body: Comment | None = None) -> Json[EventJson]:
    """Reset a latched trip alarm. This is possible only when the fault is no longer active."""
    return await event.apply(AlarmManager.reset, body.comment if body else "")


@router.post("/events/{event_id}/shelve")
async def shelve(event: ChosenEvent, body: Shelving) -> Json[EventJson]:
    """Shelve the alarm. It and its repeats send no alerts for `duration_s` seconds.

    Send a `reason`, even an empty one, to be held to the rules in the event's `shelving`.
    """
    return await event.apply(AlarmManager.shelve, body.comment, body.duration_s, body.reason)


@router.post("/events/{event_id}/unshelve")
async def unshelve(event: ChosenEvent, body: Comment | None = None) -> Json[EventJson]:
    """Return a shelved alarm to service before its time is over."""
    return await event.apply(AlarmManager.unshelve, body.comment if body else "")


@router.get("/units/{unit}/maintenance")
def list_windows(runtime: Service, unit: UnitName) -> Json[Page[WindowJson]]:
    """List the unit's last 100 maintenance windows."""
    return only_page([window.as_json() for window in runtime.database.read(windows.of_unit, unit)])


@router.post("/units/{unit}/maintenance")
async def open_window(
    runtime: Service, user: Caller, unit: UnitName, body: Window
) -> Json[WindowJson]:
    """Open a maintenance window from `start` to `end`. If `start` is left out, it begins now.

    During the window, conditions found at standstill are recorded, but they raise no alarm.
    """
    now_s = time.time()
    start_us, end_us = (time_us(runtime.plant, moment) for moment in (body.start, body.end))
    start_s = now_s if start_us is None else start_us / 1e6
    if not 0 <= start_s < now_s + 10 * 365 * 86400:
        raise HTTPException(422, "start: the time must be between 1970 and ten years from now")
    return await runtime.transact(
        lambda c: AlarmManager(c, runtime.plant, now_s, user.name).open_window(
            unit, start_s, (end_us or 0) / 1e6, body.comment
        )
    )


@router.delete("/units/{unit}/maintenance/{window_id}")
async def end_window(
    runtime: Service, user: Caller, unit: UnitName, window_id: Id
) -> Json[WindowJson]:
    """End a maintenance window now. If a ground is still connected, it raises an alarm."""

    def work(connection: Connection) -> WindowJson:
        window = windows.get(connection, window_id)
        if window is None or window.unit != unit:
            raise HTTPException(404, f"{unit} has no maintenance window {window_id}")
        return AlarmManager(connection, runtime.plant, time.time(), user.name).end_window(window)

    ended = await runtime.transact(work)
    await runtime.commit(runtime.pipeline.review_alarms, time.time())
    return ended


@router.get("/actions")
def list_actions(
    runtime: Service, limit: Limit = 100, cursor: Cursor = None
) -> Json[Page[ActionJson]]:
    """List who did what and when. The newest action comes first."""
    return as_page(runtime.database.read(actions.page, None, cursor, limit + 1), limit)


@router.post("/demo/{action}")
async def demo_action(
    runtime: Service,
    user: Caller,
    action: Annotated[str, Path(description="One of the demo actions that /session lists.")],
) -> Json[DemoResult]:
    """Make something happen in the simulated plant. This works only in the demo."""
    if action not in runtime.demo_actions:
        raise HTTPException(404, "this service has no demo action of that name")
    runtime.demo_actions[action]()
    await runtime.log(user.name, "demo", None, comment=action)
    return {"action": action}
