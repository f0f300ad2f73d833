"""A watched folder, whose files may be half written, may grow, and may be replaced. Nothing in it is ever changed."""

import os
import stat
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from fnmatch import fnmatch
from pathlib import Path

from floodcore import clock
from floodcore.errors import some
from floodcore.feeds.batch import Batch, FeedError, Wanted
from floodcore.feeds.config import FolderFeed
from floodcore.feeds.tables import SUFFIXES, TableReader, is_spreadsheet, whole_lines
from floodcore.files import limits
from floodcore.scenario import Scenario

#: A file that has not changed for this long is taken as finished.
SETTLED = timedelta(seconds=30)
#: The same, for a file in mid-line whose writer is known to end its lines: it is waiting for a buffer to fill.
_SETTLED_IN_MID_LINE = timedelta(minutes=15)
#: And for one that is replaced again and again, and has never ended its last line.
_SETTLED_IF_REPLACED = timedelta(seconds=2)
#: A file's own date is by the clock of whichever machine holds it.
_FILE_CLOCK_SLACK = timedelta(days=1)
_MOST_FILES = 10_000
_HIDDEN_STARTS, _UNFINISHED_ENDS = (".", "~"), (".tmp", ".part", ".partial", ".filepart", ".crdownload", ".lock", "~")


@dataclass
class _Watched:
    """One file, as it was last seen."""

    version: tuple[int, ...] = ()
    unchanged_since: datetime = datetime.min
    patience: timedelta = SETTLED
    has_ended_a_line: bool = False
    #: Its length and its last bytes, by which a file that has grown is told from a new one.
    size: int = 0
    tail: bytes = b""
    #: Whether ``batch`` is from this version, and whether it is all that this version will give.
    is_read: bool = False
    is_done: bool = False
    batch: Batch = field(default_factory=Batch)

    def note_new(self, content: bytes) -> None:
        ends_a_line = bool(content) and not is_spreadsheet(content) and whole_lines(content) == content
        has_grown = content[: self.size].endswith(self.tail)
        self.has_ended_a_line |= ends_a_line
        self.size, self.tail = len(content), content[-200:]
        if ends_a_line or not content or is_spreadsheet(content):
            self.patience = SETTLED
        elif self.has_ended_a_line:
            self.patience = _SETTLED_IN_MID_LINE if has_grown else SETTLED
        else:
            self.patience = SETTLED if has_grown else _SETTLED_IF_REPLACED


class Folder:
    """Without ``is_patient``, every file is taken as finished."""

    def __init__(self, feed: FolderFeed, scenario: Scenario, *, is_patient: bool = True) -> None:
        self._feed, self._reader, self._is_patient = feed, TableReader(feed, scenario), is_patient
        self._watched: dict[str, _Watched] = {}
        self._zone = ""

    def read(self, wanted: Wanted, batch: Batch) -> None:
        files = self._files(wanted.since - _FILE_CLOCK_SLACK, batch)
        batch.has_answered = True
        known = self._watched if wanted.zone == self._zone else {}
        self._watched, self._zone = {path.name: known.get(path.name) or _Watched() for path in files}, wanted.zone
        for path, status in files.items():
            watched = self._watched[path.name]
            try:
                self._look_at(path, status, watched)
            except FileNotFoundError:
                continue
            except OSError as error:
                # Windows keeps others out of a file while it is being written.
                if self._has_settled(watched, SETTLED):
                    batch.faults.append(f"{path.name} cannot be read ({error.strerror}).")
            batch.add(watched.batch)

    def _files(self, changed_since: datetime, batch: Batch) -> dict[Path, os.stat_result]:
        """The newest last, so that its word stands."""
        try:
            paths = sorted(self._feed.folder.iterdir())
        except OSError as error:
            raise FeedError(f"Its folder cannot be read ({error.strerror}).") from None
        files, others = {}, []
        for path in paths:
            name = path.name.lower()
            is_unfinished = name.startswith(_HIDDEN_STARTS) or name.endswith(_UNFINISHED_ENDS)
            if is_unfinished or not fnmatch(name, self._feed.files.lower()):
                continue
            with suppress(OSError):
                status = path.stat()
                if not stat.S_ISREG(status.st_mode) or status.st_mtime < changed_since.timestamp():
                    continue
                if name.endswith(SUFFIXES) or self._feed.files != "*":
                    files[path] = status
                else:
                    others.append(path.name)
        if others:
            batch.notes.append(f"Not named as tables, and so not read: {some(others)}. To read them, set files.")
        if len(files) > _MOST_FILES:
            batch.faults.append(f"The folder has over {_MOST_FILES:,} recent files; only the newest are read.")
        return dict(sorted(files.items(), key=lambda one: one[1].st_mtime_ns)[-_MOST_FILES:])

    def _has_settled(self, watched: _Watched, patience: timedelta) -> bool:
        return not self._is_patient or clock.utc_now() - watched.unchanged_since >= patience

    def _look_at(self, path: Path, status: os.stat_result, watched: _Watched) -> None:
        version = _version(status)
        if version != watched.version:
            watched.version, watched.unchanged_since, watched.is_done = version, clock.utc_now(), False
            watched.batch, watched.is_read = Batch(), False
        if watched.is_done or (watched.is_read and not self._has_settled(watched, watched.patience)):
            return
        if status.st_size > limits.TABLE_MB * limits.MB:
            watched.batch.faults = [f"{path.name} is over the limit of {limits.TABLE_MB} MB. Start a new file."]
            watched.is_done = True
            return
        with path.open("rb") as file:
            content = file.read(status.st_size)
        if not watched.is_read:
            watched.note_new(content)
        watched.is_read = True
        watched.is_done = self._has_settled(watched, watched.patience) and _version(path.stat()) == version
        usable = content if watched.is_done else whole_lines(content)
        watched.batch = self._reader.read(usable, path.name, self._zone)
        if watched.is_done:
            return
        if usable != content:
            watched.batch.notes.append(f"{path.name} ends in mid-line; that line waits until it is finished.")
        if not watched.batch.depths_m and not watched.has_ended_a_line:
            # Half a header, or half a spreadsheet, is no fault yet.
            watched.batch.faults = []


def _version(status: os.stat_result) -> tuple[int, ...]:
    """A copy that keeps its date and its size still has a new inode or a new ctime."""
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
