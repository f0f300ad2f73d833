"""A feed's tables, read as an uploaded one is, except that a bad row costs only itself; and a table at an address."""

import codecs
import re
from dataclasses import replace
from datetime import UTC
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

from floodcore import clock
from floodcore.errors import InputError
from floodcore.feeds.batch import YEARS, Batch, FeedError, Wanted, unforeseen
from floodcore.feeds.client import Client
from floodcore.feeds.config import TableFeed, TableOptions
from floodcore.files.fetching import web_page_error
from floodcore.files.tables.table import EXCEL_SUFFIXES, TEXT_SUFFIXES
from floodcore.files.water.depths import read_good_readings
from floodcore.scenario import Scenario

SUFFIXES = TEXT_SUFFIXES + EXCEL_SUFFIXES
_DAY_OR_MONTH_FIRST = re.compile(rb"(?<![\w/-])\d\d?[/-]\d\d?[/-]\d{2,4}[ ,;\t]+\d\d?:")
_OPEN_QUOTE = re.compile(rb'(^|[,;\t|]) *"[^"]*$')


def is_spreadsheet(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def whole_lines(content: bytes) -> bytes:
    """Without a last line that has no end, in which 0.3 may be the start of 0.35."""
    if is_spreadsheet(content):
        return content
    end = max(content.rfind(b"\n"), content.rfind(b"\r")) + 1
    if end and (content.startswith(codecs.BOM_UTF16_LE) or content[1:2] == b"\0"):
        return content[: end + 1] if len(content) > end else whole_lines(content[: end - 1])
    return content[:end]


def _without_open_quotes(content: bytes) -> tuple[bytes, list[int]]:
    """A quote that a row opens and does not close would swallow the rows after it. Such lines are emptied."""
    if b'"' not in content or b"\0" in content[:400] or is_spreadsheet(content):
        return content, []
    lines = content.splitlines()
    numbers = [
        number
        for number, (line, following) in enumerate(pairwise(lines), 1)
        if line.count(b'"') % 2 and _OPEN_QUOTE.search(line) and re.search(rb"\d:\d\d", following)
    ]
    for number in numbers:
        lines[number - 1] = b""
    return b"\n".join(lines), numbers


class TableReader:
    def __init__(self, options: TableOptions, scenario: Scenario) -> None:
        tables = scenario.settings.tables
        self._zone = options.timezone or tables.file_timezone or tables.timezone
        sites = scenario.sites
        if options.sites:
            # A table may call a site by its name.
            sites = tuple(replace(site, name=options.sites[site.id]) for site in sites if site.id in options.sites)
        stated = {"depth_unit": options.unit, "day_first": options.day_first, "encoding": options.encoding}
        changes = {key: value for key, value in stated.items() if value is not None}
        self._scenario = Scenario(sites=sites).with_settings(
            tables=tables.changed(**changes, decimal=options.decimal, timezone="UTC+00:00")
        )

    def read(self, content: bytes, name: str, usual_zone: str) -> Batch:
        batch = Batch()
        if not content.strip():
            return batch
        scenario = self._scenario.with_settings(tables={"file_timezone": self._zone or usual_zone})
        # Any other suffix would be opened as a map layer, which can point at other files and addresses.
        name = name if name.lower().endswith(SUFFIXES) else f"{name}.txt"
        content, numbers = _without_open_quotes(content)
        batch.bad_rows = [f"{name}, line {number}: a quote is opened and never closed." for number in numbers]
        with TemporaryDirectory(prefix="floodcore-") as folder:
            (path := Path(folder) / name).write_bytes(content)
            try:
                rows, warnings, problems = read_good_readings(path, scenario, clock.utc_now().replace(tzinfo=None))
            except InputError as error:
                batch.faults = error.lines()
                return batch
            except Exception as error:  # One file must not cost a folder's others.
                batch.faults = [f"{name}: {unforeseen(error)}"]
                return batch
        for time, site, depth_m in rows:
            if time.year in YEARS:
                batch.depths_m[site, time.replace(tzinfo=UTC)] = depth_m
            else:
                batch.bad_rows.append(f"{name}, site {site}: {time} is no real time.")
        # From a feed, those are held instead.
        batch.notes = [warning for warning in warnings if "are used as they stand" not in warning]
        for problem in problems:
            is_of_a_row = re.match(r"(line|row) \d", problem.place)
            (batch.bad_rows if is_of_a_row else batch.faults).append(str(problem))
        if scenario.settings.tables.day_first is None and _DAY_OR_MONTH_FIRST.search(content[:100_000]):
            batch.notes.append("Set day_first: dates like these cannot be read in the first twelve days of a month.")
        if not self._zone:
            batch.notes.append(f"Times that state no zone are taken as {usual_zone}. For another, set timezone.")
        return batch


class TableAtAddress:
    def __init__(self, feed: TableFeed, scenario: Scenario) -> None:
        self._url, self._client, self._reader = feed.url, Client(feed), TableReader(feed, scenario)
        # The address's own name for the file may be a secret. A file of one gauge is matched to its site by name.
        self._name = re.sub(r"[^\w .-]", "_", min(feed.sites.values())) if len(feed.sites) == 1 else "reply"
        self._last: tuple[bytes, str] | None = None
        self._batch = Batch()

    def read(self, wanted: Wanted, batch: Batch) -> None:
        content = self._content()
        if re.match(rb"(?i)\s*<(!doctype|html|head|body|\?xml)", content.removeprefix(codecs.BOM_UTF8)):
            raise FeedError(f"Its server {web_page_error()}.")
        if re.match(rb"\s*(\{|\[\s*[\[{\]])", content):
            raise FeedError("Its server sent JSON instead of a table. Check the feed's url and kind.")
        if not content.strip():
            raise FeedError("Its server sent an empty reply.")
        if (content, wanted.zone) != self._last:
            name = self._name + (".xlsx" if is_spreadsheet(content) else ".csv")
            self._batch = self._reader.read(content, name, wanted.zone)
            self._last = content, wanted.zone
        batch.has_answered = True
        batch.add(self._batch)

    def _content(self) -> bytes:
        reply = self._client.get(self._url)
        if reply.is_surely_whole or whole_lines(reply.content) == reply.content:
            return reply.content
        # Its last line has no end, or was cut. A cut is unlikely to fall in the same place twice.
        again = self._client.get(self._url)
        return again.content if again.is_surely_whole or again.content == reply.content else whole_lines(again.content)
