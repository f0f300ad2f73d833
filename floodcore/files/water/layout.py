"""Which column of a table of readings holds what."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from floodcore.files.tables.logs import looks_like_a_time, names_a_time
from floodcore.files.tables.numbers import is_blank
from floodcore.files.tables.table import Table, key_of
from floodcore.files.water import agencies, preamble
from floodcore.files.water.preamble import Statement
from floodcore.files.water.quantities import Meaning, meaning_of, meaning_of_unit, plain_words, split_unit
from floodcore.ids import Ids
from floodcore.places import Site

Chosen = Mapping[str, str | None]

READING_COLUMNS = {
    "time": ("time", "datetime", "timestamp", "date_time", "时间", "hora", "date", "日期", "fecha"),
    "site": (
        *("site", "site_id", "sensor_id", "sensor", "gauge", "gauge_id", "station", "station_id"),
        *("site_no", "monitoring_location_id", "station_reference", "deployment_id", "id", "站点", "测站"),
    ),
    "depth": tuple(
        f"{word}{unit}"
        for word in ("depth", "water_depth", "flood_depth", "水深", "积水深度", "value", "level")
        for unit in ("", "m", "cm", "mm", "in", "inches", "ft", "feet", "metres", "meters")
    ),
}
#: These patterns are held against a column's name without case or punctuation.
_SITE = re.compile(
    r"(?:site|station|sensor|ga[u]?ge|(?:monitoring)?location|logger|device|deployment)"
    r"(?:id|no|number|code|name|reference|ref|guid)?|(?:测站|站点?|监测站?点?|积[水涝]点|测点|设备)(?:编?[码号]|代码|名称?)?|"
    r"stcd|stnm|label|measure|name|编号|名称"
)
_UNIT = re.compile(
    r"(?:value|reading|result|measurement|(?:water)?(?:depth|level)|stage|height)?(?:units?|uom)"
    r"(?:name|code|ofmeasure\w*)?|(?:计量|数值|水位|水深|(?:积水)?深度)?单位"
)
_ZONE = re.compile(r"tz|tzcd|(?:time)?zone|(?:utc|gmt|tz)offset|时区")
_PARAMETER = re.compile(
    r"(?:param|parm|parameter|variable|quantity|(?:observed)?property)(?:name|code|cd|id|description)?|measure|"
    r"(?:监测)?(?:要素|指标|参数)(?:名称)?|监测项目?"
)
_PERHAPS_PARAMETER = re.compile(
    r"(?:data|value|reading|measurement|sensor)?(?:type|kind)|channel|sensor|metric|measurement|series|item|"
    r"datastream|qualifier|(?:数据)?类型|项目"
)
_SERIES = re.compile(r"timeseriesid|tsid|statisticid|(?:vertical)?datum(?:type)?|基面")
_FLAG = re.compile(r".*(?:qualifiers?|quality|flags?|status)|qc|\d{5,}cd|x\d{5,}cd|状态|质量")
_VALUE = re.compile(r"(?:value|reading|result|measurement)s?\b.*|(?:监测|观测|测量|实测|数)?值.*")
_VALUE_CELL = re.compile(r"(?i)[-+\u2212']?[.,]?\d|dry$|无积水$")
_ABOUT_A_VALUE = re.compile(r" (?:id|no|number|count|code|error|interval|index|class)$")
_BOOKKEEPING = re.compile(r"#|record|rec|no|row|index|seconds|ms|agencycd|序号")
#: What a logger's row under the header says of how it sampled.
_SAMPLING = ("smp", "avg", "min", "max", "tot", "ts", "rn")
_TIME_PARTS = (("year", "年"), ("month", "月"), ("day", "日"), ("hour", "时"))
_ROWS_SAMPLED = 200


class SiteNames:
    """The sites, by whatever a file may call them."""

    def __init__(self, sites: Sequence[Site]) -> None:
        self._sites = {agencies.bare_station(site.id): site for site in sites}
        self._sites |= {site.name: site for site in sites} | {site.id: site for site in sites}
        self._ids = Ids(site.id for site in sites)

    def find(self, written: str) -> Site | None:
        spellings = (written, self._ids.match(written), agencies.bare_station(written))
        return next((self._sites[one] for one in spellings if one in self._sites), None)

    def in_header(self, header: str) -> tuple[Site, str] | None:
        """The site that a column is for, and the rest of its header: ``S1 depth (cm)``, ``battery_S1``."""
        if site := self.find(header):
            return site, header if agencies.measure_meaning(header) else ""
        name, unit = split_unit(header)
        if unit and (site := self.find(name)):
            return site, f"({unit})"
        for label in re.findall(r"(?:LBL|S/N): ?([^,)]+)", header):
            if site := self.find(label.strip()):
                return site, header
        gaps = list(re.finditer(r"[\s_:,-]+|(?=[(\[\uff08])|(?=水位|积水深|水深)", header))
        splits = [(header[: gap.start()], header[gap.end() :]) for gap in reversed(gaps)]
        splits += [(name[gap.end() :], header[: gap.start()] + header[len(name) :]) for gap in gaps]
        for written, rest in splits:
            if written and (site := self.find(written)):
                meaning = meaning_of(rest)
                if meaning.is_water or meaning.quantity or rest.startswith(("(", "[", "\uff08")) or meaning.odd_unit:
                    return site, rest
        return None

    def starting(self, text: str) -> Site | None:
        """The site that a file's name starts with."""
        ends = [len(text), *reversed([gap.start() for gap in re.finditer(r"[\s_.-]", text)])]
        return next((site for end in ends if (site := self.find(text[:end]))), None)


