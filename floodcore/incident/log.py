"""The incident log: one append-only SQLite file that holds the scenario and every entry since."""

import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from floodcore.cache import Memo
from floodcore.errors import InputError, Problem, bad_input
from floodcore.files.addresses import sqlite_address
from floodcore.files.writing import data_folder
from floodcore.incident.entries import ENTRY, Entry, Forecast
from floodcore.settings import Section

#: Format 1 has no ``setup``, and 2 nothing from feeds or forecasts. Each is read as it is, and becomes the present
#: format with its next entry.
LOG_FORMAT = 3
_APPLICATION_ID = int.from_bytes(b"FLDC")
_STAMP = "%Y%m%d-%H%M%S"
_WAIT_FOR_WRITER_S = 30
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {LOG_FORMAT};
CREATE TABLE incident (name TEXT NOT NULL, scenario_zip BLOB NOT NULL, setup TEXT NOT NULL);
CREATE TABLE entries (number INTEGER PRIMARY KEY, recorded_at TEXT NOT NULL, entry TEXT NOT NULL);
CREATE TRIGGER entries_in_order BEFORE INSERT ON entries
    WHEN NEW.number IS NOT (SELECT coalesce(max(number), 0) + 1 FROM entries)
    BEGIN SELECT RAISE(ABORT, 'not the next entry'); END;
""" + "".join(
    f"CREATE TRIGGER {table}_no_{change} BEFORE {change} ON {table} BEGIN SELECT RAISE(ABORT, 'append-only'); END;"
    for table in ("incident", "entries")
    for change in ("update", "delete")
)
#: Made with a log's first forecast, whatever format the log began in.
_RUNS = (
    "CREATE TABLE IF NOT EXISTS runs (key TEXT PRIMARY KEY, data BLOB NOT NULL)",
    *(
        f"CREATE TRIGGER IF NOT EXISTS runs_no_{change} BEFORE {change} ON runs "
        "BEGIN SELECT RAISE(ABORT, 'append-only'); END"
        for change in ("update", "delete")
    ),
)


class ConflictError(InputError):
    """Someone else wrote to the log first."""


class Setup(Section):
    """How the incident's clock runs."""

    live: bool = False
    utc_offset_s: int = 0


@dataclass(frozen=True)
class Logged:
    #: From 1, with no gaps.
    number: int
    recorded_at: datetime
    entry: Entry


#: For each file: its last row as it was read, and the entries up to there.
_read: Memo[tuple[tuple[int, str, str], tuple[Logged, ...]]] = Memo(16)


def incidents_folder() -> Path:
    return data_folder() / "incidents"


