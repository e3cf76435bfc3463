"""Opening the data folder: one writer, any number of readers."""

import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Concatenate, ParamSpec, Self, TypeVar

from filelock import FileLock, Timeout

from ...analytics.errors import InputError
from . import meta
from .maintenance import old_file, restore, upgrade
from .maintenance.schema import APPLICATION_ID, FIRST_PACKED_FORMAT, MIGRATIONS

FILE_NAME = "statorwatch.db"
Rest = ParamSpec("Rest")
Result = TypeVar("Result")
Query = Callable[Concatenate[sqlite3.Connection, Rest], Result]


class FolderInUse(InputError):
    """Another process is the writer."""


class Database:
    """The writer. Opening upgrades a store of an earlier format, which may take minutes."""

    def __init__(self, folder: Path, factors: upgrade.Factors | None = None) -> None:
        self.folder = folder.resolve()
        self._path = self.folder / FILE_NAME
        self._lock = FileLock(self.folder / "lock", timeout=0, thread_local=False)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except Timeout:
            raise FolderInUse(
                f"{folder}: another Statorwatch is using this data folder; stop it first"
            ) from None
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror or error}") from error
        try:
            self.writer = _open_writer(self._path, factors or {})
        except BaseException as error:  # Ctrl+C in a notebook must free the folder too
            self._lock.release()
            if isinstance(error, sqlite3.Error | OSError | InputError):
                raise InputError(f"{self._path}: {error}") from error
            raise
        # The service must start on a full disk, to raise that alarm.
        with suppress(sqlite3.OperationalError, OSError), self.transaction() as connection:
            restore.settle_in(connection, self.folder, time.time())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.writer.close()
        self._lock.release()

    def transaction(self) -> AbstractContextManager[sqlite3.Connection]:
        """For one thread at a time."""
        return _transaction(self.writer)

    def reading(self) -> AbstractContextManager[sqlite3.Connection]:
        return _reading(self._path)

    def read(self, query: Query[Rest, Result], *rest: Rest.args, **named: Rest.kwargs) -> Result:
        """Any thread may ask."""
        with self.reading() as connection:
            return query(connection, *rest, **named)

    @cached_property
    def store_id(self) -> str:
        return self.read(store_id)


def _open_writer(path: Path, factors: upgrade.Factors) -> sqlite3.Connection:
    if (found := old_file.current(path)) != path:
        found.rename(path.resolve())
    with closing(_connect(path)) as connection:
        version = _checked_version(connection)
    if 0 < version < FIRST_PACKED_FORMAT:
        old_file.set_aside(path, lambda new: _migrate(new, MIGRATIONS[:FIRST_PACKED_FORMAT]))
    writer = _connect(path)
    try:
        if not version:
            writer.execute("PRAGMA auto_vacuum = INCREMENTAL")
        writer.execute("PRAGMA journal_mode = WAL")
        # A source is acknowledged after the commit, so the commit must survive a power cut.
        writer.execute("PRAGMA synchronous = FULL")
        # Some builds would write zeros over each page that packing frees.
        writer.execute("PRAGMA secure_delete = FAST")
        _migrate(writer, MIGRATIONS)
        upgrade.finish(writer, path, factors)
    except BaseException:
        writer.close()
        raise
    return writer


def _checked_version(connection: sqlite3.Connection) -> int:
    version, application = (pragma(connection, name) for name in ("user_version", "application_id"))
    has_tables = connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
    if has_tables and application != APPLICATION_ID:
        raise sqlite3.DatabaseError("this file is not a Statorwatch store")
    if version > len(MIGRATIONS):
        raise sqlite3.DatabaseError(
            f"this store was written by a newer Statorwatch (format {version}). This version "
            f"reads formats up to {len(MIGRATIONS)}, so upgrade it"
        )
    return version


def _migrate(connection: sqlite3.Connection, migrations: Sequence[Sequence[str]]) -> None:
    """All the steps or none, so that a new store is never taken for one of an earlier format."""
    if steps := migrations[pragma(connection, "user_version") :]:
        with _transaction(connection):
            for statement in chain.from_iterable(steps):
                connection.execute(statement)
            connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            connection.execute(f"PRAGMA user_version = {len(migrations)}")


def newest_rows(
    connection: sqlite3.Connection, table: str, wanted: Mapping[str, object], limit: int
) -> sqlite3.Cursor:
    """`wanted` has each condition with the value for its mark. One with None is left out."""
    given = {clause: value for clause, value in wanted.items() if value is not None}
    query = f"SELECT * FROM {table} WHERE {' AND '.join(given) or 1} ORDER BY id DESC LIMIT ?"
    return connection.execute(query, (*given.values(), limit))


def pragma(connection: sqlite3.Connection, name: str) -> int:
    return connection.execute(f"PRAGMA {name}").fetchone()[0]


@contextmanager
def _transaction(
    connection: sqlite3.Connection, mode: str = "IMMEDIATE"
) -> Iterator[sqlite3.Connection]:
    connection.execute(f"BEGIN {mode}")
    try:
        yield connection
        connection.commit()
    except BaseException:
        connection.rollback()
        raise


def snapshot(connection: sqlite3.Connection) -> AbstractContextManager[object]:
    """Several queries see the store as it is at one moment, whatever the writer moves."""
    return nullcontext() if connection.in_transaction else _transaction(connection, "DEFERRED")


@contextmanager
def all_or_nothing(connection: sqlite3.Connection) -> Iterator[None]:
    """A part of a transaction that is undone if it fails, while the rest goes on."""
    connection.execute("SAVEPOINT part")
    try:
        yield
    except Exception:
        if connection.in_transaction:  # a full disk has undone the whole of it already
            connection.execute("ROLLBACK TO part")
        raise
    connection.execute("RELEASE part")


def _connect(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False, uri=True)
    connection.row_factory = sqlite3.Row
    return connection


@contextmanager
def _reading(path: Path) -> Iterator[sqlite3.Connection]:
    with closing(_connect(path)) as connection:
        connection.execute("PRAGMA query_only = ON")
        yield connection


def store_file(folder: Path) -> Path:
    if not (path := old_file.current(folder / FILE_NAME)).is_file():
        raise InputError(f"{folder}: there is no store here; give the service's folder with --data")
    return path


@contextmanager
def read_beside_service(folder: Path) -> Iterator[sqlite3.Connection]:
    """For a command that only reads, whether or not the service runs."""
    try:
        _upgrade_if_old(folder)
        with _reading(folder / FILE_NAME) as connection:
            yield connection
    except sqlite3.Error as error:
        raise InputError(f"{folder / FILE_NAME}: {error}") from error


def _upgrade_if_old(folder: Path) -> None:
    with _reading(store_file(folder)) as connection:
        is_newest_format = _checked_version(connection) == len(MIGRATIONS)
        if is_newest_format and not upgrade.waiting_units(connection):
            return
    try:
        Database(folder).close()
    except FolderInUse:
        raise FolderInUse(
            f"{folder}: the store must be upgraded before it is read, and another Statorwatch is "
            "using it. Wait for its upgrade to end, or stop it if it is an earlier release"
        ) from None


def store_id(connection: sqlite3.Connection) -> str:
    return str(meta.load_text(connection, "store_id"))
