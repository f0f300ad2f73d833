"""Time zones as files name them: offsets, abbreviations, Area/City names, and words."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

_ABBREVIATIONS = {
    -10: "HST",
    -9: "AKST",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "MDT",
    -5: "EST CDT",
    -4: "EDT CLT",
    -3.5: "NST",
    -3: "ADT BRT CLST",
    -2.5: "NDT",
    0: "UTC GMT UT Z ZULU WET",
    1: "BST CET MEZ WEST",
    2: "CEST MESZ EET SAST",
    3: "EEST MSK",
    7: "WIB",
    8: "HKT SGT BJT PHT WITA AWST",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST CHST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_HOURS = {name: hours for hours, names in _ABBREVIATIONS.items() for name in names.split()}
#: Each has other meanings too, of which the city's own is taken. Those that are not in ``_HOURS`` have no usual one.
_MEANINGS: dict[str, tuple[float, ...]] = {
    "CST": (-6, 8),
    "IST": (5.5, 1, 2),
    "AST": (-4, 3),
    "GST": (4, 10),
    "SST": (-11, 8),
    "BST": (1, 6),
    "PST": (-8, 8),
}
#: The USGS means these by them.
AMERICAN_ZONES = {"CST": "UTC-06:00", "AST": "UTC-04:00", "GST": "UTC+10:00", "SST": "UTC-11:00"}
_WORDS = {
    r"北京时间?|中国标准时间|东八区|beijing(?: time)?|china standard time": "UTC+8",
    r"(?:协调)?世界时|coordinated universal time|universal time|greenwich mean time": "UTC",
    r"gmt standard time|gmt ?/ ?bst|bst ?/ ?gmt|uk time": "Europe/London",
    r"british summer time": "UTC+1",
    r"cet ?/ ?cest": "Europe/Paris",
    r"central european summer time": "CEST",
    r"central european(?: standard)? time": "CET",
    r"(?:australian|aus) eastern standard time": "AEST",
    r"(?:australian|aus) eastern daylight time": "AEDT",
    r"india standard time": "UTC+5:30",
    r"eastern standard time": "EST",
    r"eastern daylight time": "EDT",
    r"central standard time": "UTC-6",
    r"central daylight time": "CDT",
    r"mountain standard time": "MST",
    r"mountain daylight time": "MDT",
    r"pacific standard time": "UTC-8",
    r"pacific daylight time": "PDT",
    r"eastern(?: time)?|et|e[sd]t ?/ ?e[sd]t": "America/New_York",
    r"central time|ct|c[sd]t ?/ ?c[sd]t": "America/Chicago",
    r"mountain time|mt|m[sd]t ?/ ?m[sd]t": "America/Denver",
    r"pacific time|pt|p[sd]t ?/ ?p[sd]t": "America/Los_Angeles",
}
_LOCAL = r"lst ?/ ?ldt|local(?: time)?|当地时间?|本地时间?"
_LOCAL_STANDARD = r"local standard time|lst"
_OFFSET = r"(?:(?:utc|gmt) ?)?([+-]) ?(\d{1,2})(?::?(\d\d)(?::00)?|(\.\d+))?(?: ?h(?:ours|rs)?)?"
_AREA = r"(?:africa|america|asia|atlantic|australia|europe|indian|pacific|etc|us|canada)/[\w/+-]+"
_ANY_ZONE = re.compile(
    rf"(?<![a-z])(?:{_AREA}|(?:utc|gmt)[ .]?[+-]? ?\d\d?(?:[:.]?\d\d?)?(?!\d|[-/]\d)|"
    rf"(?<![\w-])[+-]\d\d:?\d\d|{'|'.join(_WORDS)}|{_LOCAL_STANDARD}|"
    rf"{_LOCAL}|{'|'.join([*_HOURS, *_MEANINGS])})(?![a-z])",
    re.IGNORECASE,
)


class AmbiguousZoneError(ValueError):
    """The name is used in several parts of the world, and the city is in none of them."""


def _plain(text: str) -> str:
    return re.sub("[\u2212\u2013]", "-", unicodedata.normalize("NFKC", text))


def zone_labels(text: str) -> list[str]:
    """The names of zones in a header or a sentence. "Local" counts only where nothing says which zone that is."""
    text = re.sub(r"(?<=[a-z])(?=UTC|GMT)", " ", _plain(text))
    labels = _ANY_ZONE.findall(text if re.search(_AREA, text, re.IGNORECASE) else text.replace("_", " "))
    # In lower case these are ordinary words.
    labels = [label for label in labels if label not in ("west", "West", "wet", "Wet", "et", "z")]
    return [label for label in labels if not re.fullmatch(f"{_LOCAL}|{_LOCAL_STANDARD}", label.lower())] or labels


@cache
def _areas() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() if "/" in name}


def _fixed(hours: float) -> tzinfo:
    return timezone(timedelta(hours=hours))


def _hours_in(zone: tzinfo) -> list[float]:
    """In January and in July."""
    offsets = (zone.utcoffset(datetime(2025, month, 15)) or timedelta() for month in (1, 7))
    return [offset / timedelta(hours=1) for offset in offsets]


def zone_meant(label: str, likely: Sequence[tzinfo] = ()) -> tzinfo | None:
    """``None`` for the city's own time. Raises ``ValueError`` with the cause in words.

    ``likely`` are the zones by which a name such as CST is settled, the city's last.
    """
    name = _plain(label).strip(" ()[].").lower()
    name = next((meant.lower() for words, meant in _WORDS.items() if re.fullmatch(words, name)), name)
    if re.fullmatch(_LOCAL, name):
        return None
    if re.fullmatch(_LOCAL_STANDARD, name):
        return _fixed(min(_hours_in(likely[-1]))) if likely else None
    if name in _areas():
        return ZoneInfo(_areas()[name])
    if found := re.fullmatch(_OFFSET, "+0" if name in ("0", "00:00", "00:00:00") else name):
        hours = int(found[2]) + int(found[3] or 0) / 60 + float(found[4] or 0)
        if hours <= 14:
            return _fixed(-hours if found[1] == "-" else hours)
    for zone in likely:
        if meant := set(_MEANINGS.get(name.upper(), ())) & set(_hours_in(zone)):
            return _fixed(min(meant))
    if name.upper() in _HOURS:
        return _fixed(_HOURS[name.upper()])
    if name.upper() in _MEANINGS:
        raise AmbiguousZoneError(f"the time zone '{label}' is ambiguous: several parts of the world use that name")
    raise ValueError(f"the time zone '{label}' is not understood")
