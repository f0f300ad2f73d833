"""Which file of a scenario's folder is which part, and which files were perhaps meant and are not read."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path, PureWindowsPath

from floodcore.errors import Findings, bad_input, some
from floodcore.files import layers
from floodcore.files.roads.read import ROAD_SUFFIXES
from floodcore.files.tables.table import EXCEL_SUFFIXES, TEXT_SUFFIXES
from floodcore.files.water.maps import GRID_DRIVERS

_TABLES = (".csv", ".tsv", *EXCEL_SUFFIXES)
_PLACES = (*_TABLES, *layers.SUFFIXES, ".zip")
#: Read as the depths only where there is no other table of them: notes may have lain beside one as depths.txt.
_EXPORTS = (".rdb", ".txt", ".dat")
_SUFFIXES = {
    "roads": ROAD_SUFFIXES,
    "stations": _PLACES,
    "sites": _PLACES,
    "depths": (*_TABLES, *_EXPORTS),
    "travel_times": _TABLES,
    "units": _TABLES,
}
#: Stored scenarios rely on these coming first, in this order, whatever else is in the folder.
_FIRST = {"roads": (".geojson", ".gpkg", ".shp", ".zip")}
_FIRST_TABLES = (".csv", ".xlsx")
_OTHER_DATA = (".ods", ".numbers", ".gpx", ".gml", ".tab", ".fgb", ".sqlite", ".dbf", ".nc", ".gz", ".bz2")
_DATA = {*TEXT_SUFFIXES, *_PLACES, *ROAD_SUFFIXES, *GRID_DRIVERS, *_OTHER_DATA}
_SIDE_CARS = (*layers.PARTS, ".gpkg-wal", ".gpkg-shm", ".tfw", ".ovr", ".qml", ".csvt")
#: What the name of a file that was meant for each part has in it.
_HINTS = {
    "travel_times": "travel",
    "stations": "station|fire.?(house|hall)|消防",
    "sites": r"(?<![a-z])site|sensor|gauge|积水点",
    "depths": "depth|reading|水深",
    "roads": "road|street|centerline|centreline|道路|路网",
    "flood": "flood|inundat|extent",
}
_TERRAIN_HINT = r"(?<![a-z])(dem|dtm|lidar|ground)(?![a-z])|terrain|elevation"
_FLOOD_REMEDY = "To use it as a flood map, name it as extent or grid under [flood]"


class Folder:
    """``named`` are the files that the settings give a job of their own."""

    def __init__(self, path: Path, named: Iterable[str], findings: Findings) -> None:
        self._findings = findings
        self._names = sorted(entry.name for entry in path.iterdir() if not entry.name.startswith((".", "~$")))
        self._named = {part.casefold() for name in named for part in PureWindowsPath(name).parts[:1]}
        self._seen = set(self._named)

    def candidates(self, part: str) -> list[str]:
        """Such as ``Stations.CSV`` and ``stations.gdb.zip``."""
        pattern = rf"{part}(\.gdb|\.shp|\.osm)?({'|'.join(map(re.escape, _SUFFIXES[part]))})"
        names = [
            name
            for name in self._names
            if re.fullmatch(pattern, name.casefold()) and name.casefold() not in self._named
        ]
        return [name for name in names if not name.casefold().endswith(_EXPORTS)] or names

    def file_of(self, part: str) -> str | None:
        names = self.candidates(part)
        self._seen.update(name.casefold() for name in names)
        if len(names) < 2:
            return names[0] if names else None
        first = next((part + suffix for suffix in _FIRST.get(part, _FIRST_TABLES) if part + suffix in names), None)
        if first is None:
            cause = f"each of these could be the scenario's {part.replace('_', ' ')}"
            raise bad_input(some(names), "", cause, "Keep one, and move the others out of the folder")
        others = some(name for name in names if name != first)
        self._findings.warn(f"{first} was read, and not {others}. Keep only the right one in the folder.")
        return first

    def warn_of_unread(self) -> None:
        for name in self._names:
            if not self._is_accounted_for(name.casefold()) and (part := _meant_for(name.casefold())):
                self._findings.warn(f"{name} is in the scenario's folder and was not read. {_remedy(name, part)}.")

    def _is_accounted_for(self, name: str) -> bool:
        path = Path(name)
        if path.suffix == ".dbf":
            return f"{path.stem}.shp" in map(str.casefold, self._names)
        return name in self._seen or path.suffix in _SIDE_CARS or name.endswith(".aux.xml")


def _meant_for(name: str) -> str | None:
    stem = name.partition(".")[0]
    if stem in _SUFFIXES and "." in name and Path(name).suffix not in (".md", ".pdf", ".png", ".jpg", ".py"):
        return stem
    if Path(name).suffix not in _DATA:
        return None
    if Path(name).suffix == ".nc":
        return "flood"
    if Path(name).suffix in GRID_DRIVERS and re.search(_TERRAIN_HINT, name):
        return "terrain"
    hinted = (part for part, hint in _HINTS.items() if re.search(hint, name))
    return next(hinted, None) or next(iter(get_close_matches(stem, _SUFFIXES, n=1, cutoff=0.75)), None)


def _remedy(name: str, part: str) -> str:
    suffix = Path(name).suffix.lower()
    if part == "roads":
        return "To use it as the roads, name it as file under [roads]"
    if part == "terrain":
        return "To use it, name it as terrain under [flood]"
    if part == "flood" or suffix in GRID_DRIVERS or (part == "depths" and suffix in (*layers.SUFFIXES, ".zip")):
        return _FLOOD_REMEDY
    if suffix not in _SUFFIXES[part]:
        return f"To use it, save it as {part}.csv"
    if name.casefold() == part + suffix and suffix in _EXPORTS:
        return "It needs the sites that it names, and no other table of depths beside it"
    if name.casefold() == part + suffix:
        return "It needs the stations and sites that it names"
    return f"To use it, call it {part}{suffix}"