@dataclass(frozen=True)
class Log:
    path: Path

    @classmethod
    def create(cls, folder: Path, name: str, scenario_zip: bytes, setup: Setup | None = None) -> "Log":
        """The file gets its real name only once it is whole."""
        path = folder / f"{datetime.now(UTC):{_STAMP}}-{secrets.token_hex(4)}.sqlite"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            unfinished = path.with_suffix(".new")
            with closing(sqlite3.connect(sqlite_address(unfinished.absolute(), "mode=rwc"), uri=True)) as database:
                database.executescript(_SCHEMA)
                database.execute(
                    "INSERT INTO incident VALUES (?, ?, ?)", (name, scenario_zip, (setup or Setup()).model_dump_json())
                )
                database.commit()
            return cls(unfinished.rename(path))
        except (OSError, sqlite3.Error) as error:
            remedy = "Free some space, or set FLOODCORE_DATA to a folder that can be written"
            raise bad_input(str(folder), "", f"the incident log cannot be made ({error})", remedy) from None

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        try:
            address = sqlite_address(self.path.absolute(), "mode=rw")
            with closing(
                sqlite3.connect(address, timeout=_WAIT_FOR_WRITER_S, isolation_level=None, uri=True)
            ) as database:
                if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
                    raise bad_input(self.path.name, "", "this is not an incident log", "Choose another file")
                if (version := database.execute("PRAGMA user_version").fetchone()[0]) > LOG_FORMAT:
                    raise bad_input(
                        self.path.name, "", f"it has format {version}, from a later release", "Upgrade Floodcore"
                    )
                yield database
        except (sqlite3.Error, ValidationError) as error:
            cause = f"the incident log cannot be used ({str(error).splitlines()[0]})"
            raise bad_input(self.path.name, "", cause, "Check the disk, or restore the file from an export") from None

    def _one(self, query: str) -> Any:
        with self._opened() as database:
            return database.execute(query).fetchone()[0]

    def name(self) -> str:
        return self._one("SELECT name FROM incident")

    @property
    def started(self) -> str:
        """From the file's name, in words if ``create`` named it."""
        try:
            return f"{datetime.strptime(self.path.stem[:15], _STAMP).replace(tzinfo=UTC).astimezone():%d %b %H:%M:%S}"
        except ValueError:
            return self.path.stem

    def scenario_zip(self) -> bytes:
        return self._one("SELECT scenario_zip FROM incident")

    def setup(self) -> Setup:
        with self._opened() as database:
            if "setup" not in {column[1] for column in database.execute("PRAGMA table_info(incident)")}:
                return Setup()
            return Setup.model_validate_json(database.execute("SELECT setup FROM incident").fetchone()[0])

    def has_ended(self) -> bool:
        """Without opening its scenario. Only an undo can follow an end, and it takes that end back."""
        return bool(
            self._one(
                "SELECT (SELECT json_extract(entry, '$.kind') = 'ended' FROM entries ORDER BY number DESC LIMIT 1)"
            )
        )

    def length(self) -> int:
        return self._one("SELECT coalesce(max(number), 0) FROM entries")

    def entries(self) -> tuple[Logged, ...]:
        """Only those added since the last call are read, unless the file has been replaced by another."""
        query = "SELECT number, recorded_at, entry FROM entries WHERE number >= ? ORDER BY number"
        last_row, known = _read.peek(self.path) or (None, ())
        with self._opened() as database:
            rows = database.execute(query, (len(known),)).fetchall()
            if known and rows[:1] != [last_row]:
                known, rows = (), database.execute(query, (0,)).fetchall()
            new = [row for row in rows if row[0] > len(known)]
            known += tuple(Logged(row[0], datetime.fromisoformat(row[1]), ENTRY.validate_json(row[2])) for row in new)
        if rows:
            _read.replace(self.path, (rows[-1], known))
        return known

    def run(self, key: str) -> bytes:
        """The model run that a forecast's entry names."""
        with self._opened() as database:
            if row := database.execute("SELECT data FROM runs WHERE key = ?", (key,)).fetchone():
                return bytes(row[0])
        raise bad_input(self.path.name, "", "a forecast is missing from it", "Restore the file from an export")

    def append(self, entry: Entry, *, after: int, run: bytes = b"") -> None:
        """Add the entry if the log still has ``after`` entries, so that none checked on an older log gets in.

        A forecast's ``run`` goes in with it, but into a table that reading the entries never touches.
        """
        row = (
            after + 1,
            datetime.now(UTC).isoformat(timespec="seconds"),
            entry.model_dump_json(by_alias=True, exclude_none=True),
        )
        with self._opened() as database:
            # EXTRA also syncs the journal's removal, without which a power cut could take back a commit.
            database.execute("PRAGMA synchronous = EXTRA")
            database.execute("BEGIN IMMEDIATE")
            try:
                database.execute("INSERT INTO entries VALUES (?, ?, ?)", row)
            except sqlite3.IntegrityError:
                raise conflict() from None
            if isinstance(entry, Forecast):
                for statement in _RUNS:
                    database.execute(statement)
                database.execute("INSERT OR IGNORE INTO runs VALUES (?, ?)", (entry.run, run))
            database.execute(f"PRAGMA user_version = {LOG_FORMAT}")
            database.execute("COMMIT")

    def copy(self) -> bytes:
        """The whole file, consistent even while others write."""
        with self._opened() as database:
            return database.serialize()


def conflict(cause: str = "someone else changed it first") -> ConflictError:
    remedy = "Check what is on screen now, and try again if it is still needed"
    return ConflictError(Problem("The incident", "", f"{cause}, so nothing was recorded", remedy))


def logs_in(folder: Path) -> list[Log]:
    """The newest first."""
    return [Log(path) for path in sorted(folder.glob("*.sqlite"), reverse=True)]
