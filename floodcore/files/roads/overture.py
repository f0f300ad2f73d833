"""Overture's segments, cut where their rules change and restated in OpenStreetMap's tags."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Geod

from floodcore.files.roads.access import SIDES
from floodcore.files.roads.carried import Carried
from floodcore.files.roads.tags import nested
from floodcore.files.tables.table import cell_text, key_of
from floodcore.geo import LonLat
from floodcore.network.features import TurnRule

Rule = Mapping[str, Any]

#: The columns with nested values, and what each is taken for.
MEANINGS = {
    "names": "street name",
    "access_restrictions": "direction, who may drive, and limits",
    "road_flags": "bridges, tunnels and roads not built",
    "connectors": "junctions",
    "prohibited_transitions": "turn restrictions",
    "level_rules": "level above or below the ground",
    "width_rules": "width limit",
    "speed_limits": "speed limit, for ordinary or fitted speeds",
}
#: The modes of travel that an engine belongs to, as OpenStreetMap's keys.
_MODES = {"vehicle": "vehicle", "motor_vehicle": "motor_vehicle", "car": "motorcar", "emergency": "emergency"}
_MODES |= {"truck": "hgv", "hgv": "hgv"}
_FLAGS = {"is_bridge": "bridge", "is_tunnel": "tunnel", "is_under_construction": "construction"}
_FLAGS |= {"is_abandoned": "abandoned", "is_disused": "disused"}
_DIMENSIONS = {"height": "maxheight", "weight": "maxweight", "width": "maxwidth", "length": "maxlength"}
_TO_SCOPE = {"using", "recognized"}
_SAME_PLACE_M, _SHORTEST_PIECE_M = 0.5, 0.05
_UNREADABLE = "a segment's rules cannot be read, so it is left out. Export it as GeoParquet, GeoJSON or GeoPackage"
_GEOD = Geod(ellps="WGS84")


def nested_columns(frame: pd.DataFrame) -> dict[str, str]:
    """By Overture's name for it; empty unless this is an Overture file. Shapefiles cut names to ten letters."""
    by_key = {key_of(str(column)): column for column in frame.columns}
    found = {name: by_key[key] for name in MEANINGS for key in (key_of(name[:10]), key_of(name)) if key in by_key}
    is_overture = {"subtype", "class"} <= by_key.keys() or any(
        frame[column].dropna().astype("str").str.match(r"\s*[\[{]").any() for column in found.values()
    )
    return found if is_overture else {}


@dataclass
class _Segment:
    points: list[LonLat]
    rules: dict[str, Any]
    carried: Carried = field(default_factory=Carried)
    connectors: dict[str, list[LonLat]] = field(default_factory=dict)

    def listed(self, name: str) -> list[Rule]:
        return list(self.rules.get(name) or ())

    def along_m(self) -> np.ndarray:
        lons, lats = zip(*self.points, strict=True)
        return np.cumsum([0.0, *_GEOD.line_lengths(lons, lats)])

    def vertex_at(self, share: float, point: LonLat | None = None, within_m: float = _SAME_PLACE_M) -> int:
        """The vertex at this share of the length, which is put in, at ``point`` if that is given, if there is none."""
        if not 0 < share < 1:
            return 0 if share <= 0 else len(self.points) - 1
        along_m = self.along_m()
        wanted_m = share * along_m[-1]
        nearest = int(np.abs(along_m - wanted_m).argmin())
        if abs(along_m[nearest] - wanted_m) <= within_m:
            self.points[nearest] = point or self.points[nearest]
            return nearest
        lon, lat = (float(np.interp(wanted_m, along_m, axis)) for axis in zip(*self.points, strict=True))
        position = int(np.searchsorted(along_m, wanted_m))
        self.points.insert(position, point or (lon, lat))
        return position

    def beside(self, connector: str, heading: str) -> list[LonLat]:
        """The vertex that follows the connector when travelling that way, if any."""
        points = self.points if heading == "forward" else self.points[::-1]
        return [after for point, after in pairwise(points) if point in self.connectors.get(connector, ())][:1]

    def between(self, start: str, end: str) -> list[LonLat]:
        first, last = (self.points.index(self.connectors[connector][0]) for connector in (start, end))
        return self.points[first : last + 1] if first <= last else self.points[last : first + 1][::-1]


