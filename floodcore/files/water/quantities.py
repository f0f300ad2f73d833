"""What a gauge measures and in which unit, told from the words about it, and the depth that its reading means."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from floodcore.places import Site
from floodcore.settings import DepthUnit

#: Water on the street; its height above a datum; the drop from a sensor down to it; anything else.
Quantity = Literal["depth", "level", "distance", "other"]

METRES_PER: dict[DepthUnit, float] = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
QUANTITY_NAMES: dict[Quantity, str] = {
    "depth": "depth on the street",
    "level": "level above a datum",
    "distance": "distance down to the water",
    "other": "another quantity",
}
NO_DATA_CODES = (-99, -999, -9999, 9999, -99999, -999999, -32768, -7999, -6999, -99.9, -99.99, -999.9, -999.99)
#: Sensors on dry ground read a little either side of zero.
NOISE_M = 0.05

_UNIT_WORDS: dict[DepthUnit, str] = {
    "mm": "mm|millimet(?:er|re)s?|毫米",
    "cm": "cm|centimet(?:er|re)s?|厘米|公分",
    "in": "in|inch|inches|英寸",
    "ft": "ft|feet|foot|英尺",
    "m": "m|met(?:er|re)s?|metros?|米|公尺",
}
#: Lengths that Floodcore does not convert, and so must not mistake for a remark.
_ODD_LENGTHS = (
    "dm|decimet(?:er|re)s?|km|kilomet(?:er|re)s?|yds?|yards?|fathoms?|furlongs?|cubits?|hands|miles?|"
    "tenths|hundredths|分米|千米|尺|寸"
)
_OTHER_UNITS = re.compile(
    r"°|%|(?<![a-z])(?:m?v|volts?|vdc|ma|deg ?[cf]?|degrees?|celsius|fahrenheit|cel|c|f|[hk]?pa|psi[ag]?|m?bar|"
    r"(?:mm|in) ?hg|cfs|cumecs?|m3s|(?:m|ft|km)\^?[23]|cubic|[a-zμ]+ ?/ ?(?:s|sec|h|hr|d|day|l)|[μum]?s/cm|"
    r"per (?:second|hour)|mph|ntu|fnu|ppm|ppt|psu|dbm?|lux|percent)(?![a-z\d])|立方米|摄氏度|伏"
)
_OTHER = re.compile(
    r"\b(?:batt?\w*|vbat\w*|volt\w*|p?temp|temperat\w+|discharge|(?:stream|in|out)?flow|rain\w*|precip\w*|pres|"
    r"pressure|baro\w*|humidity|conduct\w+|salinity|turbidity|oxygen|ph|tds|velocity|speed|wind|snow\w*|signal|rssi|"
    r"snr|storage|volume|moisture|tilt|noise|std|stdev|sigma|offset|threshold|warning|alarm|alert|trend|change|"
    r"duration|(?:risk|confidence|severity) level|accuracy|uncertainty|lluvia|caudal|flood stage|action stage|"
    r"(?:road|bed|ground|bank|reference|ref|mount\w*|install\w*|well) (?:level|height|elevation|depth)|"
    r"(?:sensor|site|station) (?:height|elevation))\b|^(?:gau?ge|station) (?:datum|zero)\b|"
    r"流量|[入出]流|雨量|降[雨水]|电[压量池]|[水气]温|温度|湿度|[气水]压|压力|流速|风[速向]|库容|蓄水|信号|水势|涨|变幅|"
    r"警戒|超警|保证|设防|汛限|预警|历史|堤顶|(?:地面|路面|河底|基面)高程|面积|时长|积雪"
)
_DISTANCE = re.compile(
    r"\b(?:dist|distance|dtw|ullage|air gap|freeboard|depth to|to water|range(?! [a-z]{3})|bgl|btoc|bdat|"
    r"(?:m|ft|feet) (?:bgs|bd)|"
    r"below (?:\w+ )?(?:surface|ground|datum|sensor|casing|top))\b|空高|埋深|距离|测距"
)
_DATUM = re.compile(
    r"\b(?:datum|a?od|asd|ald|ahd|a?msl|asl|nap|ngf|nhn|navd ?\d*|ngvd ?\d*|igld ?\d*|cgvd ?\d*|mllw|mhhw|"
    r"sea level|gauge zero)\b|高程|基面|基准|海拔|吴淞|黄海|珠基"
)
_LEVEL = re.compile(
    r"\b(?:(?:water)?levels?|lvl|lev|wl|wse|(?:down)?stages?(?! \d)|elev|elevations?|height|gau?ge heights|"
    r"tide|gh|nivel|cota|niveau|pegel\w*|wasserstand)\b|水位|潮位|液位"
)
_DEPTH = re.compile(r"depth|\b(?:profundidad|calado|wassertiefe)\b|水深|深度|积水(?![点站区])")
#: Water over a sensor is the street's depth only if the sensor lies on the street.
_OVER_SENSOR = re.compile(r"\b(?:sensor depth|level depth|head of water|water (?:head|column)|submergence)\b")
_WATER = re.compile(r"(?:water|flood(?:ing)?|inundation|ponding)(?: ?\(.*\))?")
#: How a depth or a level came about, which does not make it another quantity.
_CAUSE = re.compile(
    r"\b(?:flow|pressure)(?= depth)|\b(?:baro|temp|pressure)\w*[ -](?=corr|comp|adj)|"
    r"(?:rain\w*|降雨)(?=.*(?:(?:water|flood) depth|积水深))(?!.*(?: and |,|与|及|、))"
)
_ABOVE_STREET = re.compile(r"\babove (?:the )?(?:road|street|pavement|ground)\b")
#: In brackets, after a last comma, or a plural after the quantity; and a scale, as in "(0.1 m)".
_UNIT_PLACES = re.compile(
    r"[(\[]([^\s\d)\]]*|[a-z]+ [a-z]+s|[\d.]+ ?(?:[cm]?m|ft|in|米))[)\]]|, ?([^\s\d,(]+)$|"
    r"(?:depth|level|stage) (?:in )?([a-z]+s)$"
)
#: What stands where a unit might, and is plainly none.
_REMARK = re.compile(
    r"avg|average|mean|max|maximum|min|minimum|raw|filtered|processed|corrected|compensated|observed|measured|"
    r"estimated|modell?ed|final|total|approx|water|street|road|flood|sensor|provisional|"
    r"(?:[a-z]+ )?(?:readings|values|measurements|streets|roads|sensors|obs|abs|status)|实测|平均|最大|"
)


@dataclass(frozen=True)
class Meaning:
    """What some words say of a measurement. ``None`` is for what they leave unsaid."""

    quantity: Quantity | None = None
    unit: DepthUnit | None = None
    #: What stands for a unit and is not one of Floodcore's, or is two of them.
    odd_unit: str | None = None
    has_datum: bool = False
    #: Whether they are about water at all, even if not which quantity of it.
    is_water: bool = False


def plain_words(text: str) -> str:
    """Lower case, with ``WaterLevel_mAOD`` and ``水位m`` taken apart into words."""
    text = unicodedata.normalize("NFKC", text).replace("_", " ")
    text = re.sub(r"(?i)\(\s*(?:LGR|SEN|S/N|SN)\b[^)]*\)?|(?<=[mtn]) ?H2O\b", " ", text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[A-Z])", " ", text).casefold()
    text = re.sub(r"\b(m|ft)(aod|asd|ald|ahd|od|a?msl|asl|nap|bdat|bd|bgl|navd\d*|ngvd\d*)\b", r"\1 \2", text)
    text = re.sub(r"(depth|level|stage|value)(mm|cm|m|ft|feet|in|inches|met(?:er|re)s)\b", r"\1 \2", text)
    return " ".join(re.sub(r"(?<=[a-z])(?=[\u4e00-\u9fff])|(?<=[\u4e00-\u9fff])(?=[a-z])", " ", text).split())


def split_unit(text: str) -> tuple[str, DepthUnit | None]:
    """``depth_inches``, ``Site 2 (cm)`` and ``15cm`` each end in a unit."""
    for unit, words in _UNIT_WORDS.items():
        if found := re.fullmatch(
            rf"(.*?)(?:[\s_]*[(\[\uff08]|[\s_/]+|(?<=\d))(?:{words})[)\]\uff09]?", text, re.IGNORECASE
        ):
            return found[1], unit
    return text, None


def _mentions(unit_words: str, words: str) -> str | None:
    """A unit that is named, and is not part of a figure as in ``2 m from the kerb``."""
    for found in re.finditer(rf"(?<![a-z分千厘毫英公方])(?:{unit_words})(?![a-z\d])", words):
        before, after = words[: found.start()], words[found.end() :]
        is_figure = re.search(r"(?<![a-z\d])\d+ ?$", before) and after.strip()
        is_preposition = found[0] == "in" and re.match(r"[ -]+(?!above|below)[\w(]", after)
        if not (is_figure or is_preposition):
            return found[0]
    return None


def _quantity(words: str) -> Quantity | None:
    if _DISTANCE.search(words):
        return "distance"
    if _ABOVE_STREET.search(words):
        return "depth"
    if _DATUM.search(words):
        return "level"
    if _OVER_SENSOR.search(words):
        return None
    if _DEPTH.search(words):
        return "depth"
    return "level" if _LEVEL.search(words) else None


def _unknown_unit(words: str) -> str | None:
    """A lone word where a unit would stand, as in ``Depth (spans)`` and ``Depth, spans``."""
    for found in _UNIT_PLACES.finditer(words):
        word = "".join(found.groups(""))
        if not (_REMARK.fullmatch(word) or _quantity(word)):
            return word
    return None


def meaning_of(text: str) -> Meaning:
    """Reads a header, a parameter's name or a description, such as ``Gage height, feet`` or ``积水深度(cm)``."""
    words = _CAUSE.sub("", plain_words(text))
    quantity = _quantity(words)
    is_water = bool(quantity or _OVER_SENSOR.search(words) or _WATER.fullmatch(words))
    # "Depth (pressure sensor)" and "Level, barometrically corrected" are about the water, whatever follows.
    subject = re.split(r"[(\[,]| (?:from|by|after|during) ", words)[0]
    if _OTHER.search(subject if _quantity(subject) else words):
        return Meaning("other")
    if found := _OTHER_UNITS.search(words):
        is_a_unit = len(found[0]) > 1 or re.search(rf"(?:^|[(\[]|, ?){found[0]}(?:$|[)\]])", words) or found[0] in "%°"
        if is_a_unit:
            return Meaning("other", odd_unit=found[0], is_water=is_water)
    units = [unit for unit, spellings in _UNIT_WORDS.items() if _mentions(spellings, words)]
    odd_unit = _mentions(_ODD_LENGTHS, words) or (" or ".join(units) if len(units) > 1 else None)
    if not units:
        odd_unit = odd_unit or _unknown_unit(words)
    unit = units[0] if units and not odd_unit else None
    return Meaning(quantity, unit, odd_unit, bool(_DATUM.search(words)), is_water)


