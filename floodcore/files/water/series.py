"""The series in a table of readings: whose each is, what it measures, in which unit, and which one a site uses."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from floodcore.errors import Findings, bad_input, some
from floodcore.files.tables.numbers import is_blank
from floodcore.files.tables.table import Table, key_of
from floodcore.files.water import agencies, preamble
from floodcore.files.water.layout import Chosen, Layout, SiteNames, ValueColumn, parameter_meaning
from floodcore.files.water.preamble import Statement
from floodcore.files.water.quantities import (
    METRES_PER,
    QUANTITY_NAMES,
    Meaning,
    Quantity,
    is_odd_length,
    meaning_of_unit,
    split_unit,
)
from floodcore.places import Site
from floodcore.settings import DepthUnit, TableSettings

ASSUMED = "assumed"
_UNIT_REMEDY = "Use one of m, cm, mm, in and ft, or choose the unit on the Data page"


@dataclass
class Series:
    """The rows of one column that are one site's, and are described alike."""

    site: Site
    column: ValueColumn
    #: What tells it from the site's other series.
    label: str
    rows: list[int]
    statements: list[Statement]
    #: ``None`` where nothing says.
    quantity: Quantity | None = None
    quantity_from: str = ASSUMED
    unit: DepthUnit = "m"
    unit_from: str = ASSUMED
    #: Called a level, with no datum, in a form that earlier releases read as depths.
    may_be_depth: bool = False


@dataclass
class Sorted:
    series: list[Series] = field(default_factory=list)
    #: How many rows were left out, by what they hold.
    left_out: Counter[str] = field(default_factory=Counter)
    strangers: dict[str, None] = field(default_factory=dict)
    #: For a file that is all one site's: which, and where that was learnt.
    only_site: tuple[Site, str] | None = None


def _only_site(
    table: Table, sites: Sequence[Site], names: SiteNames, chosen: Chosen, findings: Findings
) -> tuple[Site, str]:
    if site := names.find(chosen.get("only_site") or ""):
        return site, "your choice"
    named = {site: where for name, where in preamble.about_site(table.notes) if (site := names.find(name))}
    if len(named) == 1:
        return named.popitem()
    if named:
        cause = f"it has no site column, and its notes name several sites: {some(site.id for site in named)}"
        raise bad_input(table.source, "", cause, "Add a site column, or keep one site's readings to a file")
    if site := names.starting(Path(table.source).stem):
        return site, "the file's name"
    if len(sites) == 1:
        findings.warn(f"{table.source} names none of the sites, so its readings went to the only one, {sites[0].name}.")
        return sites[0], "there being no other"
    remedy = f"Choose it on the Data page, or put a first line such as '# site: {sites[0].id if sites else 'S1'}' in it"
    raise bad_input(table.source, "", "it has no site column, and does not say which site it is from", remedy)


def _about_rows(layout: Layout, said: dict[str, str]) -> tuple[list[Statement], str | None]:
    """What a row's own cells say of its value, and what it holds instead if that is not water."""
    if layout.forecast and said[layout.forecast].lower().startswith("forecast"):
        return [], "forecasts"
    named = {column: said[column] for column in layout.parameters if said[column]}
    statements = [Statement(parameter_meaning(text), f"column '{column}'") for column, text in named.items()]
    is_water = any(statement.meaning.is_water for statement in statements)
    # A code that is not known here says nothing against the name beside it.
    words = [statement for statement, text in zip(statements, named.values(), strict=True) if not text.isdigit()]
    if named and (not is_water or any(statement.meaning.quantity == "other" for statement in words)):
        text = next((text for text in named.values() if "/" not in text), next(iter(named.values())).rpartition("/")[2])
        return [], agencies.usgs_parameter(text) or text
    statements = [statement for statement in statements if statement.meaning.quantity != "other"]
    if layout.unit and not is_blank(said[layout.unit]):
        unit = meaning_of_unit(said[layout.unit])
        if unit.quantity == "other" and not is_water:
            return [], f"values in {said[layout.unit]}"
        statements.append(
            Statement(Meaning(odd_unit=unit.odd_unit) if unit.odd_unit else unit, f"column '{layout.unit}'")
        )
    for column in layout.series:
        if (
            re.search("datum|基面", key_of(column))
            and said[column]
            and not re.search(r"(?i)wgs|nad|^\d+\W\d+\W", said[column])
        ):
            statements.append(Statement(Meaning("level", has_datum=True, is_water=True), f"column '{column}'"))
    return statements, None


