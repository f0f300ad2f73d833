"""A feed's tables, read as an uploaded one is, except that a bad row costs only itself; and a table at an address."""

import codecs
import re
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from floodcore.errors import Findings, InputError, Problem
from floodcore.feeds.batch import Batch, FeedError, Wanted
from floodcore.feeds.client import Client
from floodcore.feeds.config import TableFeed, TableOptions
from floodcore.files.fetching import web_page_error
from floodcore.files.tables.table import EXCEL_SUFFIXES, TEXT_SUFFIXES, read_table
from floodcore.files.water.depths import READING_COLUMNS, readings_from
from floodcore.scenario import Scenario

SUFFIXES = TEXT_SUFFIXES + EXCEL_SUFFIXES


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


def _good_readings(
    path: Path, scenario: Scenario
) -> tuple[list[tuple[datetime, str, float]], list[str], list[Problem]]:
    findings, settings = Findings(), scenario.settings.tables
    table = read_table(path, [name for names in READING_COLUMNS.values() for name in names], findings, settings)
    rows = readings_from(table, scenario.sites, findings, settings)[0].rows() if table.rows else []
    good = [(time, site, depth_m) for time, site, depth_m in rows if depth_m is not None]
    return good, findings.warnings, findings.problems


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
        with TemporaryDirectory(prefix="floodcore-") as folder:
            (path := Path(folder) / name).write_bytes(content)
            try:
                rows, batch.notes, problems = _good_readings(path, scenario)
            except InputError as error:
                batch.faults = error.lines()
                return batch
        batch.depths_m = {(site, time.replace(tzinfo=UTC)): depth_m for time, site, depth_m in rows}
        for problem in problems:
            is_of_a_row = re.match(r"(line|row) \d", problem.place)
            (batch.bad_rows if is_of_a_row else batch.faults).append(str(problem))
        if not self._zone:
            batch.notes.append(f"Times that state no zone are taken as {usual_zone}. For another, set timezone.")
        return batch


class TableAtAddress:
    def __init__(self, feed: TableFeed, scenario: Scenario) -> None:
        self._url, self._client, self._reader = feed.url, Client(feed), TableReader(feed, scenario)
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
            # The address's own name for the file may be a secret.
            self._batch = self._reader.read(
                content, "reply.xlsx" if is_spreadsheet(content) else "reply.csv", wanted.zone
            )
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
