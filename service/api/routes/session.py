"""Signing in to the console."""

import secrets
import time
from sqlite3 import Connection
from typing import Annotated

from fastapi import Body, HTTPException, Request, Response

from ...alarms.manager import AlarmManager
from ...clock import microseconds
from ...store.tokens import Role, hashed
from ..common import Caller, Service, api_router
from ..guard import SESSION, AccessControl
from ..responses import Empty, Json, SessionJson, UserJson

router = api_router()
# A wall display is signed in once and left.
_SESSION_S = 30 * 86400


@router.get(SESSION)
def who_am_i(runtime: Service, request: Request, user: Caller) -> Json[SessionJson]:
    """Get the caller's name and role, and the plant's name and time zone."""
    site = runtime.plant.plant
    return {
        "name": user.name,
        "role": user.role,
        "signed_in": not request.app.state.access.is_open,
        "plant": site.name,
        "timezone": site.timezone,
        "demo": list(runtime.demo_actions),
    }


@router.post(SESSION)
async def sign_in(
    runtime: Service,
    request: Request,
    response: Response,
    token: Annotated[str, Body(embed=True, examples=["sw_…"])],
) -> Json[UserJson]:
    """Sign in with a token, and get a session cookie. Ten attempts a minute are allowed."""
    access: AccessControl = request.app.state.access
    access.count_try(request)
    key, session, now_s = hashed(token.strip()), secrets.token_urlsafe(32), time.time()
    user = access.tokens.users().get(key)
    if user is None or user.role == Role.INGEST:
        raise HTTPException(401, "that is not a viewer's or an operator's token")

    def begin(connection: Connection) -> None:
        connection.execute("DELETE FROM sessions WHERE expires_us < ?", (microseconds(now_s),))
        row = (hashed(session), key, microseconds(now_s + _SESSION_S))
        connection.execute("INSERT INTO sessions VALUES (?, ?, ?)", row)
        AlarmManager(connection, runtime.plant, now_s, user.name).log("signed_in", None)

    await runtime.transact(begin)
    secure = "https" in (request.url.scheme, request.headers.get("origin", "")[:5])
    response.set_cookie(
        access.cookie, session, _SESSION_S, secure=secure, httponly=True, samesite="strict"
    )
    return {"name": user.name, "role": user.role}


@router.delete(SESSION)
async def sign_out(runtime: Service, request: Request, response: Response) -> Json[Empty]:
    """Sign out, which ends this session."""
    access: AccessControl = request.app.state.access
    if session := request.cookies.get(access.cookie):
        await runtime.transact(
            lambda c: c.execute("DELETE FROM sessions WHERE id = ?", (hashed(session),))
        )
    response.delete_cookie(access.cookie)
    return {}