def _label(layout: Layout, column: ValueColumn, said: dict[str, str]) -> str:
    parts = [said[name].rpartition("/")[2] for name in (*layout.parameters, *layout.series) if said[name]]
    if layout.unit and meaning_of_unit(said[layout.unit]).has_datum:
        parts.append(said[layout.unit])
    if not parts or len(layout.values) > 1:
        parts.insert(0, column.label or column.name)
    return " ".join(parts)


def sort_rows(table: Table, layout: Layout, sites: Sequence[Site], chosen: Chosen, findings: Findings) -> Sorted:
    names, result = SiteNames(sites), Sorted()
    if not layout.site and not layout.is_wide:
        result.only_site = _only_site(table, sites, names, chosen, findings)
    describing = [
        name for name in (layout.site, layout.unit, layout.forecast, *layout.parameters, *layout.series) if name
    ]
    positions = [table.header.index(name) for name in describing]
    alike = defaultdict(list)
    for row, (_, cells) in enumerate(table.rows):
        alike[tuple(cells[position] for position in positions)].append(row)
    for cells_said, rows in alike.items():
        said = dict(zip(describing, cells_said, strict=True))
        statements, instead = _about_rows(layout, said)
        if instead:
            result.left_out[instead] += len(rows)
            continue
        row_site = names.find(said[layout.site]) if layout.site else result.only_site and result.only_site[0]
        if layout.site and not row_site:
            result.strangers[agencies.bare_station(said[layout.site])] = None
        for column in layout.values:
            if site := column.site or row_site:
                label = _label(layout, column, said)
                result.series.append(Series(site, column, label, rows, [*column.statements, *statements]))
    return result


def _settle_quantity(series: Series, notes: Sequence[Statement], source: str, *, is_only_one: bool) -> None:
    said = [statement for statement in series.statements if statement.meaning.quantity]
    if not said:
        said = [statement for statement in notes if statement.meaning.quantity not in (None, "other")]
        is_named = any(statement.meaning.is_water for statement in series.statements)
        other = next((one for one in notes if one.meaning.quantity == "other" and not one.meaning.odd_unit), None)
        if other and not said and not is_named:
            cause = "its values are neither depths nor levels of water"
            raise bad_input(source, other.where, cause, "Export the gauge's depth or level")
        # A title such as "Water levels and depths" settles nothing.
        if len({one.meaning.quantity for one in said}) > 1 or is_named:
            said = [statement for statement in said if statement.meaning.has_datum]
        series.may_be_depth = True
    else:
        # A unit such as "metres above datum" in a note holds even for a column that is called a depth.
        said += [one for one in notes if one.meaning.has_datum and one.meaning.unit and is_only_one]
        series.may_be_depth = [statement.where for statement in said] == ["the header"] and bool(
            re.fullmatch("level(?:m|cm|mm|in|inches|ft|feet|metres|meters)?", key_of(series.column.name))
        )
    if said:
        # A unit such as mAOD, or a parameter in the row, says more than a column's heading does.
        meaning, series.quantity_from = max(
            reversed(said), key=lambda one: (one.meaning.quantity == "distance", one.meaning.has_datum)
        )
        series.quantity = meaning.quantity
    has_datum = any(statement.meaning.has_datum for statement in (*said, *notes))
    series.may_be_depth &= series.quantity == "level" and not has_datum


def _settle_unit(series: Series, statements: Sequence[Statement], setting: DepthUnit | None) -> str | None:
    """Returns what is wrong, if anything."""
    units = {meaning.unit: where for meaning, where in reversed(statements) if meaning.unit}
    for meaning, where in statements:
        # Beside a unit that is understood, a stray word in a header or a note is only a remark.
        if meaning.odd_unit and (not units or where.startswith("column") or is_odd_length(meaning.odd_unit)):
            return f"the unit '{meaning.odd_unit.strip()}' in {where} is not understood"
    if len(units) > 1:
        return "the units contradict each other: " + " and ".join(f"{unit} in {where}" for unit, where in units.items())
    if units:
        series.unit, series.unit_from = units.popitem()
    elif setting:
        series.unit, series.unit_from = setting, "the setting depth_unit"
    elif re.search(r"(?i)gage[ _]?h", series.label):
        return "no unit is stated, and a gage height is as often in feet as in metres"
    return None


