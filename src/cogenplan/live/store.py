"""Readings, plans, commands and events in SQLite."""

import sqlite3
from collections import deque
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from cogenplan.core.durations import DAY, HOUR
from cogenplan.core.errors import InputError
from cogenplan.core.series import Series

SCHEMA_VERSION = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE readings (
    start INTEGER PRIMARY KEY, seconds INTEGER NOT NULL, power_kw REAL NOT NULL, heat_kw REAL,
    unit_kw REAL NOT NULL, import_kw REAL NOT NULL, saving REAL NOT NULL,
    doubtful INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE commands (
    at INTEGER NOT NULL, source TEXT NOT NULL, target TEXT NOT NULL, seconds INTEGER NOT NULL,
    run INTEGER NOT NULL, power_kw REAL NOT NULL, heat_kw REAL NOT NULL, outcome TEXT NOT NULL
);
CREATE TABLE plans (at INTEGER PRIMARY KEY, cost REAL NOT NULL, stretches TEXT NOT NULL);
CREATE TABLE events (at INTEGER NOT NULL, kind TEXT NOT NULL, message TEXT NOT NULL);
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""
_THINNING = ((2 * DAY, 300), (400 * DAY, HOUR))  # past this age, means over this long
_KEPT = {"plans": 7 * DAY, "commands": 7 * DAY, "events": 400 * DAY}
_MOST_WAITING = 50_000


class Store:
    """A write that fails waits in memory, and is tried again with the next. `fault` says why."""

    def __init__(self, path: Path, *, durable: bool = True) -> None:
        self.path, self.fault = path, ""
        self._waiting: deque[tuple[str, Sequence[Any]]] = deque(maxlen=_MOST_WAITING)
        try:
            self.connection = sqlite3.connect(path, timeout=0.2)
            version = self.connection.execute("PRAGMA user_version").fetchone()[0]
            if version > SCHEMA_VERSION or (
                not version and self.rows("SELECT 1 FROM sqlite_master")
            ):
                raise InputError(
                    f"{path} was made by another program or a newer cogenplan, and was left alone. "
                    "Upgrade, or set live.database to another file."
                )
            if not version:
                self.connection.executescript(_SCHEMA)
            self.connection.execute("PRAGMA journal_mode = WAL")
            self.connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
        except sqlite3.Error as error:
            raise InputError(
                f"Cannot open {path}: {error}. Check the file and its folder."
            ) from None

    def rows(self, query: str, *values: Any) -> list[Any]:
        return self.connection.execute(query, values).fetchall()

    def add_reading(
        self,
        start: int,
        seconds: int,
        power_kw: float,
        heat_kw: float | None,
        unit_kw: float,
        saving: float,
    ) -> None:
        """One that is there already stays, as after the clock is put back."""
        row = (start, seconds, power_kw, heat_kw, unit_kw, max(power_kw - unit_kw, 0), saving)
        self._write("INSERT OR IGNORE INTO readings VALUES (?, ?, ?, ?, ?, ?, ?, 0)", row)

    def doubt_readings(self, since: int, until: int) -> None:
        self._write(
            "UPDATE readings SET doubtful = 1 WHERE start >= ? AND start < ?", (since, until)
        )

    def add_command(self, *row: Any) -> None:
        self._write("INSERT INTO commands VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)

    def settle_command(self, outcome: str) -> None:
        self._write(
            "UPDATE commands SET outcome = ? WHERE rowid = (SELECT max(rowid) FROM commands)",
            (outcome,),
        )

    def add_plan(self, at: int, cost: float, stretches: str) -> None:
        self._write("INSERT OR REPLACE INTO plans VALUES (?, ?, ?)", (at, cost, stretches))

    def add_event(self, at: int, kind: str, message: str) -> None:
        self._write("INSERT INTO events VALUES (?, ?, ?)", (at, kind, message))

    def thin(self, now: int) -> None:
        """In one transaction, so that a reading is never gone before its mean is there."""
        statements: list[tuple[str, Sequence[Any]]] = []
        for age, length in _THINNING:
            old = f"start < {(now - age) // HOUR * HOUR} AND NOT doubtful"
            means = ", ".join(
                f"sum({c} * seconds) / sum(seconds * ({c} NOTNULL))"
                for c in ("power_kw", "heat_kw", "unit_kw", "import_kw")
            )
            statements += [
                (
                    f"REPLACE INTO readings SELECT min(start), sum(seconds), {means}, sum(saving), "
                    f"0 FROM readings WHERE {old} GROUP BY start / {length} HAVING count(*) > 1",
                    (),
                ),
                (
                    f"DELETE FROM readings WHERE {old} AND start NOT IN "
                    f"(SELECT min(start) FROM readings WHERE {old} GROUP BY start / {length})",
                    (),
                ),
            ]
        statements.append(
            ("DELETE FROM readings WHERE doubtful AND start < ?", (now - _THINNING[0][0],))
        )
        for table, age in _KEPT.items():
            spared = " AND source != 'off' AND target != 'off'" * (table == "commands")
            newest = f"(SELECT max(rowid) FROM {table})"
            statements.append(
                (f"DELETE FROM {table} WHERE at < ? AND rowid < {newest}{spared}", (now - age,))
            )
        self._commit(statements)

    def close(self) -> None:
        self._commit(self._waiting)
        self.connection.close()

    def _write(self, statement: str, values: Sequence[Any]) -> None:
        self._waiting.append((statement, values))
        if self._commit(self._waiting):
            self._waiting.clear()

    def _commit(self, statements: Sequence[tuple[str, Sequence[Any]]]) -> bool:
        try:
            with self.connection:
                for statement, values in statements:
                    self.connection.execute(statement, values)
        except sqlite3.Error as error:
            self.fault = f"Cannot write to {self.path.name}: {error}. New records wait in memory."
            return False
        self.fault = ""
        return True


def stored_means(path: Path, column: str, since: int, length: int) -> Series | None:
    """Over each `length` seconds that are at least half known. Safe to call from any thread."""
    query = (
        f"SELECT start / :length * :length, sum({column} * seconds) / sum(seconds), max(seconds) "
        f"FROM readings WHERE start >= :since AND NOT doubtful AND {column} NOTNULL "
        "GROUP BY 1 HAVING 2 * sum(seconds) >= :length ORDER BY 1"
    )
    with closing(sqlite3.connect(path)) as connection:
        rows = np.array(connection.execute(query, {"length": length, "since": since}).fetchall())
    if not len(rows):
        return None
    starts = rows[:, 0].astype(np.int64)
    ends = starts + np.maximum(rows[:, 2].astype(np.int64), length)
    return Series.from_intervals(
        starts, np.minimum(ends, np.append(starts[1:], ends[-1])), rows[:, 1]
    )


def claim(database: Path) -> sqlite3.Connection:
    """Held until it is closed or the process ends, however that happens."""
    try:
        lock = sqlite3.connect(database.with_name(database.name + ".lock"), timeout=0)
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        if "locked" in str(error):
            raise InputError(
                f"cogenplan is already running on {database}. Stop that one first."
            ) from None
        raise InputError(f"Cannot write beside {database}: {error}. Set live.database.") from None
    return lock
