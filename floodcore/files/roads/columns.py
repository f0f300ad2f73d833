"""Decides what each column of a road file holds, by its name and its values, and asks about those that it cannot."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache

import geopandas as gpd
import pandas as pd
import shapely

from floodcore.errors import bad_input, some, suggest
from floodcore.files.roads import carried, municipal, other_tags, tags, ways
from floodcore.files.roads.cells import distinct_values, factorised
from floodcore.files.roads.directions import codes_of
from floodcore.files.roads.measures import QUANTITIES, Measure, measure_of, quantity_named, unit_in_name
from floodcore.files.tables.table import key_of
from floodcore.network.features import LIMITS
from floodcore.settings import RoadSettings

#: Floodcore's own columns, beyond those that OpenStreetMap has too.
_OWN = {
    "speed_ms": "speed on a dry road (m/s)",
    **dict.fromkeys(("alpha", "beta", "gamma"), "the model's loss of speed"),
    "ponding": "roads closed by water",
    "layer": "level above or below the ground",
    "maxspeed_ms": "speed limit (m/s), for ordinary or fitted speeds",
    "maxspeed": "speed limit, for ordinary or fitted speeds",
    "caution": "a notice to the driver",
    "blocked": "roads that are blocked",
    "delay_s": "delay (s)",
    **dict.fromkeys(("ford_depth_m", "is_ford"), "fords"),
    "obstacles": "barriers, fords and limits at nodes",
    "turn_rules": "turn restrictions",
    "exact_ends": "ends that need no repair",
    **dict.fromkeys((carried.NOTES, carried.DOUBTS, other_tags.COLUMN), ""),
}
#: Any file may have a column with one of these names. It is OpenStreetMap's tag only if it holds words like those.
_COMMON_WORDS = set("area service construction route boundary power natural building locked reversed".split())
_TELLING_DIRECTIONS = r"ft|tf|forward|backward|(one|two).?way.*|.*direction.*|from.to|to.from|单向|双向"
_SIZE_WITH_UNIT = r"""[\d.,]+ ?(t|tons?|tonnes?|lbs?|kg|' ?\d+ ?"|ft ?\d+ ?in)"""
_SAMPLE, _MOST_CODES = 5000, 60
_NORTH_AMERICA = shapely.box(-170, 18, -52, 72)


@dataclass(frozen=True)
class RoadColumns:
    """Which of a file's columns hold what."""

    classes: tuple[str, ...]
    names: tuple[str, ...]
    direction: str | None
    name_parts: tuple[str, ...] = ()
    #: By the words of ``QUANTITIES``.
    measures: Mapping[str, tuple[Measure, ...]] = field(default_factory=dict)
    #: The column of each OpenStreetMap tag, and of each of Floodcore's own values.
    tags: Mapping[str, str] = field(default_factory=dict)
    own: Mapping[str, str] = field(default_factory=dict)
    #: By column: the values that leave a line out, and those that stand for a tag.
    left_out: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    structures: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    end_levels: tuple[str, ...] = ()
    #: The unused columns that look as if they mattered, by what they look like: ``direction``, ``class`` or ``limit``.
    lookalikes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    is_direction_guessed: bool = False

    def meanings(self) -> dict[str, str]:
        """What each column that is used is taken for."""
        pairs = [
            *((column, "road class") for column in self.classes),
            *((column, "street name") for column in (*self.names, *self.name_parts)),
            *([(self.direction, "direction")] if self.direction else []),
            *((column, ways.KEYS[key]) for key, column in self.tags.items()),
            *((column, _OWN[name]) for name, column in self.own.items()),
            *((column, "lines that cannot be driven") for column in self.left_out),
            *((column, "bridges and tunnels") for column in self.structures),
            *((column, "level of a line's end") for column in self.end_levels),
        ]
        for word, measures in self.measures.items():
            words = "speed limit ({}), for ordinary or fitted speeds" if "speed" in word else word + " limit ({})"
            pairs += [(measure.column, words.format(measure.unit)) for measure in measures]
        by_column: dict[str, list[str]] = {}
        for column, meaning in dict.fromkeys(pairs):
            by_column.setdefault(column, []).append(meaning)
        return {column: "; ".join(meanings) for column, meanings in by_column.items()}


class _Table:
    def __init__(self, frame: gpd.GeoDataFrame, settings: RoadSettings, source: str) -> None:
        self.frame, self.settings, self.source = frame, settings, source
        self.keys = {column: key_of(str(column)) for column in frame.columns if column != frame.geometry.name}
        self._by_key = {key: column for column, key in reversed(self.keys.items())}
        self.codes = cache(self._codes)

    def named(self, names: Iterable[str]) -> tuple[str, ...]:
        found = []
        for name in names:
            # Shapefiles cut column names to ten letters, after which maxheight:forward cannot be told from maxheight.
            cut = name if ":" in name else name[:10]
            found.append(name if name in self.keys else self._by_key.get(key_of(name), self._by_key.get(key_of(cut))))
        return tuple(dict.fromkeys(column for column in found if column is not None))

    def matching(self, pattern: str) -> list[str]:
        return [column for column, key in self.keys.items() if re.search(pattern, key)]

    def chosen(self, column: str) -> tuple[str, ...]:
        """An empty name is "none"."""
        if column and not self.named([column]):
            raise bad_input(self.source, "", f"there is no column '{column}'", suggest(column, map(str, self.keys)))
        return self.named([column] if column else [])

    def _codes(self, column: str) -> Counter[str]:
        """Its values in a sample, in lower case; empty if they are too many to be codes."""
        sample = self.frame[column].dropna()
        sample = sample.iloc[:: max(len(sample) // _SAMPLE, 1)]
        if len(factorised(sample)[1]) > _MOST_CODES * (1 if pd.api.types.is_numeric_dtype(sample) else 4):
            return Counter()
        return distinct_values(sample, lambda tag: [value.casefold() for value in tags.values_of(tag)])

    def has_values(self, column: str) -> bool:
        return any(map(tags.values_of, factorised(self.frame[column].dropna())[1]))


def _class_words(table: _Table, column: str) -> list[str]:
    """The values that are not mere numbers or flags, unless they are street names or road numbers."""
    codes = table.codes(column)
    if municipal.NAME_ENDINGS & codes.keys() or re.search(
        "^ref$|num|name$", table.keys[column].replace("classname", "")
    ):
        return []
    return [value for value in codes if not re.fullmatch(r"[\d.]+|no|other|unknown|private", value)]


def _holds_classes(table: _Table, column: str) -> bool:
    codes = table.codes(column)
    telling = sum(codes[value] for value in _class_words(table, column) if tags.known_class(value))
    return telling > 0.6 * codes.total() and table.frame[column].count() >= len(table.frame) / 2


def _classes(table: _Table) -> tuple[str, ...]:
    if table.settings.class_column is not None:
        return table.chosen(table.settings.class_column)
    usual = table.named(municipal.CLASS_COLUMNS)
    others = [
        column
        for column in table.matching(f"^({municipal.OTHER_CLASS_COLUMNS})$")
        if table.keys[column] in municipal.CLASS_CODES
        or any(
            tags.known_class(value) or tags.suggested_class(value) != "local" or re.search("local|resid", value)
            for value in _class_words(table, column)
        )
    ]
    # New York's codes tell the kinds of road apart, but not the important ones from the rest.
    others.sort(key=lambda column: table.keys[column] in municipal.CLASS_CODES)
    return (*usual, *others) or tuple(column for column in table.keys if _holds_classes(table, column))[:1]


def _holds_directions(table: _Table, column: str) -> bool:
    values = table.codes(column).keys()
    is_telling = any(re.fullmatch(_TELLING_DIRECTIONS, value) for value in values)
    # "ft" alone is a unit.
    return (is_telling and values != {"ft"}) or values >= set("bft") or values >= set("wat")


def _direction(table: _Table, free: list[str]) -> tuple[str | None, bool, list[str]]:
    """The column, whether that is a guess, and the others that look like one."""
    if table.settings.direction_column is not None:
        return next(iter(table.chosen(table.settings.direction_column)), None), False, []
    clear = [column for column in table.matching(municipal.DIRECTION_NAMES) if column in free]
    clear.sort(key=lambda column: table.keys[column] != "oneway")
    by_values = [column for column in free if _holds_directions(table, column) and len(table.codes(column)) < 12]
    vague = [column for column in table.matching(municipal.VAGUE_DIRECTION_NAMES) if column in free]
    candidates = [column for column in dict.fromkeys([*clear, *vague, *by_values]) if table.has_values(column)]
    codes = {column: codes_of(table.frame[column], table.settings.directions) for column in candidates}
    understood = [
        column for column in clear if column in codes and len(codes[column].unknown) < len(codes[column].counts)
    ]
    # Beside a column of yes and no, another often says which way.
    understood.sort(key=lambda column: codes[column].is_only_yes_or_no or bool(codes[column].unknown))
    likely = [
        column
        for column in candidates
        if not (codes[column].unknown or codes[column].compass or codes[column].counts.keys() <= {"n", "w"})
    ]
    chosen = next(iter([*understood, *likely, *(column for column in clear if column in codes), *clear]), None)
    others = [column for column in candidates if column != chosen]
    if understood:
        others = [column for column in others if column in (*clear, *by_values, *likely)]
    return chosen, chosen is not None and chosen not in clear, others


def _tags(table: _Table) -> dict[str, str]:
    found = {key: column for key in ways.KEYS if key != "oneway" for column in table.named([key])}
    has_fords = "ford" in found or ("highway" in found and "ford" in table.codes(found["highway"]))
    for key, column in list(found.items()):
        word = quantity_named(key)
        if (
            (key in _COMMON_WORDS and not any(re.fullmatch(r"[a-z_]+|[01]", value) for value in table.codes(column)))
            or (key == "width" and "highway" not in found)
            # MAX_HEIGHT is a city's own name, and may be in its own unit.
            or (key in LIMITS and str(column).casefold() != key and "highway" not in found)
            or (key == "depth" and not has_fords)
            or (word and ":" not in key and unit_in_name(str(column), QUANTITIES[word]))
        ):
            del found[key]
    return found


def _measures(table: _Table, tagged: dict[str, str], free: list[str]) -> dict[str, tuple[Measure, ...]]:
    """Takes from ``tagged`` the columns that the user's own choices replace."""
    first = shapely.get_coordinates(table.frame.geometry.to_numpy()[:100])[:1]
    in_america = bool(shapely.contains_xy(_NORTH_AMERICA, first).any())
    measures = {}
    for word, quantity in QUANTITIES.items():
        choice, unit = (getattr(table.settings, f"{word}_{setting}") for setting in ("column", "unit"))
        columns = [column for column in free if quantity_named(str(column)) == word]
        if choice is not None:
            tagged.pop(quantity.column, None)
            columns = list(table.chosen(choice))
        elif unit and quantity.column in tagged:
            columns.append(tagged.pop(quantity.column))
        found = [measure_of(table.frame[column], quantity, unit, in_america=in_america) for column in columns]
        if choice and not all(found):
            cause = f"its values cannot be read as a {word.removesuffix('_limit')} limit"
            raise bad_input(table.source, f"column '{choice}'", cause, "Choose another column, or state its unit")
        measures[word] = tuple(measure for measure in found if measure)
    return measures


def _lookalikes(table: _Table, columns: RoadColumns) -> dict[str, list[str]]:
    settings, used = table.settings, columns.meanings()
    found: dict[str, list[str]] = {"class": [], "limit": []}
    for column, key in table.keys.items():
        if column in used:
            continue
        has_non_roads = any(tags.known_class(value) == "leave out" for value in _class_words(table, column))
        if columns.classes:
            is_class = has_non_roads and _holds_classes(table, column)
        else:
            is_class = has_non_roads or bool(re.search("class|hierarch|^(kind|type|category|fc|frc|nfc)$|类型", key))
            is_class |= bool(re.fullmatch(municipal.OTHER_CLASS_COLUMNS, key))
        word = quantity_named(str(column)) or (key if key in ("height", "weight") else None)
        if word:
            is_limit = word != "speed_limit" and getattr(settings, f"{word}_column") is None
        else:
            is_limit = any(re.fullmatch(_SIZE_WITH_UNIT, value) for value in table.codes(column))
            is_limit |= bool(re.search("restrict|^limit", key))
            is_limit &= None in (settings.height_column, settings.weight_column, settings.width_column)
        if is_class and settings.class_column is None and table.has_values(column):
            found["class"].append(column)
        elif is_limit and table.has_values(column):
            found["limit"].append(column)
    return found


def _left_out(table: _Table) -> dict[str, Mapping[str, str]]:
    found: dict[str, Mapping[str, str]] = {}
    for key, reasons in municipal.LEFT_OUT.items():
        for column in table.named([key]):
            is_new_york = key == "status" and bool(table.named(["rwtype"]))
            found[column] = reasons | municipal.NEW_YORK_STATUS if is_new_york else reasons
    return _those_that_occur(table, found)


def _those_that_occur(table: _Table, tables: Mapping[str, Mapping[str, str]]) -> dict[str, Mapping[str, str]]:
    return {
        column: codes
        for column, codes in tables.items()
        if any(tags.word_of(value) in codes for value in distinct_values(table.frame[column]))
    }


def _end_levels(table: _Table) -> tuple[str, ...]:
    for pair in map(table.named, municipal.END_LEVELS):
        # Heights above the sea differ by rounding where lines do meet.
        if len(pair) == 2 and all(
            table.codes(column) and all(re.fullmatch(r"-?\d\d?|[a-z*$]", value) for value in table.codes(column))
            for column in pair
        ):
            return pair
    return ()


def find_columns(frame: gpd.GeoDataFrame, settings: RoadSettings, source: str) -> RoadColumns:
    """The columns that the user chose (an empty name is "none"), or else those that are recognised."""
    table = _Table(frame, settings, source)
    classes, tagged = _classes(table), _tags(table)
    own = {name: column for name in _OWN for column in table.named([name]) if table.keys[column] == key_of(name)}
    for name in own.keys() & {"obstacles", "turn_rules"}:
        if not frame[own[name]].dropna().astype("str").str.match(r"\[|$").all():
            del own[name]
    if settings.speed_limit_column is not None or settings.speed_limit_unit:
        own.pop("maxspeed", None)
    if settings.name_column is None:
        names = tuple(column for column in table.named(municipal.NAME_COLUMNS) if column not in classes)
    else:
        names = table.chosen(settings.name_column)
    is_in_parts = bool(names) and table.keys[names[0]] == "stname"
    taken = {*classes, *names, *tagged.values(), *own.values()}
    free = [column for column in table.keys if column not in taken]
    direction, is_guessed, like_directions = _direction(table, free)
    structures = {column: codes for key, codes in municipal.STRUCTURES.items() for column in table.named([key])}
    lookalikes: dict[str, tuple[str, ...]] = {"direction": tuple(like_directions)}
    columns = RoadColumns(
        classes,
        names,
        direction,
        name_parts=table.named(municipal.NAME_PARTS) if is_in_parts else (),
        measures=_measures(table, tagged, free),
        tags=tagged,
        own=own,
        left_out=_left_out(table),
        structures=_those_that_occur(table, structures),
        end_levels=_end_levels(table),
        lookalikes=lookalikes,
        is_direction_guessed=is_guessed,
    )
    lookalikes |= {kind: tuple(found) for kind, found in _lookalikes(table, columns).items()}
    return columns


def quoted(names: Iterable[object], most: int = 6) -> str:
    return some((f"'{name}'" for name in names), most)
