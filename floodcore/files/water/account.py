"""How a table of readings was understood, for its user to check before anything is used."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from floodcore.errors import counted, some
from floodcore.files.tables.table import Table
from floodcore.files.water.gauges import Gauge
from floodcore.files.water.layout import Layout
from floodcore.files.water.quantities import QUANTITY_NAMES, quantity_at
from floodcore.files.water.series import ASSUMED, Series
from floodcore.places import Site

_UNIT_NAMES = {"m": "metres", "cm": "centimetres", "mm": "millimetres", "in": "inches", "ft": "feet"}
#: Of the columns that share a line, having been read alike.
_MOST_NAMED = 3


class ColumnAccount(NamedTuple):
    columns: str
    read_as: str
    learnt_from: str = ""


@dataclass
class Account:
    """Filled in as the reading goes, so that it shows how far a refused file was understood."""

    table: Table
    layout: Layout = field(default_factory=Layout)
    #: Every series of water, and those that the sites use.
    found: list[Series] = field(default_factory=list)
    used: list[Series] = field(default_factory=list)
    gauges: list[Gauge] = field(default_factory=list)
    #: Each zone that the times were taken to be in, and where that was learnt; ``None`` until they are read.
    zones: dict[str, str] | None = None
    only_site: tuple[Site, str] | None = None
    #: How many rows were left out, by what they hold.
    left_out: Counter[str] = field(default_factory=Counter)

    @property
    def left_out_in_words(self) -> str:
        kinds = some(f"{kind} ({count:,})" for kind, count in self.left_out.most_common())
        return f"{counted(self.left_out.total(), 'row')} left out: {kinds}"

    @property
    def rival_labels(self) -> list[str]:
        """The series to choose among, where a site has several in one column."""
        labels = defaultdict(set)
        for series in self.found:
            labels[series.site.id, series.column.name].add(series.label)
        return sorted({label for own in labels.values() if len(own) > 1 for label in own})

    def columns(self) -> list[ColumnAccount]:
        """A line for each way in which columns were read, those that matter first."""
        layout = self.layout
        lines = {layout.time: self._time(), layout.date: ("Date", ""), layout.site: ("Site", "")}
        lines |= {column.name: self._values(column.name) for column in layout.values}
        roles: dict[str, Iterable[str | None]] = {
            "Part of the time": layout.time_parts,
            "Time zone": [layout.zone],
            "Unit": [layout.unit],
            "What each row measures": [*layout.parameters, *layout.series, layout.forecast],
            "Quality marks": [*layout.flags, *(series.column.flags for series in self.used)],
            "Left out: another quantity": layout.other_quantities,
            "Left out: not among the sites": layout.strangers,
            "Not used": self.table.header,
        }
        for role, names in roles.items():
            for name in names:
                lines.setdefault(name, (role, ""))
        alike = defaultdict(list)
        for name, line in lines.items():
            if name:
                alike[line].append(name)
        accounts = [
            ColumnAccount(some(map(repr, names), _MOST_NAMED) if len(names) > 1 else names[0], *line)
            for line, names in alike.items()
        ]
        if self.only_site:
            accounts.insert(1, ColumnAccount("(every row)", f"Site {self.only_site[0].name}", self.only_site[1]))
        return accounts

    def _time(self) -> tuple[str, str]:
        if self.zones is None:
            return "Time", ""
        if not self.zones:
            return "Time, on the city's clock", ASSUMED
        return f"Time, in {some(self.zones)}", _listed(self.zones.values())

    def _values(self, column: str) -> tuple[str, str]:
        used = [series for series in self.used if series.column.name == column]
        if not used:
            found = [series for series in self.found if series.column.name == column]
            return "Water, not read" if found or not self.found else "Not used", ""
        quantities = _listed(QUANTITY_NAMES[quantity_at(series.site, series.quantity)] for series in used)
        read_as = f"{quantities.capitalize()}, in {_listed(_UNIT_NAMES[series.unit] for series in used)}"
        quantity_from = _listed(
            "the site's road level"
            if not series.quantity and series.site.road_level_m is not None
            else series.quantity_from
            for series in used
        )
        unit_from = _listed(series.unit_from for series in used)
        return read_as, unit_from if unit_from == quantity_from else f"quantity: {quantity_from}; unit: {unit_from}"


def _listed(words: Iterable[str]) -> str:
    return " or ".join(dict.fromkeys(words))