def _connect(segments: list[_Segment]) -> None:
    """Gives the segments that share a connector the very same vertex."""
    uses = [
        (segment, one["connector_id"], float(one["at"])) for segment in segments for one in segment.listed("connectors")
    ]
    places: dict[str, LonLat] = {}
    # An end says exactly where a connector is; a share of a length says so only roughly.
    for segment, connector, share in sorted(uses, key=lambda use: 0 < use[2] < 1):
        place = places.get(connector)
        if place is None:
            place = places[connector] = segment.points[segment.vertex_at(share)]
        elif place not in segment.points:
            segment.points[segment.vertex_at(share, place)] = place
        segment.connectors.setdefault(connector, []).append(place)


def _scope(rule: Rule) -> dict[str, Any]:
    return {key: value for key, value in (rule.get("when") or {}).items() if value}


def _our_modes(when: Rule) -> list[str]:
    if "mode" not in when:
        return ["access"]
    modes = [when["mode"]] if isinstance(when["mode"], str) else when["mode"]
    return [_MODES[mode] for mode in modes if mode in _MODES]


def _access_tags(rules: list[Rule], carried: Carried) -> dict[str, str]:
    """A later rule overrides an earlier one. Only one that names a heading lifts a one-way."""
    tags, wrong_ways = dict[str, str](), set[str]()
    for rule in rules:
        when, is_denied = _scope(rule), rule["access_type"] == "denied"
        modes, sides = _our_modes(when), [when["heading"]] if "heading" in when else SIDES
        if not modes or (is_denied and _TO_SCOPE & when.keys()) or (not is_denied and "during" in when):
            continue
        if "during" in when:
            carried.notes.append("A ban that holds only at times is taken to hold always")
        for size in when.get("vehicle", ()):
            name = _DIMENSIONS.get(size["dimension"])
            if name is None or size["comparison"].startswith("greater") != is_denied:
                if is_denied:
                    carried.notes.append(f"A rule on {size['dimension']} ({size['comparison']}) is not applied")
                continue
            for key in [name] if name == "maxlength" else [f"{name}:{side}" for side in sides]:
                tags[key] = f"{tags.get(key, '')};{size['value']} {size.get('unit') or ''}".strip("; ")
        if "vehicle" in when:
            continue
        if "heading" in when and is_denied and modes != ["hgv"]:
            wrong_ways.add(when["heading"])
            continue
        if "heading" in when and not is_denied and not _TO_SCOPE & when.keys():
            wrong_ways.discard(when["heading"])
        for side in sides:
            tags |= {f"{mode}:{side}": "no" if is_denied else "yes" for mode in modes}
            if "emergency" in modes and not is_denied:
                tags.pop(f"maxweight:{side}", None)
    directions = {(): "no", ("backward",): "yes", ("forward",): "-1"}
    return tags | {"oneway": directions.get(tuple(wrong_ways), "closed")}


def _tags_at(segment: _Segment, share: float, carried: Carried) -> dict[str, str]:
    def holding(name: str) -> list[Rule]:
        spans = ((rule, rule.get("between") or (0, 1)) for rule in segment.listed(name))
        return [rule for rule, (start, end) in spans if start <= share <= end]

    tags = _access_tags(holding("access_restrictions"), carried)
    tags |= {_FLAGS[flag]: "yes" for rule in holding("road_flags") for flag in rule["values"] if flag in _FLAGS}
    for name, key in (("level_rules", "layer"), ("width_rules", "maxwidth:physical")):
        for rule in holding(name):
            tags[key] = str(rule["value"])
    for speed in (rule["max_speed"] for rule in holding("speed_limits") if rule.get("max_speed")):
        tags.setdefault("maxspeed", f"{speed['value']} {speed['unit']}")
    names = segment.rules.get("names")
    return tags | {"name": cell_text(names.get("primary"))} if names else tags


def _turn_paths(segment: _Segment, rule: Rule, by_id: Mapping[str, _Segment]) -> Iterator[list[LonLat]]:
    steps, heading = rule["sequence"], _scope(rule).get("heading")
    middle = segment.connectors[steps[0]["connector_id"]][:1]
    for step, following in pairwise(steps):
        middle += by_id[step["segment_id"]].between(step["connector_id"], following["connector_id"])[1:]
    # The vertex before a junction is the one after it for whoever travels the other way.
    sides = [side for side in SIDES if side != heading]
    for before in (point for side in sides for point in segment.beside(steps[0]["connector_id"], side)):
        for side in [rule["final_heading"]] if rule.get("final_heading") else SIDES:
            for after in by_id[steps[-1]["segment_id"]].beside(steps[-1]["connector_id"], side):
                yield [before, *middle, after]


