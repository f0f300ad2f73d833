"""The feeds file: everything that it can say, checked against the scenario before anything is fetched."""

import os
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, model_validator
from urllib3.util import parse_url

from floodcore.errors import Findings, InputError, bad_input, some, suggest
from floodcore.files import limits
from floodcore.files.text import decode
from floodcore.files.water.agencies import usgs_meaning
from floodcore.scenario import Scenario
from floodcore.settings import DepthUnit, Number, Section, TableSettings, parse_section

FEEDS_FORMAT = 1
USGS_SERIES = re.compile(r"[0-9a-f]{32}")
_USGS_LOCATION = re.compile(r"[A-Z][A-Z0-9]*-[A-Za-z0-9]+")


def _as_text(value: object) -> object:
    return str(value) if type(value) is int else value


def _usgs_code(code: str) -> str:
    if usgs_meaning(code).quantity != "level":
        raise ValueError('it should be the code of a water level, such as "00065" (gage height) or "63160" (NAVD 1988)')
    return code.zfill(5)


def _usgs_gauge(gauge: str) -> str:
    if re.fullmatch(r"\d{8,15}", gauge):
        return f"USGS-{gauge}"
    if not (USGS_SERIES.fullmatch(gauge) or _USGS_LOCATION.fullmatch(gauge)):
        raise ValueError("it should be a monitoring location such as USGS-06904500, or the id of a time series")
    return gauge


def _last_part(identifier: str) -> str:
    """The Environment Agency writes its ids as addresses."""
    return identifier.rstrip("/").rpartition("/")[2]


_Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
_Seconds = Annotated[Number, Field(ge=1, le=3600)]
_SomeSites = Field(min_length=1)


class Feed(Section):
    """What every kind of feed has."""

    #: The log knows a feed by this.
    name: Annotated[_Name, StringConstraints(max_length=60)]
    kind: str
    every_s: _Seconds = 60
    #: How much of the time before an incident began is brought into it.
    look_back_h: Annotated[Number, Field(ge=0, le=24)] = 3
    #: No reading for this long raises an alert; 0 is for sensors that speak only when they are wet.
    quiet_min: Annotated[Number, Field(ge=0, le=100_000)] = 120

    @property
    def site_ids(self) -> list[str]:
        """Those that it names."""
        return list(getattr(self, "sites", {}))


class WebFeed(Feed):
    url: str
    timeout_s: Annotated[Number, Field(gt=0, le=300)] = 30
    #: The environment variable that holds a key, and the header or else the query parameter to send it in.
    key_variable: _Name | None = None
    key_header: Annotated[str, StringConstraints(pattern=r"^[A-Za-z][A-Za-z0-9_-]*$")] = "X-Api-Key"
    key_parameter: _Name | None = None

    @model_validator(mode="after")
    def _one_place_for_the_key(self) -> Self:
        places = self.model_fields_set & {"key_header", "key_parameter"}
        if len(places) > 1:
            raise ValueError("a key goes in key_header or in key_parameter, not in both")
        if places and not self.key_variable:
            raise ValueError(f"{places.pop()} needs key_variable, the environment variable that holds the key")
        return self

    @property
    def key(self) -> str:
        return os.environ.get(self.key_variable or "", "").strip()


class TableOptions(Section):
    """What a table may not say about itself. The scenario's ``[tables]`` gives what is left out here."""

    #: By site id, what the table calls it. Without this, the table uses the sites' own ids or names.
    sites: dict[str, Annotated[_Name, BeforeValidator(_as_text)]] = Field(default_factory=dict)
    unit: DepthUnit | None = None
    timezone: str | None = None
    day_first: bool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    @model_validator(mode="after")
    def _known_zone(self) -> Self:
        try:
            TableSettings().changed(timezone=self.timezone)
        except InputError:
            raise ValueError(f"timezone '{self.timezone}' should be like America/New_York or UTC+08:00") from None
        return self