@dataclass
class ValueColumn:
    name: str
    statements: list[Statement]
    #: In a wide table.
    site: Site | None = None
    #: Its name, or what the file's comments say of it.
    label: str = ""
    #: The column that qualifies its values alone.
    flags: str | None = None


@dataclass
class Layout:
    time: str | None = None
    #: Where the date is apart from the time.
    date: str | None = None
    #: Where the year, month, day, hour and perhaps minute each have a column.
    time_parts: list[str] = field(default_factory=list)
    zone: str | None = None
    site: str | None = None
    unit: str | None = None
    #: Columns that say what each row measures, and those that only tell one series from another.
    parameters: list[str] = field(default_factory=list)
    series: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    #: The column that tells forecasts from observations.
    forecast: str | None = None
    values: list[ValueColumn] = field(default_factory=list)
    other_quantities: list[str] = field(default_factory=list)
    #: Columns of a wide table that fit no site.
    strangers: list[str] = field(default_factory=list)

    @property
    def is_wide(self) -> bool:
        return not self.site and all(column.site for column in self.values)


def _sample(table: Table, column: str) -> list[str]:
    position = table.header.index(column)
    return list(islice((cells[position] for _, cells in table.rows if cells[position]), _ROWS_SAMPLED))


def _named(columns: Sequence[str], pattern: re.Pattern[str]) -> list[str]:
    return [column for column in columns if pattern.fullmatch(key_of(column))]


def _place_among(column: str, names: Sequence[str]) -> int:
    keys = [key_of(name) for name in names]
    return keys.index(key_of(column)) if key_of(column) in keys else len(keys)


def _time_column(table: Table) -> str | None:
    def rank(column: str) -> tuple[bool, bool, int, bool]:
        cells = _sample(table, column)
        has_clock = any(not re.fullmatch(r"\d+[^\d:]\w+[^\d:]\d+日?(?: 00:00:00)?", cell) for cell in cells)
        is_clerical = bool(re.search("(?i)modif|updat|receiv|creat|更新|入库", column))
        known = _place_among(column, READING_COLUMNS["time"])
        return not any(map(looks_like_a_time, cells)), is_clerical or not has_clock, known, not names_a_time(column)

    named = [column for column in table.header if names_a_time(column) or re.search("(?i)time|date", column)]
    return min(named, key=rank, default=None)


def _date_column(table: Table, time: str) -> str | None:
    if not all(re.match(r"(?:[上下]午 ?)?\d{1,2}[:时]|$", text) for text in table.cells(time)):
        return None
    dates = [column for column in table.header if re.search("(?i)^(?:day|datum)$|(?<![a-z])date|日期|fecha", column)]
    return next((column for column in dates if column != time), None)


def _site_column(table: Table, columns: Sequence[str], names: SiteNames) -> str | None:
    """The first that names a site; failing that, the one most surely meant to."""
    known = [key_of(name) for name in READING_COLUMNS["site"]]
    candidates = [column for column in columns if key_of(column) in known or _SITE.fullmatch(key_of(column))]
    candidates.sort(key=lambda column: _place_among(column, READING_COLUMNS["site"]))
    naming = [column for column in candidates if any(map(names.find, set(table.cells(column))))]
    sure = [column for column in candidates if key_of(column) not in ("label", "name", "编号", "名称")]
    sure.sort(key=lambda column: key_of(column) == "id")
    return next(iter(naming or sure), None)