def _add_turn_rules(segment: _Segment, by_id: Mapping[str, _Segment]) -> None:
    for rule in segment.listed("prohibited_transitions"):
        try:
            if not _our_modes(when := _scope(rule)):
                continue
            rules = [TurnRule(path=tuple(path)) for path in _turn_paths(segment, rule, by_id)]
        except (ValueError, LookupError, TypeError, AttributeError):
            rules, when = [], {}
        segment.carried.turn_rules += rules
        if not rules:
            segment.carried.notes.append("A turn restriction whose segments are missing or do not meet is not applied")
        elif "during" in when:
            segment.carried.notes.append("A turn restriction that holds only at times is taken to hold always")


def _pieces(segment: _Segment) -> Iterator[tuple[list[LonLat], dict[str, str]]]:
    scoped = (rule for name in MEANINGS.keys() - {"names", "prohibited_transitions"} for rule in segment.listed(name))
    shares = sorted({0.0, 1.0, *(float(share) for rule in scoped for share in rule.get("between") or ())})
    # In rising order, so that a new vertex moves none that was found before it.
    cuts = [segment.vertex_at(share, within_m=_SHORTEST_PIECE_M) for share in shares]
    junctions = {point for points in segment.connectors.values() for point in points}
    carried = segment.carried
    for (start, first), (end, last) in pairwise(zip(shares, cuts, strict=True)):
        if first == last:
            continue
        tags = _tags_at(segment, (start + end) / 2, carried)
        # Lines that run through one vertex on different levels would not meet.
        inner = [vertex for vertex in range(first + 1, last) if segment.points[vertex] in junctions]
        for one, other in pairwise([first, *inner, last]):
            yield segment.points[one : other + 1], tags | carried.cells()
            carried = Carried()


def _segment(shape: shapely.LineString, cells: Mapping[str, object]) -> _Segment:
    segment = _Segment([(lon, lat) for lon, lat in shapely.get_coordinates(shape).tolist()], {})
    try:
        segment.rules = {name: nested(cell) for name, cell in cells.items()}
        for connector in segment.listed("connectors"):
            float(connector["at"]), hash(connector["connector_id"])
    except (ValueError, LookupError, TypeError):
        segment.rules = {"access_restrictions": [{"access_type": "denied"}]}
        segment.carried.doubts.append(_UNREADABLE)
    return segment


def as_tagged(frame: gpd.GeoDataFrame, columns: Mapping[str, str]) -> gpd.GeoDataFrame:
    """A frame of single lines, with tags in place of its ``nested_columns``. Pieces keep their segment's index."""
    cells = {name: frame[column].tolist() for name, column in columns.items()}
    segments = [
        _segment(shape, {name: values[row] for name, values in cells.items()})
        for row, shape in enumerate(frame.geometry)
    ]
    _connect(segments)
    by_id = dict(zip(frame["id"], segments, strict=True)) if "id" in frame else {}
    for segment in segments:
        _add_turn_rules(segment, by_id)
    rows, owners, lines = [], [], []
    for row, segment in enumerate(segments):
        try:
            pieces = list(_pieces(segment))
        except (ValueError, LookupError, TypeError, AttributeError):
            pieces = [(segment.points, {"access": "no"} | Carried(doubts=[_UNREADABLE]).cells())]
        for points, tags in pieces:
            rows.append(tags | {"exact_ends": bool(segment.connectors)})
            owners.append(row)
            lines.append(shapely.LineString(points))
    plain = pd.DataFrame(frame.drop(columns=[*columns.values(), frame.geometry.name])).iloc[owners]
    # Empty columns would pass for a file that says that there are none, and the report would not warn.
    sources = {"obstacles": None, "oneway": "access_restrictions", "turn_rules": "prohibited_transitions"}
    unstated = [name for name, source in sources.items() if source not in columns]
    tagged = pd.DataFrame(rows, index=plain.index).drop(columns=unstated, errors="ignore")
    # A column that the user added beside Overture's own wins.
    return gpd.GeoDataFrame(
        plain.assign(**{name: tagged[name].to_numpy() for name in tagged if name not in plain}),
        geometry=lines,
        crs=4326,
    )