class FolderFeed(Feed, TableOptions):
    folder: Path
    files: Annotated[_Name, StringConstraints(pattern=r"^[^/\\]+$")] = "*"
    every_s: _Seconds = 5


class TableFeed(WebFeed, TableOptions):
    pass


class SensorThingsFeed(WebFeed):
    #: By site id, the id of a datastream.
    sites: Annotated[dict[str, Annotated[_Name, BeforeValidator(_as_text)]], _SomeSites]
    #: For datastreams whose own names do not say.
    quantity: Literal["depth", "level", "distance"] | None = None


class UsgsFeed(WebFeed):
    url: str = "https://api.waterdata.usgs.gov/ogcapi/v1"
    sites: Annotated[dict[str, Annotated[_Name, BeforeValidator(_as_text), AfterValidator(_usgs_gauge)]], _SomeSites]
    parameter: Annotated[str, BeforeValidator(_as_text), AfterValidator(_usgs_code)] = "00065"
    every_s: _Seconds = 300
    #: Its gauges commonly send an hour's readings at a time.
    quiet_min: Annotated[Number, Field(ge=0, le=100_000)] = 180


class EnvironmentAgencyFeed(WebFeed):
    url: str = "https://environment.data.gov.uk/flood-monitoring"
    #: By site id, a measure, or a station that has only one level.
    sites: Annotated[dict[str, Annotated[_Name, BeforeValidator(_as_text), AfterValidator(_last_part)]], _SomeSites]
    every_s: _Seconds = 300
    #: Outside floods, its gauges send once or twice a day.
    quiet_min: Annotated[Number, Field(ge=0, le=100_000)] = 1500


_KINDS: dict[str, type[Feed]] = {
    "folder": FolderFeed,
    "table": TableFeed,
    "sensorthings": SensorThingsFeed,
    "usgs": UsgsFeed,
    "environment-agency": EnvironmentAgencyFeed,
}


def load_feeds(path: Path, scenario: Scenario) -> tuple[Feed, ...]:
    """Raises ``InputError`` with every problem found. Nothing is contacted."""
    findings, feeds = Findings(), []
    for number, table in enumerate(_feed_tables(path), 1):
        source = f"{path.name}, feed {number}" + (f" ({table['name']})" if "name" in table else "")
        with findings.collecting():
            feed = _parsed(table, source)
            _check_sites(feed, scenario, source, findings)
            if isinstance(feed, WebFeed):
                _check_address(feed, source, findings)
                _check_key(feed, source, findings)
            if isinstance(feed, FolderFeed):
                feed = feed.changed(folder=(path.parent / os.path.expanduser(feed.folder)).absolute())  # noqa: PTH111
                if not os.path.isdir(feed.folder):  # noqa: PTH112 (Path's own raises for some names.)
                    findings.problem(source, "folder", f"there is no folder {feed.folder}", "Make it, or correct this")
            feeds.append(feed)
    for name, count in Counter(feed.name for feed in feeds).items():
        if count > 1:
            findings.problem(path.name, "name", f"{count} feeds are called '{name}'", "Give each its own name")
    findings.raise_problems()
    return tuple(feeds)


def _feed_tables(path: Path) -> list[dict[str, Any]]:
    try:
        limits.check_file(path, most_mb=1)
        text = decode(path.read_bytes(), path.name, Findings(), "utf-8")
        top = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise bad_input(path.name, "", f"it cannot be read ({error.strerror})", "Check its permissions") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = r"Correct that line. A Windows path goes in single quotes: 'C:\gauges'"
        raise bad_input(path.name, "", f"it is not valid TOML: {error}", remedy) from None
    version, tables = top.get("format"), top.get("feed")
    if type(version) is not int or version != FEEDS_FORMAT:
        is_newer = type(version) is int and version > FEEDS_FORMAT
        cause = "the format is missing" if version is None else f"format {version!r} is not one that this release reads"
        raise bad_input(path.name, "format", cause, "Upgrade Floodcore" if is_newer else "Start with format = 1")
    if unknown := top.keys() - {"format", "feed"}:
        raise bad_input(path.name, some(sorted(unknown)), "this key is unknown", "Start each feed with [[feed]]")
    if not tables or not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise bad_input(path.name, "", "it lists no feeds", "Start each feed with [[feed]], in double brackets")
    return tables