def parameter_meaning(text: str) -> Meaning:
    """Of a cell that says what its row measures."""
    if re.fullmatch(r"\d{2,5}", text):
        return agencies.usgs_meaning(text)
    return agencies.measure_meaning(text) or meaning_of(text)


def _describes_rows(table: Table, column: str, *, values_are_water: bool) -> bool:
    """A column called ``type`` may hold quantities, or kinds of sensor: "pressure" is both."""
    meanings = [meaning_of(cell) for cell in set(_sample(table, column)) | set(table.cells(column)[-_ROWS_SAMPLED:])]
    if any(meaning.is_water for meaning in meanings):
        return True
    return not values_are_water and any(meaning.quantity == "other" for meaning in meanings)


def _telling_rows_apart(table: Table, layout: Layout, columns: Sequence[str]) -> list[str]:
    """The columns of words, whatever they are called, that differ between rows of one site and time."""
    columns = [name for name in columns if not re.search("(?i)note|comment|remark|备注", name)]
    wordy = [name for name in columns if not any(map(_VALUE_CELL.match, _sample(table, name)))]
    if not wordy:
        return []
    keys = [table.cells(name) for name in (layout.time, layout.date, layout.site) if name and name in table.header]
    moments = len(set(zip(*keys, strict=True)))
    return [name for name in wordy if len(set(zip(*keys, table.cells(name), strict=True))) > moments]


def _tells_quantities(table: Table, column: str) -> bool:
    """One word throughout that names no quantity does not speak against the header."""
    cells = set(table.cells(column)) - {""}
    return len(cells) > 1 or any(parameter_meaning(cell).quantity for cell in cells)


def _value_column(table: Table, name: str, words: str, site: Site | None = None) -> ValueColumn:
    """``words`` are the part of its header that is not a site's name."""
    column = ValueColumn(name, [], site, words)
    column.flags = next((flags for flags in (f"{name}_cd", f"{name}_flag") if flags in table.header), None)
    if coded := agencies.usgs_column(words):
        description = preamble.series_description(table.notes, *coded)
        column.label = f"{name} {description or agencies.usgs_parameter(coded[1]) or ''}".strip()
        where = f"the comment on parameter {coded[1]}" if description else f"parameter code {coded[1]}"
        column.statements.append(Statement(agencies.usgs_meaning(coded[1], description), where))
    elif words == "Z" and table.find(["stcd"]):
        column.statements.append(Statement(meaning_of("水位 (m)"), "the header, a code of Chinese hydrology"))
    elif words:
        column.statements.append(Statement(agencies.measure_meaning(words) or meaning_of(words), "the header"))
    for cells in table.under_header:
        said = cells[table.header.index(name)]
        if said and said.lower() not in _SAMPLING and not (site and said == site.name):
            meaning = meaning_of(said)
            meaning = meaning if meaning.is_water else meaning_of_unit(said)
            column.statements.append(Statement(meaning, "the row under the header"))
    return column


def _is_other(column: ValueColumn) -> bool:
    return any(statement.meaning.quantity == "other" for statement in column.statements)


def _is_water(column: ValueColumn) -> bool:
    return any(statement.meaning.is_water for statement in column.statements)


def _may_hold_values(table: Table, column: str) -> bool:
    """Not a column of words about them, such as ``valueType`` or ``level trend``."""
    cells = _sample(table, column)
    is_known = _place_among(column, READING_COLUMNS["depth"]) < len(READING_COLUMNS["depth"])
    return (
        is_known
        or not cells
        or any(_VALUE_CELL.match(cell) or is_blank(cell) or agencies.stands_for_no_reading(cell) for cell in cells)
    )


def _as_chosen(column: ValueColumn) -> ValueColumn:
    """The user knows better than a word in the header."""
    unit = split_unit(column.name)[1]
    statements = [
        Statement(Meaning(unit=unit, odd_unit=meaning.odd_unit) if meaning.quantity == "other" else meaning, where)
        for meaning, where in column.statements
    ]
    return replace(column, statements=statements)