def settle_quantities(found: Sequence[Series], table: Table, layout: Layout, chosen: Chosen) -> None:
    notes = _notes_on_values(table)
    if layout.other_quantities or layout.parameters:
        # A note on another quantity is about those columns or rows.
        notes = [statement for statement in notes if statement.meaning.quantity != "other"]
    chosen_quantity = next((quantity for quantity in QUANTITY_NAMES if quantity == chosen.get("quantity")), None)
    for series in found:
        if chosen_quantity:
            series.quantity, series.quantity_from = chosen_quantity, "your choice"
        else:
            _settle_quantity(series, notes, table.source, is_only_one=len(layout.values) == 1 and not layout.parameters)
            series.may_be_depth &= bool(layout.site or layout.is_wide)


def _notes_on_values(table: Table) -> list[Statement]:
    # An RDB file's comments describe each column by its code, and have been read that way.
    is_coded = table.find(["agency_cd", "site_no"]) and any(map(agencies.usgs_column, table.header))
    return [] if is_coded else preamble.about_values(table.notes)


def with_units(
    found: Sequence[Series], table: Table, settings: TableSettings, chosen: Chosen, findings: Findings, *, is_new: bool
) -> list[Series]:
    """Those whose unit can be told, which is set; the others become problems.

    ``is_new`` says that the settings were made for another file, and so cannot overrule this one.
    """
    notes, setting = _notes_on_values(table), settings.depth_unit
    chosen_unit = next((unit for unit in METRES_PER if unit == chosen.get("unit")), None)
    states_its_own = [any(meaning.unit for meaning, _ in series.statements) for series in found]
    good, faults = [], dict[tuple[str, str], None]()
    for series, has_own in zip(found, states_its_own, strict=True):
        if chosen_unit:
            series.unit, series.unit_from = chosen_unit, "your choice"
            good.append(series)
            continue
        # A note that gives the other columns their unit does not contradict the one that has its own.
        applying = [] if has_own and not all(states_its_own) else notes
        applying = [one for one in applying if one.meaning.quantity in (None, "other", series.quantity) or not has_own]
        fault = _settle_unit(series, [*series.statements, *applying], setting)
        is_in_rows = any(
            one.where.startswith("column") and (one.meaning.unit or one.meaning.odd_unit) for one in series.statements
        )
        if setting and not is_new and not is_in_rows and (fault or _is_overruled(series, setting)):
            cause = fault or f"the header of '{series.column.name}' says {series.unit}"
            findings.warn(f"{table.source}: {cause}; depth_unit, {setting}, was used.")
            series.unit, series.unit_from, fault = setting, "the setting depth_unit", None
        if fault:
            faults[series.column.name, fault] = None
        else:
            good.append(series)
    for column, fault in faults:
        findings.problem(table.source, f"column '{column}'", fault, _UNIT_REMEDY)
    return good


def _is_overruled(series: Series, setting: DepthUnit) -> bool:
    """Stored scenarios use the setting to correct the end of a long table's header."""
    stated = split_unit(series.column.name)[1]
    return not series.column.site and series.quantity in (None, "depth") and stated not in (None, setting)


def _rank(series: Series) -> tuple[int, bool, bool, bool]:
    """Lower is better: the street's own depth, at the gauge itself, as measured at the moment."""
    label = series.label.casefold().replace("_", " ")
    return (
        ("depth", None, "level", "distance").index(series.quantity),
        bool(re.search(r"downst|tailwater|闸下|下游", label)),
        bool(
            re.search(
                r"\b(?:raw|filt|min|minimum|max|maximum|86400|0000[123])\b|最[高低大小]", label.replace("15 min", "")
            )
        ),
        bool(re.search(r"\b(?:mean|avg|average)\b|平均", label)),
    )


def best_of_each_site(found: Sequence[Series], table: Table, chosen: Chosen) -> list[Series]:
    """Each site's series of the best kind. Several may be left, for their values to choose among."""
    by_site = defaultdict(list)
    for series in found:
        by_site[series.site.id].append(series)
    best = []
    for own in by_site.values():
        filled = [series for series in own if _has_values(series, table)] or own[:1]
        filled = [series for series in filled if series.label == chosen.get("series")] or filled
        top = min(map(_rank, filled))
        best += [series for series in filled if _rank(series) == top]
    return best


def _has_values(series: Series, table: Table) -> bool:
    position = table.header.index(series.column.name)
    return any(not is_blank(table.rows[row][1][position]) for row in series.rows)
