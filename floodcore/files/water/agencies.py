"""The codes by which the USGS and the Environment Agency name what is measured, where, and how well."""

import re
from dataclasses import replace

from floodcore.files.water.quantities import Meaning, Quantity, meaning_of, meaning_of_unit

_USGS_PARAMETERS = {
    "00065": "Gage height, feet",
    "30207": "Gage height, meters",
    "99065": "Gage height, meters",
    "00072": "Stream stage, meters",
    "00062": "Reservoir elevation above datum, feet",
    "62614": "Lake elevation above NGVD 1929, feet",
    "62615": "Lake elevation above NAVD 1988, feet",
    "62616": "Lake elevation above NGVD 1929, meters",
    "62617": "Lake elevation above NAVD 1988, meters",
    "62619": "Estuary elevation above NGVD 1929, feet",
    "62620": "Estuary elevation above NAVD 1988, feet",
    "63158": "Stream level above NGVD 1929, feet",
    "63159": "Stream level above NGVD 1929, meters",
    "63160": "Stream level above NAVD 1988, feet",
    "63161": "Stream level above NAVD 1988, meters",
    "72279": "Tidal elevation above NAVD 1988, feet",
    "72019": "Depth to water, feet below land surface",
    "00060": "Discharge",
    "00010": "Temperature",
    "00045": "Precipitation",
    "70969": "Battery voltage",
}
_USGS_COLUMN = re.compile(r"(?:X_|(?P<series>\d+)_)?(?P<code>\d{5})(?:_(?P<statistic>000\d\d))?")
_MEASURE = re.compile(
    r"(?:.*/)?(?P<station>[^/]+?)-(?P<parameter>level|flow|rainfall|wind|temperature|gw)-(?P<rest>[^/]*-[^/]*)"
)
#: Written in place of a value, or beside one, when the gauge gave none that can be used.
_NO_READING = (
    r"eqp|equip\w*|mnt|maint\w*|dis|discontinued|ssn|seasonal|tst|unavail\w*|\*{3,}|missing|bad|invalid|"
    r"err|error|fault\w*|fail\w*|rejected|offline|缺测|故障|无效|离线"
)
_DOUBTFUL = r"ice|bkw|backwater|fld|rat|zfl|suspect|doubtful|可疑|异常"


def usgs_parameter(code: str) -> str | None:
    """A parameter code in words. A spreadsheet may have taken its zeros off."""
    return _USGS_PARAMETERS.get(code.zfill(5)) if code.isdigit() else None


def usgs_meaning(code: str, description: str = "") -> Meaning:
    """No gauge of theirs lies on a street, so even their "depth" counts from a datum."""
    meaning = meaning_of(description or usgs_parameter(code) or "")
    if usgs_parameter(code) is None and meaning.quantity != "level":
        return Meaning("other")
    return replace(meaning, has_datum=meaning.quantity == "level")


def usgs_column(header: str) -> tuple[str, str] | None:
    """The series and the parameter code in a header such as ``69928_00065``."""
    found = _USGS_COLUMN.fullmatch(header)
    return (found["series"] or "", found["code"]) if found else None


def measure_meaning(measure: str) -> Meaning | None:
    """Of an Environment Agency measure, such as ``1491TH-level-stage-i-15_min-mASD``, or its address."""
    if not (found := _MEASURE.fullmatch(measure)):
        return None
    if found["parameter"] != "level":
        return Meaning("other")
    unit = meaning_of_unit(found["rest"].removesuffix("-qualified").rpartition("-")[2])
    quantity: Quantity = "distance" if unit.quantity == "distance" else "level"
    return replace(unit, quantity=quantity, has_datum=True, is_water=True)


def bare_station(written: str) -> str:
    """The station's own id, out of ``USGS-01234567``, a station's address or a measure."""
    if found := _MEASURE.fullmatch(written):
        return found["station"]
    if re.match(r"https?://", written):
        return written.rstrip("/").rpartition("/")[2]
    return re.sub(r"^USGS[-: ]", "", written)


def _has_word(words: str, text: str) -> bool:
    return bool(re.search(rf"(?<![a-z])(?<!no )(?<![无未])(?:{words})(?![a-z])", text.casefold()))


def is_unusable(flag: str) -> bool:
    return _has_word(_NO_READING, flag)


def is_doubtful(flag: str) -> bool:
    return _has_word(_DOUBTFUL, flag)


def stands_for_no_reading(cell: str) -> bool:
    return bool(re.fullmatch(rf"_?(?:{_NO_READING}|{_DOUBTFUL}|pr|/)", cell.casefold()))
