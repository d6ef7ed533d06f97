"""The workspace's SQLite file. Each change is one transaction, so a crash leaves all of it or none."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from rainspread.model.errors import InputError
from rainspread.model.stored_format import StoredFormat

WORKSPACE_FORMAT: StoredFormat[sqlite3.Connection] = StoredFormat(
    remedy="Upgrade Rainspread, or choose another workspace with --workspace"
)

_TABLES = (
    "users (name TEXT PRIMARY KEY, password TEXT, is_viewer INTEGER NOT NULL)",
    "logins (token TEXT PRIMARY KEY, user TEXT NOT NULL, expires REAL NOT NULL)",
    "studies (key TEXT PRIMARY KEY, owner TEXT NOT NULL, title TEXT NOT NULL, file TEXT NOT NULL,"
    " is_shared INTEGER NOT NULL)",
    "records (study TEXT, owner TEXT, kind TEXT, name TEXT, value TEXT NOT NULL,"
    " PRIMARY KEY (study, owner, kind, name))",
    "secrets (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
)
_SECONDS_TO_WAIT_FOR_A_LOCK = 20


class Database:
    """Any thread or process may use it. The file is made at the first change."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def rows(self, query: str, *values: object) -> list[Any]:
        if not self.path.exists():
            return []
        with self.connected("read") as connection:
            if not (found := self._format(connection)):
                return []
            if found == WORKSPACE_FORMAT.current:
                return connection.execute(query, values).fetchall()
        with self.transaction() as migrated:
            return migrated.execute(query, values).fetchall()

    def change(self, statement: str, *values: object) -> int:
        """How many rows were changed."""
        with self.transaction() as connection:
            return connection.execute(statement, values).rowcount

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with self.connected("written") as connection:
            connection.execute("PRAGMA synchronous = EXTRA")
            connection.execute("BEGIN IMMEDIATE")
            if found := self._format(connection):
                WORKSPACE_FORMAT.upgraded(connection, found, self.path)
            else:
                for table in _TABLES:
                    connection.execute(f"CREATE TABLE {table}")
            if found != WORKSPACE_FORMAT.current:
                connection.execute(f"PRAGMA user_version = {WORKSPACE_FORMAT.current}")
            yield connection
            connection.execute("COMMIT")

    @contextmanager
    def connected(self, how: str) -> Iterator[sqlite3.Connection]:
        try:
            if not self.path.exists():
                self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                os.close(os.open(self.path, os.O_CREAT | os.O_WRONLY, 0o600))
            with closing(
                sqlite3.connect(self.path, _SECONDS_TO_WAIT_FOR_A_LOCK, isolation_level=None)
            ) as connection:
                yield connection
        except (sqlite3.OperationalError, OSError) as error:
            cause = f"the workspace cannot be {how} ({getattr(error, 'strerror', None) or error})"
            remedy = "Check that its disk has room and its folder is writable; what was saved before is safe"
            raise InputError(self.path, cause, remedy) from None
        except sqlite3.DatabaseError as error:
            raise InputError(self.path, f"the workspace is damaged ({error})", "Restore a backup") from None

    def _format(self, connection: sqlite3.Connection) -> int:
        found = connection.execute("PRAGMA user_version").fetchone()[0]
        return WORKSPACE_FORMAT.number(found, self.path) if found else 0
