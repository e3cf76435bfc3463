"""Who may do what. Tokens are in a file of their own, so they can change while the service runs."""

import hashlib
import json
import os
import re
import secrets
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from ...analytics.errors import InputError

FILE_NAME = "tokens.json"
_STRONG = re.compile(r"[\w-]{32,200}", re.ASCII)


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"
    INGEST = "ingest"


@dataclass(frozen=True)
class User:
    name: str
    role: Role


def hashed(secret: str) -> str:
    """A token is long and random, so a slow or salted hash would add nothing."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class Tokens:
    def __init__(self, data_folder: Path) -> None:
        self._path = data_folder / FILE_NAME

    @property
    def are_required(self) -> bool:
        """Revoking the last token must not open the door."""
        return self._path.exists()

    def users(self) -> dict[str, User]:
        """By the token's hash."""
        try:
            stored = json.loads(self._path.read_bytes())
            return {key: User(user["name"], Role(user["role"])) for key, user in stored.items()}
        except FileNotFoundError:
            return {}
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{self._path}: the file is damaged; delete it and add the tokens again"
            ) from None

    def add(self, name: str, role: Role, given: str | None = None) -> str:
        """A token that is given replaces the name's own, so a start-up script can be run again."""
        if not (name.strip() and name.isprintable() and len(name) <= 64):
            raise InputError("a name must have 1 to 64 printable characters")
        if given is not None and not _STRONG.fullmatch(given):
            raise InputError("a token must have at least 32 random letters, digits, - or _")
        token = given or f"sw_{secrets.token_urlsafe(32)}"
        self._change(name, {hashed(token): User(name, role)}, replaces=bool(given))
        return token

    def revoke(self, name: str) -> None:
        self._change(name, {})

    def _change(self, name: str, added: dict[str, User], replaces: bool = False) -> None:
        from filelock import FileLock

        self._path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self._path.with_suffix(".lock"), timeout=10):
            users = self.users()
            others = {key: user for key, user in users.items() if user.name != name}
            if (len(others) < len(users)) == bool(added) and not replaces:
                raise InputError(f"there is {'already a' if added else 'no'} token named {name!r}")
            draft = self._path.with_suffix(".part")
            draft.touch(0o600)
            with draft.open("w") as file:
                stored = {key: vars(user) for key, user in (others | added).items()}
                json.dump(stored, file, indent=1)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._path)
