"""What the titles, comments and preamble of a table of readings say of its unit, quantity, time zone and site."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from floodcore.files.tables.zones import zone_labels
from floodcore.files.water.quantities import Meaning, is_odd_length, meaning_of, meaning_of_unit

_IS = r"\s*[:=,][\s,]*"
_UNIT_LINE = re.compile(
    rf"(?P<subject>.*?)(?:(?<![a-z])(?:units?|uom)(?:[ _]of[ _]measure\w*)?|单位)(?:{_IS}|为| (?:are|is) )(?P<unit>.+)",
    re.IGNORECASE,
)
_SETTING = re.compile(rf"[^:=,]*{_IS}(?!(?:19|20)\d\d$)[-+]?[\d.,-]+\s*[^\s\d]{{0,6}}")
_QUANTITY_LINE = re.compile(
    rf"(?:parameter|variable|quantity|measure|value parameter|要素|监测项目?){_IS}(.+)", re.IGNORECASE
)
_ZONE_LINE = re.compile(
    rf"(?:(?<![a-z])(?:time[ _]?zone|tz|(?:utc|gmt|time)[ _]offset)|时区)(?:{_IS}|为| is )([^,;]+)", re.IGNORECASE
)
_SITE_LINE = re.compile(
    r"(?:(?<![a-z])(?:(?:site|station|location|gauge|sensor|logger|device)(?:[ _]?(?:id|name|no|number|code))?|"
    rf"plot title|serial[ _]number|TOA5)|测站|站点|站名|站码|站号|(?:测站|站点)(?:名称|编[码号])){_IS}([^,;]*)",
    re.IGNORECASE,
)
#: 单位 is an office as well as a unit, and a logger is a unit too.
_NOT_A_UNIT = re.compile(r"填报|[编制监测管理报送发布]{2}$|logger|device|rescue|fire", re.IGNORECASE)
_OFFICE = re.compile(r"[局站处所厅办委队司院部]|中心")
_ABOUT_TIMES = re.compile(r"(?<![a-z])(?:times?|timestamps?|dates|clock)(?![a-z])|时间|世界时", re.IGNORECASE)
#: Fort Myers, Indiana, and an initial.
_NO_UNITS = re.compile(r"\bF[tT]\.? (?=[A-Z][a-z])|(?<=, )IN\b|\bM\.(?= ?[A-Z])|\b[Ff]oot of\b")
#: A measured quantity and its unit, as in "Rainfall (mm)"; not "Rainfall event of June".
_TITLE_OF_OTHERS = re.compile(
    r"(?:\w+ )?(?:rain(?:fall)?|precipitation|discharge|flow|temperature|battery|\w*[雨流]量表?)"
    r"(?: ?\(\S+\)|(?:,| in) \S+)",
    re.IGNORECASE,
)
_TIMES_ARE = re.compile(
    r"(?<![a-z])(?:times|timestamps|clock|time(?=:| is| in))"
    r"(?: (?:are|is|all|given|shown|reported|recorded|set to|in))*[ :(]+(.+)",
    re.IGNORECASE,
)
_ABOUT_VALUES = re.compile(r"\b(?:values?|readings?|data|measurements?|figures)\b", re.IGNORECASE)


class Statement(NamedTuple):
    meaning: Meaning
    #: In words: "the header".
    where: str


def _lines(notes: Sequence[str]) -> list[str]:
    """Without web addresses, parts of which can look like a zone or a unit."""
    plain = (re.sub(r"(?:https?://|www\.)\S+", "", unicodedata.normalize("NFKC", note)) for note in notes)
    return [line for note in plain if (line := note.strip("#/;* "))]


def _where(line: str) -> str:
    return f"the line '{' '.join(line.split())[:60]}'"


def _listed_units(text: str) -> Iterator[Meaning]:
    """Of ``m``, or of ``depth in cm, rain in mm``."""
    parts = [meaning_of_unit(part) for part in re.split(r"[,;、]| and ", text) if part.strip()]
    if lengths := [part for part in parts if part.unit]:
        yield from lengths
    elif len(parts) == 1 or all(part.quantity != "other" for part in parts):
        yield from parts[:1]


def _said_in_passing(line: str) -> Iterator[Meaning]:
    """By a title or a sentence. A setting with its figure, such as ``Level offset (m): 2``, is about something else."""
    if _SETTING.fullmatch(line):
        return
    for clause in re.split(r"[;。]|\. ", _NO_UNITS.sub("", line)):
        meaning = meaning_of(clause)
        if meaning.quantity == "other":
            # "Rainfall (mm) and depth (cm)" still says something of the water.
            parts = [meaning_of(part) for part in re.split(r",| and |、", clause)]
            yield from (part for part in parts if part.is_water and part.unit)
            if _TITLE_OF_OTHERS.fullmatch(clause):
                yield meaning
        elif meaning.is_water or _ABOUT_VALUES.search(clause):
            odd_unit = meaning.odd_unit if is_odd_length(meaning.odd_unit or "") else None
            is_a_map_datum = re.search(r"(?i)wgs|nad ?\d|etrs|osgb|cgcs", clause)
            # "Range" and "distance" turn up in a logger's settings whatever it measures.
            is_a_setting = meaning.quantity == "distance" and not re.search(r"(?i)water|水", clause)
            if not (is_a_map_datum or is_a_setting):
                yield Meaning(meaning.quantity, meaning.unit, odd_unit, meaning.has_datum, meaning.is_water)


def about_values(notes: Sequence[str]) -> list[Statement]:
    """Everything that is said of the water's quantity and unit."""
    statements, channel = [], ""
    for line in _lines(notes):
        meanings: list[Meaning] = []
        if found := _UNIT_LINE.match(line):
            # A logger names each channel above its unit, perhaps with settings between.
            subject = meaning_of(found["subject"] or channel)
            is_an_office = _OFFICE.search(found["unit"]) and not meaning_of_unit(found["unit"]).unit
            if subject.quantity != "other" and not is_an_office and not _NOT_A_UNIT.search(found["subject"]):
                meanings = [*_listed_units(found["unit"]), *_said_in_passing(found["subject"])]
        elif found := _QUANTITY_LINE.match(line):
            meanings = [meaning_of(found[1])]
        elif _SITE_LINE.match(line):
            # A site may be called Stage Road.
            meanings = [meaning for meaning in _said_in_passing(line) if meaning.unit]
        elif (found := re.fullmatch(r"(?i)\(?(?:all )?(?:in )?([a-z]{2,})\W?", line)) and meaning_of(found[1]).unit:
            meanings = [meaning_of(found[1])]
        else:
            meanings = list(_said_in_passing(line))
        statements += [Statement(meaning, _where(line)) for meaning in meanings]
        if not _SETTING.fullmatch(line):
            channel = line if len(line) < 40 and not _UNIT_LINE.match(line) else ""
    return statements