def meaning_of_unit(text: str) -> Meaning:
    """Reads what is given as a unit, such as ``mASD``, ``feet`` or ``V``. Whatever is no length is an ``odd_unit``."""
    bare = text.strip(" ()[]\uff08\uff09.")
    if not bare.strip("-"):
        return Meaning()
    meaning = meaning_of({'"': "in", "'": "ft"}.get(bare, bare))
    return meaning if meaning.unit else Meaning(meaning.quantity, None, text, meaning.has_datum)


def is_odd_length(text: str) -> bool:
    return bool(re.fullmatch(_ODD_LENGTHS, text))


def quantity_at(site: Site, stated: Quantity | None) -> Quantity:
    """A gauge that does not say what it measures reports a level if its site has a road level, and else a depth."""
    return stated or ("depth" if site.road_level_m is None else "level")


def street_depth_m(value: float, unit: DepthUnit, quantity: Quantity | None, site: Site) -> float:
    """The water on the street that a reading means. Raises ``ValueError`` with the cause in words."""
    quantity, reading_m = quantity_at(site, quantity), value * METRES_PER[unit]
    if quantity == "other":
        raise ValueError("it is neither a depth nor a level of water")
    if quantity == "depth":
        if reading_m < -NOISE_M:
            raise ValueError(f"the depth {value:g} is negative")
        return max(reading_m, 0.0)
    if site.road_level_m is None:
        raise ValueError(f"it is a {QUANTITY_NAMES[quantity]}, not a depth, and site {site.id} has no road_level_m")
    above_m = reading_m - site.road_level_m
    return max(above_m if quantity == "level" else -above_m, 0.0)