def _add_values(layout: Layout, table: Table, columns: Sequence[str], names: SiteNames, chosen: Chosen) -> None:
    of_sites = {name: found for name in columns if (found := names.in_header(name))}
    columns = [name for name in columns if name in of_sites or not _BOOKKEEPING.fullmatch(key_of(name))]
    plain = [_value_column(table, name, name) for name in columns if not names.find(name)]
    values = [
        one for one in plain if not _is_other(one) and (_is_water(one) or _VALUE.fullmatch(plain_words(one.name)))
    ]
    values = [
        one for one in values if _may_hold_values(table, one.name) and not _ABOUT_A_VALUE.search(plain_words(one.name))
    ]
    values.sort(key=lambda column: _place_among(column.name, READING_COLUMNS["depth"]))
    if "depth" in chosen:
        name = chosen["depth"]
        values = [_as_chosen(_value_column(table, name, name))] if name and name in table.header else []
    layout.other_quantities = [column.name for column in plain if _is_other(column)]
    is_long = bool(layout.site) and any(map(names.find, set(table.cells(layout.site or ""))))
    if (is_long or chosen.get("depth") not in (None, *of_sites) or not of_sites) and values:
        layout.values = values
    elif of_sites or not layout.site:
        wide = [_value_column(table, name, rest, site) for name, (site, rest) in of_sites.items()]
        layout.site, layout.values = None, [column for column in wide if not _is_other(column)]
        # A site called "Wind Street" or "12345" that is not among the sites is no quantity.
        others = [name for name in layout.other_quantities if name not in of_sites and not name.isdigit()]
        layout.other_quantities = others + [column.name for column in wide if _is_other(column)]
        unknown = [name for name in columns if name not in of_sites and name not in others]
        layout.strangers = [name for name in unknown if _may_hold_values(table, name)]
    used = {column.name for column in layout.values}
    layout.other_quantities = [name for name in layout.other_quantities if name not in used]


def layout_of(table: Table, names: SiteNames, chosen: Chosen) -> Layout:
    """``chosen`` may name the ``time``, ``site`` and ``depth`` columns."""
    layout = Layout(time=chosen.get("time", _time_column(table)))
    if layout.time in table.header:
        layout.date = _date_column(table, layout.time)
    elif all(parts := [table.find(names) for names in _TIME_PARTS]):
        layout.time_parts = [name for name in (*parts, table.find(("minute", "分"))) if name]
        layout.time = parts[-1]
    rest = [name for name in table.header if name and name not in (layout.time, layout.date, *layout.time_parts)]
    unclaimed = [name for name in rest if not names.in_header(name)]
    layout.site = chosen.get("site", _site_column(table, unclaimed, names))
    layout.site = layout.site if layout.site in table.header else None
    layout.unit = next(iter(_named(unclaimed, _UNIT)), None)
    # A "zone" may as well be a district.
    zones = [name for name in _named(unclaimed, _ZONE) if key_of(name) != "zone" or _holds_zones(table, name)]
    layout.zone = next(iter(zones), None)
    layout.parameters = _named(unclaimed, _PARAMETER)
    layout.series = _named(unclaimed, _SERIES)
    flags = _named(unclaimed, _FLAG)
    layout.flags = [name for name in flags if name.rpartition("_")[0] not in table.header]
    layout.forecast = next((name for name in unclaimed if re.search("(?i)observed.*forecast", name)), None)
    clerical = [name for name in unclaimed if names_a_time(name) and not meaning_of(name).is_water]
    claimed = {layout.unit, layout.zone, layout.forecast, *layout.parameters, *layout.series, *flags, *clerical}
    _add_values(layout, table, [name for name in rest if name not in claimed | {layout.site}], names, chosen)
    are_water = any(map(_is_water, layout.values))
    if are_water or layout.is_wide:
        layout.parameters = [name for name in layout.parameters if _tells_quantities(table, name)]
    if not layout.is_wide:
        perhaps = [name for name in _named(unclaimed, _PERHAPS_PARAMETER) if name not in (layout.site, layout.forecast)]
        spare = [name for name in unclaimed if name not in {*claimed, *perhaps, layout.site}]
        perhaps += _telling_rows_apart(table, layout, spare)
        perhaps = [name for name in perhaps if name not in [column.name for column in layout.values]]
        layout.parameters += [name for name in perhaps if _describes_rows(table, name, values_are_water=are_water)]
    return layout


def _holds_zones(table: Table, column: str) -> bool:
    return any(re.fullmatch(r"[A-Z]{2,3}T|(?:UTC|GMT|[+-]\d).*|[A-Z]\w+/\w+", cell) for cell in _sample(table, column))