def series_description(notes: Sequence[str], series: str, code: str) -> str:
    """What an RDB file's comments say of a parameter code, as in ``69928  00065  Gage height, feet``."""
    for start in (rf"{series}\s+" if series else "", r"(?:\d+\s+)?"):
        for line in _lines(notes):
            if found := re.match(rf"{start}{code}[\s,]+(?:\d{{5}}\s+)?(\D.*)", line):
                return found[1]
    return ""


def _zone_in_passing(line: str) -> list[str]:
    if found := _TIMES_ARE.search(line):
        # Only the next words count: "Times in Hartford, CT" names no zone.
        labels = zone_labels(found[1])[:1]
        if labels and found[1].replace("_", " ").startswith(labels[0].replace("_", " ")) and not labels[0].istitle():
            return labels
        if unknown := re.match(r"[A-Z]{1,3}[TZ]\b|(?:Eastern|Central|Mountain|Pacific)\W*$", found[1]):
            return [unknown[0]]
    # With a date or a clock time in it, the line tells when the file was made, perhaps in another zone.
    if not found and re.search(r"(?<![+\-\d])\d{1,2}:\d\d", line):
        return []
    plain = [label for label in zone_labels(line) if re.search(r"(?i)utc|gmt|/| time|时", label)]
    return plain[:1] if _ABOUT_TIMES.search(line) or not re.search(r"\d{4}", line) else []


def about_zone(notes: Sequence[str]) -> list[tuple[str, str]]:
    """Each name given to the zone of the times, and where."""
    labels: list[tuple[str, str]] = []
    for line in _lines(notes):
        named: list[str] = []
        if found := _ZONE_LINE.search(line):
            named = zone_labels(found[1])[:1] or [found[1].strip()]
        elif found := re.fullmatch(r"Instrument number\s*=\s*(UTC\S*)", line):
            named = [found[1]]  # Where a Diver keeps it.
        else:
            named = _zone_in_passing(line)
        labels += [(label, _where(line)) for label in named]
    return labels


def about_site(notes: Sequence[str]) -> list[tuple[str, str]]:
    """Each name given to the site or its logger, and where. Some loggers put it on the line below its label."""
    names = []
    for line, after in pairwise([*_lines(notes), ""]):
        for found in _SITE_LINE.finditer(line):
            name = found[1].strip(' "') or after
            names += [(one, _where(line)) for one in dict.fromkeys([name, *name.split()[:1]])]
        names += [(name, _where(line)) for name in re.findall(r"(?i)\b(?:site|station|gauge) +([^\s,:;]+)", line)]
    return names