def _parsed(table: Mapping[str, Any], source: str) -> Feed:
    kind = table.get("kind")
    if not isinstance(kind, str) or kind not in _KINDS:
        cause = "this value is missing" if kind is None else f"{kind!r} is no kind of feed"
        raise bad_input(source, "kind", cause, suggest(str(kind or ""), _KINDS))
    try:
        return parse_section(_KINDS[kind], table, source)
    except InputError as error:
        # These may hold a secret, which the usual message would quote.
        problems = [
            replace(one, cause="it should be text, in quotes")
            if one.place in ("url", "key_variable") and "not allowed" in one.cause
            else one
            for one in error.problems
        ]
        raise InputError(*problems) from None


def _check_sites(feed: Feed, scenario: Scenario, source: str, findings: Findings) -> None:
    sites = {site.id: site for site in scenario.sites}
    if not sites:
        findings.problem(source, "", f"{scenario.name} has no sites to take readings", "Add the gauges to sites.csv")
        return
    for site in feed.site_ids:
        if site not in sites:
            is_left_out = any(one.id == site for one in scenario.left_out)
            cause = "this site is too far from any road" if is_left_out else f"{scenario.name} has no site with this id"
            remedy = "Move it to the street that it floods" if is_left_out else suggest(site, sites)
            findings.problem(source, f"sites.{site}", cause, remedy)
        elif isinstance(feed, UsgsFeed | EnvironmentAgencyFeed) and sites[site].road_level_m is None:
            cause = "this gauge gives a level, which is not a depth on the street, and the site has no road_level_m"
            remedy = "In sites.csv, give road_level_m: the reading, in metres, at which the street starts to flood"
            findings.problem(source, f"sites.{site}", cause, remedy)
    if isinstance(feed, TableOptions):
        for name, count in Counter(feed.sites.values()).items():
            if count > 1:
                findings.problem(source, "sites", f"'{name}' is given to {count} sites", "Give it to one")


def _check_address(feed: WebFeed, source: str, findings: Findings) -> None:
    """An address may hold a token, so no message quotes it."""
    try:
        url = parse_url(feed.url)
    except ValueError:
        url = parse_url("")
    if url.scheme not in ("http", "https") or not url.host:
        findings.problem(source, "url", "this is not a web address", "Write it like https://example.org/gauges")
    elif url.auth:
        remedy = "Put the secret in an environment variable, and name that in key_variable"
        findings.problem(source, "url", "it holds a user name or a password", remedy)
    elif isinstance(feed, UsgsFeed) and "/nwis" in (url.path or ""):
        findings.problem(source, "url", "this is NWIS, which is being retired", "Leave url out, for the OGC API")
    elif not isinstance(feed, TableFeed) and (url.query or url.fragment):
        remedy = "Leave out the ? and all after it. For a key, use key_variable and key_parameter"
        findings.problem(source, "url", "it should be the root of the service", remedy)


def _check_key(feed: WebFeed, source: str, findings: Findings) -> None:
    """The key itself may have been written in place of the variable's name, so no message quotes either."""
    if feed.key_variable and not feed.key:
        cause = "no environment variable of this name is set"
        findings.problem(source, "key_variable", cause, "Set it to the key, and write only its name here")
    elif not (feed.key.isascii() and feed.key.isprintable()):
        cause = "the key in this variable has a line break or a letter that is not plain ASCII"
        findings.problem(source, "key_variable", cause, "Copy the key again")
